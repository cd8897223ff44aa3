"""Fit: each moment against the data's, and Hansen's J test of them all together."""

from collections.abc import Generator, Iterator
from dataclasses import asdict, dataclass, replace
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from abm_core.arrays import Floats
from calibration.diagnostics import words
from calibration.diagnostics.held_out import HeldOut, judging_held_out
from calibration.diagnostics.moment_replicas import MomentReplicas
from calibration.diagnostics.path import judge_path
from calibration.diagnostics.replicas import rank_p_value
from calibration.diagnostics.ridges import Ridges, listed_briefly
from calibration.diagnostics.subject import EFFORTS, Progress, Subject, effort_for
from calibration.diagnostics.unfitted import Unfitted, judging_unfitted
from calibration.diagnostics.words import FAR, MOST_NAMED, Finding
from calibration.plots.series import gaps_figure
from calibration.problem import Problem
from calibration.problem.descent import descend, step_cost, usual_steps
from calibration.study.card import Card, Picture, Status

_LEVEL = 0.05
_CLEARLY_LOWER = 0.9
_MOST_MATCHED = 6  # that are named, beside those missed
_NEAR = 2.0  # standard errors
_WORST_FIRST: tuple[Status, ...] = ("fail", "caution", "note", "pass")

_CARDS: WeakKeyDictionary[Subject, Card] = WeakKeyDictionary()

Result = TypeVar("Result")


@dataclass(frozen=True)
class JTest:
    """`p_value` is NaN, and `how` says why, if there is nothing to test."""

    statistic: float
    degrees: int
    p_value: float
    how: str
    replicas: int = 0  # behind the p-value
    refitted: bool = False  # it is of a better point nearby, as the estimate itself is rejected


def check_fit(subject: Subject) -> Progress:
    """Does the model match the target? It is judged once, as Precision asks too."""
    if subject not in _CARDS:
        for stage in _judging(subject):
            if isinstance(stage, Card):
                _CARDS[subject] = _minding_held(subject, stage)
            else:
                yield stage
    yield _CARDS[subject]


def _minding_held(subject: Subject, card: Card) -> Card:
    """A right model is rejected too if a parameter is held at a wrong value, such as a default."""
    problem = subject.problem
    held = [name for name in problem.model.variable if name not in problem.free]
    short = card.facts.get("j_test", {}).get("refitted")
    missed = card.status in ("fail", "caution") and problem.noise != "shared"
    if not missed or subject.run is None or short or not held:
        return card
    which = f"{listed_briefly(held, ())} {'was' if len(held) == 1 else 'were'} held, not fitted"
    return replace(card, advice=f"{card.advice} The fault may be a held value: {which}.".strip())


def _judging(subject: Subject) -> Progress:
    if subject.problem.objective.fits_path:
        for stage in judge_path(subject):
            yield replace(stage, title="Fit") if isinstance(stage, Card) else stage
        return
    test = None
    for tested in j_test(subject):
        if isinstance(tested, JTest):
            test = tested
        else:
            yield 0.4 * tested
    assert test is not None
    unfitted = yield from _scaled(judging_unfitted(subject), 0.4, 0.7)
    held_out = yield from _scaled(judging_held_out(subject), 0.7, 1.0)
    yield _card(subject, test, unfitted, held_out)


def _scaled(
    work: Generator[float, None, Result], start: float, end: float
) -> Generator[float, None, Result]:
    """Pass on some work's shares as a part of a larger whole."""
    try:
        while True:
            yield start + (end - start) * next(work)
    except StopIteration as finished:
        return finished.value


def moments_with_errors(problem: Problem, point: Floats) -> pd.DataFrame:
    """`Problem.moments`, with the standard errors by which Fit judges the gaps."""
    count = EFFORTS[effort_for(problem, None)].series
    replicas = MomentReplicas(problem.moment_scorer(), problem.complete(point)[0], count)
    return problem.moments(point).assign(standard_error=replicas.moment_errors())


