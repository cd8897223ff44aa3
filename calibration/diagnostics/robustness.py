"""Robustness: does the minimum stay put, and could the method find a known one?"""

from collections.abc import Generator
from contextlib import suppress

import numpy as np

from abm_core import InputError
from abm_core.arrays import Flags, Floats
from calibration.diagnostics import words
from calibration.diagnostics.intervals import Sandwich
from calibration.diagnostics.plots import refits_figure
from calibration.diagnostics.ridges import listed_briefly
from calibration.diagnostics.subject import Progress, Subject
from calibration.problem import Problem
from calibration.problem.descent import descend, step_cost, usual_steps
from calibration.problem.edges import ON_BOUND, made_feasible
from calibration.search.designs import Sobol
from calibration.study.card import Card, Picture, Status

_MOVED, _LOST = 0.05, 0.15  # of a parameter's range; a blind guess misses by about 0.3


def check_robustness(subject: Subject) -> Progress:
    """Refit under other seeds, and to data simulated at the point."""
    yield from (0.0 for _ in subject.preparing())
    problem, count, rng = subject.problem, subject.effort.refits, subject.rng(1)
    # A refit's evaluations go to steps first, then to more starts, and some to choosing those.
    allowance, cost = subject.effort.points // count, step_cost(problem)
    steps = int(np.clip(allowance // cost, 2, usual_steps(problem)))
    starts = int(np.clip(allowance // (2 * steps * cost), 1, 3))
    design_size = min(allowance // 3, 32 * problem.dimension)
    stride = float(np.clip(np.median(subject.linear.steps), 0.02, 0.2))  # rides over roughness

    def refit(
        on: Problem, units: Floats, done: int
    ) -> Generator[float, None, tuple[Floats, float]]:
        """Descend from the best few of some points. The result is NaN if all of them fail."""
        order = np.argsort(on.evaluate(on.from_unit(units)).values)
        for stage in descend(on, units[order[:starts]], steps, stride=stride):
            units, values = stage
            yield done / (2 * count + 1)
        best = np.argmin(np.nan_to_num(values, nan=np.inf))
        point = units[best] if np.isfinite(values[best]) else np.full(problem.dimension, np.nan)
        return point, values[best]

    polished, lowest = yield from refit(problem, subject.unit[None], 0)
    reseeded, recovered = np.full((2, count, problem.dimension), np.nan)
    for row, (seed, other) in enumerate(rng.integers(2**31, size=(count, 2)).tolist()):
        # From the point alone, a search along a flat or a rough direction would seem to agree.
        blind = Sobol().draw(design_size, problem.dimension, rng)
        blind = made_feasible(problem, blind, np.ones(blind.shape, dtype=bool))
        informed = np.vstack([blind, polished])
        reseeded[row], _ = yield from refit(subject.reseeded(seed), informed, 1 + 2 * row)
        with suppress(InputError):  # that target overflowed, or was constant
            recovered[row], _ = yield from refit(
                subject.simulated_at_point(other), blind, 2 + 2 * row
            )
    yield words.doubting_two_groups(subject, _card(subject, polished, lowest, reseeded, recovered))


def _card(
    subject: Subject, polished: Floats, lowest: float, reseeded: Floats, recovered: Floats
) -> Card:
    problem, names = subject.problem, subject.problem.free
    reseeded, recovered = (rows[~np.isnan(rows).any(axis=1)] for rows in (reseeded, recovered))
    choice = problem.space.unordered
    spread, miss = _spread(reseeded, choice), _miss(recovered, subject.unit, choice)
    moved, lost = spread > _MOVED, miss > np.where(choice, 0.5, _LOST)
    edge = subject.linear.on_edge
    bound = subject.linear.on_bound & ~edge

    def who(chosen: Flags) -> str:
        group = [name for name, taken in zip(names, chosen, strict=True) if taken]
        return listed_briefly(group, names)

    sentences, advice = [], []
    value = float(problem.evaluate(subject.point[None]).values[0])
    errors = np.nan_to_num(Sandwich.of(subject).errors, nan=_MOVED)
    errors[~subject.linear.sloped] = ON_BOUND  # any other value is a move
    # The search had not converged if polishing moves the point and clearly lowers the fitness.
    shifted = (np.abs(polished - subject.unit) > errors).any()
    lowered = value - lowest > min(1, 0.1 * abs(value))
    unsettled = subject.run is not None and shifted and lowered
    if unsettled:
        sentences.append(
            f"A local search from the estimate lowers the fitness from {value:.4g} to {lowest:.4g}."
        )
        advice.append("Calibrate with more budget.")
    if (moved & ~choice).any():
        sentences.append(
            f"Under other seeds, {who(moved & ~choice)} moved by over {_MOVED:.0%} of the range."
        )
    if (moved & choice).any():
        sentences.append(f"Under other seeds, the best choice of {who(moved & choice)} changed.")
    if moved.any():
        longer = " or the length" * (problem.shape in ("series", "sample"))
        advice.append(f"Raise the repetitions{longer}.")
    elif len(reseeded) > 1:
        sentences.append(
            f"Under other seeds the minimum typically moved by {spread.max():.1%} of a range."
        )
    if bound.any():
        sentences.append(f"On a bound: {who(bound)}.")
        advice.append("Widen that bound, if the model allows: a better fit may lie beyond it.")
    if edge.any():
        sentences.append(f"On the edge of the model's constraint: {who(edge)}.")
        advice.append("The data may ask for values that the model rules out.")
    if lost.any():
        sentences.append(
            f"From data simulated at {subject.noun}, a fresh search does not recover {who(lost)}."
        )
        advice.append("Do not interpret a parameter that cannot be recovered.")
    elif len(recovered):
        near = miss[~choice].max(initial=0)
        within = f", typically to within {near:.1%} of its range" if near else ""
        sentences.append(
            f"From data simulated at {subject.noun}, a fresh search recovers every parameter"
            f"{within}."
        )
        if (shaky := choice & (miss > _LOST)).any():
            sentences.append(f"But it often makes another choice of {who(shaky)}.")
            advice.append("Report the choices that Precision does not reject.")
    failed = 2 * subject.effort.refits - len(reseeded) - len(recovered)
    if failed:
        sentences.append(
            f"{failed} of the refits failed, as simulations fail or stay constant here."
        )
    doubtful = unsettled or (moved | bound | edge | (miss > _LOST)).any() or failed
    status: Status = "fail" if lost.any() else "caution" if doubtful else "pass"
    caption = "Each dot is one refit, within its parameter's bounds: a tight cluster is robust."
    picture = Picture(refits_figure(problem, subject.point, reseeded, recovered), caption)
    natural = problem.from_unit
    facts = {
        "seed_spread": dict(zip(names, _spread(natural(reseeded), choice).tolist(), strict=True)),
        "recovery_error": dict(
            zip(names, _miss(natural(recovered), subject.point, choice).tolist(), strict=True)
        ),
        "on_bound": [name for name, sits in zip(names, bound | edge, strict=True) if sits],
        "polished_value": lowest,
    }
    question, verdict = "Would you get the same answer again?", " ".join(sentences)
    next_step = " ".join(advice) or "Report the estimate with its errors."
    return Card("Robustness", question, status, verdict, next_step, (picture,), None, facts)


def _spread(points: Floats, choice: Flags) -> Floats:
    """(d,) the deviation of points (n, d); for a choice, the share that are not the commonest."""
    if len(points) < 2:
        return np.full(len(choice), np.nan)
    commonest = np.isclose(points[:, None], points).mean(axis=0).max(axis=0)
    return np.where(choice, 1 - commonest, points.std(axis=0, ddof=1))


def _miss(points: Floats, truth: Floats, choice: Flags) -> Floats:
    """(d,) the median distance of points (n, d); for a choice, the share that are wrong."""
    if not len(points):
        return np.full(len(choice), np.nan)
    wrong = 1 - np.isclose(points, truth).mean(axis=0)
    return np.where(choice, wrong, np.median(np.abs(points - truth), axis=0))
