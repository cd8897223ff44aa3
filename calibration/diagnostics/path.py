"""Does the path pass through the observations as closely as their errors say it should?"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from abm_core import InputError
from calibration.diagnostics.path_replicas import RandomPathReplicas
from calibration.diagnostics.random_path import tested_against_runs
from calibration.diagnostics.subject import Progress, Subject
from calibration.objectives.path import PathFit
from calibration.plots.paths import path_figure, paths_figure
from calibration.problem import Problem
from calibration.problem.path_fit import as_path_problem, path_fit, path_scorer
from calibration.study.card import Card, Picture, Status

_TITLE, _QUESTION = "The path", "Does it pass through the observations?"
_RARE = 0.01
_MOST_PICTURES = 4


def path_card(problem: Problem, point: ArrayLike) -> Card:
    """Judge the fit at an estimate: by chi-squared where that is valid, which simulates once.

    A random model is judged against its own paths. Under an objective that fits no path, it judges
    as `sse` would.
    """
    problem = as_path_problem(problem)
    path_scorer(problem)
    row = problem.complete(point)[0]
    own = np.array([row[problem.model.names.index(name)] for name in problem.free])
    *_, card = judge_path(Subject(problem, own, None, "quick"))
    assert isinstance(card, Card)
    return card


def judge_path(subject: Subject) -> Progress:
    """Yield shares done, and last the card."""
    problem = subject.problem
    try:
        fit = path_fit(problem, subject.point)
    except InputError as error:
        yield Card(_TITLE, _QUESTION, "fail", str(error))
        return
    facts: dict[str, object] = {"observations": fit.kept.size, "kept": int(fit.kept.sum())}
    facts |= dict.fromkeys(("chi_squared", "degrees_of_freedom", "p_value"))
    names = problem.experiment.output_names
    if problem.noise == "shared":
        status: Status = "note"
        verdict = "The target shares its shocks with the model, so a close fit proves nothing."
        advice = "Use independent noise for a test."
    elif fit.spread is not None:
        yield from subject.preparing()
        assert isinstance(subject.linear.replicas, RandomPathReplicas)
        fit = subject.linear.replicas.fit
        status, verdict, advice = tested_against_runs(subject, facts)
    elif fit.allowance is None:
        status, verdict, advice = _tested(fit, problem.dimension, facts)
    else:
        facts["offset"] = dict(zip(names, fit.allowance.offset.tolist(), strict=True))
        facts["extra_error"] = dict(zip(names, fit.allowance.extra_error.tolist(), strict=True))
        status, verdict, advice = _allowed(fit, names)
    if len(names) > _MOST_PICTURES or (fit.spread is not None and len(names) > 1):
        figures = [paths_figure(fit, names)]
    else:
        figures = [path_figure(fit, output, name) for output, name in enumerate(names)]
    pictures = tuple(Picture(figure, how_to_read(fit)) for figure in figures)
    yield Card(_TITLE, _QUESTION, status, verdict, advice, pictures, None, facts)


def how_to_read(fit: PathFit) -> str:
    """The caption of `path_figure`."""
    if fit.allowance:
        return "Only the bold points count; the band has the offset and the extra error added."
    if fit.spread is not None:
        return (
            "The band holds about 19 in 20 of the model's own values at each step. One path can "
            "stay on one side of the mean for long, if its chance events last."
        )
    return (
        "If the simulator is right, 19 in 20 points lie in the band, with no pattern in the gaps."
    )


def fit_in_words(fit: PathFit, output: int) -> str:
    """One output's offset and extra error, or else its typical gap."""
    kept = fit.kept[:, output]
    if fit.allowance is None:
        typical = np.sqrt(np.square(fit.gaps[:, output]).mean())
        return f"The typical gap is {typical:.2g} errors, where a right simulator leaves 1."
    offset, extra, limit = (
        each[output]
        for each in (fit.allowance.offset, fit.allowance.extra_error, fit.allowance.limit)
    )
    return (
        f"{kept.sum():,} of {len(kept):,} points kept. Offset {offset:+.3g}, extra error "
        f"{extra:.3g} (the limit of each is {limit:.3g})."
    )


def _tested(fit: PathFit, free: int, facts: dict[str, object]) -> tuple[Status, str, str]:
    total, freedom = float(np.square(fit.gaps).sum()), fit.gaps.size - free
    typical = f"The typical gap is {np.sqrt(total / fit.gaps.size):.2g} errors"
    if fit.observed.estimated:
        verdict = (
            f"{typical}, but those are estimated from the data's scatter, so no test is valid."
        )
        return "note", verdict, "State the errors, with absolute_error and relative_error."
    if freedom < 1:
        return "note", f"{typical}, but there are too few observations for a test.", ""
    chance = float(special.chdtrc(freedom, total))
    facts |= {"chi_squared": total, "degrees_of_freedom": freedom, "p_value": chance}
    odds = "p < 0.001" if chance < 0.001 else "p > 0.999" if chance > 0.999 else f"p = {chance:.3f}"
    found = f"{typical}: chi-squared is {total:,.1f} on {freedom:,} degrees of freedom ({odds})."
    if chance < _RARE:
        advice = (
            "If the search has converged, the simulator is wrong or the errors are understated, "
            "and standard errors will be too small. thin-profile and basis-emulator allow for that."
        )
        return "fail", f"The path misses by more than the errors explain. {found}", advice
    if chance > 1 - _RARE:
        verdict = f"The path fits better than the errors allow. {found}"
        return "caution", verdict, "The errors are probably overstated: lower them."
    return "pass", f"The path fits as well as the errors allow. {found}", ""


def _allowed(fit: PathFit, names: list[str]) -> tuple[Status, str, str]:
    found = " ".join(
        (f"{name}: " if len(names) > 1 else "") + fit_in_words(fit, output)
        for output, name in enumerate(names)
    )
    found += " As the extra error is fitted to the gaps, no chi-squared test is valid."
    if fit.allowance and fit.allowance.exhausted:
        verdict = f"The simulator needs all that it is allowed, and may need more. {found}"
        return "caution", verdict, "Free more parameters, or estimate the gap with basis-emulator."
    return "note", found, ""