def j_test(subject: Subject) -> Iterator[float | JTest]:
    """Yield shares done, and last the test.

    J is a test of the model only at the minimum. So if it rejects an estimate, it is made again
    where a local search from there ends.
    """
    yield from subject.preparing()
    test, fitting = _test_at(subject), subject.linear.fitting
    steps = min(usual_steps(fitting), subject.effort.points // (2 * step_cost(fitting)))
    if subject.run is not None and test.p_value <= _LEVEL:
        stages = []
        for stage in descend(fitting, subject.unit[None], steps):
            stages.append(stage)
            yield 0.9
        (_, before), (units, after) = stages[0], stages[-1]
        if after[0] < _CLEARLY_LOWER * before[0]:
            nearby = replace(subject, point=fitting.from_unit(units[0]))
            yield from (0.9 for _ in nearby.preparing())
            errors = _replicas(nearby).moment_errors()
            gaps = _gaps(fitting.moments(nearby.point).assign(standard_error=errors))
            # J can overlook a wide gap, and a longer search would not close that.
            if (again := _test_at(nearby)).p_value > _LEVEL and np.abs(gaps).max() <= FAR:
                test = replace(again, refitted=True)
    yield test


def _test_at(subject: Subject) -> JTest:
    """Each replica is taken as the target, and refitted by taking out what the parameters explain.

    Only an estimate uses up degrees of freedom.
    """
    linear, problem, replicas = subject.linear, subject.problem, _replicas(subject)
    fitted, spent = np.zeros((len(linear.gaps), 0)), 0
    if subject.run is not None:
        rank = np.count_nonzero(linear.sloped) - len(Ridges.of(linear).flat)
        fitted = linear.basis(~linear.on_bound & ~linear.on_edge)[:, :rank]
        spent = fitted.shape[1] + int((~linear.sloped).sum())
    statistic = float(linear.gaps @ linear.gaps) / replicas.inflation
    degrees = max(0, len(linear.gaps) - spent)
    if problem.noise == "shared":
        return JTest(statistic, degrees, np.nan, "the target shares the simulations' shocks")
    if degrees < 1:
        how = f"there are no more {words.gap_noun(problem)}s than parameters"
        return JTest(statistic, 0, np.nan, how)
    if not replicas.enough:
        return JTest(statistic, degrees, np.nan, "too many simulations fail here")
    gaps = replicas.null_gaps()
    simulated = np.square(gaps - gaps @ fitted @ fitted.T).sum(axis=1) / replicas.inflation
    how = f"from {len(simulated)} simulated data sets"
    return JTest(statistic, degrees, rank_p_value(statistic, simulated), how, len(simulated))


def _replicas(subject: Subject) -> MomentReplicas:
    assert isinstance(subject.linear.replicas, MomentReplicas)
    return subject.linear.replicas


def _card(
    subject: Subject, test: JTest, unfitted: Unfitted | None, held_out: HeldOut | None
) -> Card:
    problem, replicas = subject.problem, _replicas(subject)
    moments = problem.moments(subject.point).assign(standard_error=replicas.moment_errors())
    findings = list(_about_the_runs(problem, replicas))
    shown = moments
    if unfitted is not None:
        findings += unfitted.findings
        shown = pd.concat([moments, unfitted.table], ignore_index=True)
    findings += [held_out.finding] if held_out else []
    overruled = any(status in ("fail", "caution") for status, _, _ in findings)
    findings.insert(0, _tested(subject, test, moments, overruled))
    findings.sort(key=lambda finding: _WORST_FIRST.index(finding[0]))
    status, _, advice = findings[0]
    noun = words.gap_noun(problem)
    columns = {"moment": noun.title(), "meaning": "Measures", "target": "Target"}
    columns |= {"standard_error": "Its standard error", "simulated": "Simulated"}
    table = shown[list(columns)].rename(columns=columns)
    table["Gap, in errors"] = _gaps(shown).round(2)
    caption = (
        f"{'A moment is a statistic of the target. ' * (noun == 'moment')}A dot inside the band "
        f"is a {noun} matched as well as chance allows, in the target and in the simulations."
    )
    facts: dict[str, object] = {
        "j_test": asdict(test),
        "gaps": dict(zip(shown["moment"], _gaps(shown).tolist(), strict=True)),
    }
    verdict = " ".join(sentence for _, sentence, _ in findings)
    if unfitted is not None:
        caption += " Hollow dots were not fitted, so they are the harder test."
    pictures = [Picture(gaps_figure(shown, 250, len(moments)), caption)]
    if held_out is not None:
        facts["held_out"] = {"rows": held_out.rows, "p_value": held_out.p_value}
        caption = f"The last {held_out.rows:,} values, against a fit that has not seen them."
        pictures.append(Picture(gaps_figure(held_out.table, 200, 0), caption))
    question = "Does the model match the target?"
    return Card("Fit", question, status, verdict, advice, tuple(pictures), table, facts)


def _gaps(moments: pd.DataFrame) -> Floats:
    """(m,) simulated less target, in standard errors."""
    gaps = (moments["simulated"] - moments["target"]).to_numpy()
    return np.asarray(gaps / np.maximum(moments["standard_error"].to_numpy(), 1e-150))


def _tested(subject: Subject, test: JTest, moments: pd.DataFrame, overruled: bool) -> Finding:
    problem, sizes = subject.problem, np.abs(_gaps(moments))
    noun, count, missed = words.gap_noun(problem), len(sizes), np.count_nonzero(sizes > _NEAR)
    named = moments["moment"] + ("" if noun == "number" else " (" + moments["meaning"] + ")")
    matched = f"{count - missed} of {words.counted(count, noun)} {'are' if count > 1 else 'is'}"
    matched += " within two standard errors."
    if missed:
        worst = "; ".join(named.iloc[np.argsort(-sizes)[: min(missed, MOST_NAMED)]])
        matched += f" {'Missed most' if missed > MOST_NAMED else 'Missed'}: {worst}."
        if 0 < count - missed <= _MOST_MATCHED:
            matched += f" Matched: {'; '.join(moments['moment'][sizes <= _NEAR])}."
    chance = words.p_value_in_words(test.p_value, test.replicas)
    found = f"J = {test.statistic:.3g}, {chance}, {test.how}"
    freeing = "free more parameters, or " * (problem.dimension < len(problem.model.variable))
    if_missed = (
        "These values were not fitted to this target: calibrate first."
        if subject.run is None
        else "If Robustness finds a better point, search longer. Otherwise "
        f"{freeing}read the estimate as the model's best try, not as the truth."
    )
    if np.isnan(test.p_value):
        verdict = f"{matched} There is no J test, as {test.how}."
        status: Status = "caution" if missed else "note"
        if problem.noise == "shared":
            return status, verdict, "Use independent noise or real data."
        if test.degrees:
            return "caution", verdict, "Move the bounds away from where the model fails."
        if sizes.max() > FAR:
            return "fail", verdict, if_missed
        verdict += " A wrong model could match them just as well."
        return status, verdict, f"Add {noun}s, or fix parameters."
    if test.refitted:
        verdict = f"The data reject the estimate, but not a better point nearby ({found})."
        return "fail", f"{verdict} {matched}", "Calibrate with more budget."
    if test.p_value <= _LEVEL:
        verdict = f"The data reject the model at {subject.noun} ({found}). {matched}"
        return "fail", verdict, words.close_call(test.p_value, test.replicas) + if_missed
    # Under uneven weights J can overlook a gap that is large in its own errors.
    if sizes.max() > FAR or 2 * missed > count:
        verdict = f"{matched} Yet the J test, which weights them otherwise, does not reject"
        return "caution", f"{verdict} ({found}).", f"Give more weight to the {noun}s missed."
    who = f"The fitted {noun}s alone" if overruled else "The data"
    verdict = f"{who} do not reject the model at {subject.noun} ({found}). {matched}"
    advice = f"A fit is not a proof: another model may match the same {noun}s."
    return "pass", verdict, advice


def _about_the_runs(problem: Problem, replicas: MomentReplicas) -> Iterator[Finding]:
    """Why the errors behind the test may flatter the model."""
    if replicas.between_groups:
        yield "fail", f"{words.TWO_GROUPS} The target is in neither.", words.FOR_TWO_GROUPS
    elif replicas.in_two_groups:
        yield "caution", words.TWO_GROUPS, words.FOR_TWO_GROUPS
    if assumed := replicas.assumed:
        who = words.gaps_named(problem, assumed)
        sentence = f"Nothing gives an error for {who}, so one is assumed."
        yield "note", sentence, "State the target's standard errors."
    if noisier := replicas.noisier_than_stated:
        sentence = (
            f"The runs vary far more than the stated error of "
            f"{words.gaps_named(problem, noisier)}, and their spread is added to it."
        )
        yield "note", sentence, "For a sharper test, simulate more agents or more steps."
