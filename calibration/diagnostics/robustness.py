"""Robustness: does the minimum stay put, and could the method find a known one?"""

from collections.abc import Generator
from contextlib import suppress

import numpy as np

from abm_core import InputError
from abm_core.arrays import Flags, Floats
from calibration.diagnostics.descent import descend, step_cost, usual_steps
from calibration.diagnostics.plots import refits_figure
from calibration.diagnostics.precision import standard_errors
from calibration.diagnostics.ridges import listed_briefly
from calibration.diagnostics.subject import Progress, Subject
from calibration.problem import Problem
from calibration.search.designs import Sobol
from calibration.study.card import Card, Picture, Status

_MOVED, _LOST = 0.05, 0.15  # of a parameter's range; a blind guess misses by about 0.3


def check_robustness(subject: Subject) -> Progress:
    """Refit under other seeds, and to data simulated at the point."""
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
        informed = np.vstack([blind, polished])
        reseeded[row], _ = yield from refit(subject.reseeded(seed), informed, 1 + 2 * row)
        with suppress(InputError):  # that series overflowed, or was constant
            recovered[row], _ = yield from refit(
                subject.simulated_at_point(other), blind, 2 + 2 * row
            )
    yield _card(subject, polished, lowest, reseeded, recovered)


def _card(
    subject: Subject, polished: Floats, lowest: float, reseeded: Floats, recovered: Floats
) -> Card:
    problem, names = subject.problem, subject.problem.free
    spans = np.ptp(problem.bounds, axis=1)
    reseeded, recovered = (rows[~np.isnan(rows).any(axis=1)] for rows in (reseeded, recovered))
    nothing = np.full(len(names), np.nan)
    spread = reseeded.std(axis=0, ddof=1) if len(reseeded) > 1 else nothing
    miss = np.median(np.abs(recovered - subject.unit), axis=0) if len(recovered) else nothing
    moved, lost = spread > _MOVED, miss > _LOST
    bound = subject.linear.on_bound

    def who(chosen: Flags) -> str:
        group = [name for name, taken in zip(names, chosen, strict=True) if taken]
        return listed_briefly(group, names)

    sentences, advice = [], []
    value = float(problem.evaluate(subject.point[None]).values[0])
    errors = np.nan_to_num(standard_errors(subject)[0] / spans, nan=_MOVED)
    # The search had not converged if polishing moves the point and clearly lowers the fitness.
    shifted = (np.abs(polished - subject.unit) > errors).any()
    lowered = value - lowest > min(1, 0.1 * abs(value))
    unsettled = subject.run is not None and shifted and lowered
    if unsettled:
        sentences.append(
            f"A local search from the estimate lowers the fitness from {value:.4g} to {lowest:.4g}."
        )
        advice.append("Calibrate with more budget.")
    if moved.any():
        sentences.append(
            f"Under other seeds, {who(moved)} moved by over {_MOVED:.0%} of the range."
        )
        advice.append("Raise the repetitions or the length.")
    elif len(reseeded) > 1:
        sentences.append(
            f"Under other seeds the minimum moved by {spread.max():.1%} of a range at most."
        )
    if bound.any():
        sentences.append(f"On a bound: {who(bound)}.")
        advice.append("Widen that bound, if the model allows: a better fit may lie beyond it.")
    if lost.any():
        sentences.append(
            f"From data simulated at {subject.noun}, a fresh search does not recover {who(lost)}."
        )
        advice.append("Do not interpret a parameter that cannot be recovered.")
    elif len(recovered):
        sentences.append(
            f"From data simulated at {subject.noun}, a fresh search recovers every parameter, "
            f"typically to within {miss.max():.1%} of its range."
        )
    failed = 2 * subject.effort.refits - len(reseeded) - len(recovered)
    if failed:
        sentences.append(f"{failed} of the refits failed, as simulations fail near here.")
    doubtful = unsettled or moved.any() or bound.any() or failed
    status: Status = "fail" if lost.any() else "caution" if doubtful else "pass"
    caption = "Each dot is one refit, within its parameter's bounds: a tight cluster is robust."
    picture = Picture(refits_figure(problem, subject.point, reseeded, recovered), caption)
    facts = {
        "seed_spread": dict(zip(names, (spread * spans).tolist(), strict=True)),
        "recovery_error": dict(zip(names, (miss * spans).tolist(), strict=True)),
        "on_bound": [name for name, sits in zip(names, bound, strict=True) if sits],
        "polished_value": lowest,
    }
    question, verdict = "Would you get the same answer again?", " ".join(sentences)
    next_step = " ".join(advice) or "Report the estimate with its errors."
    return Card("Robustness", question, status, verdict, next_step, (picture,), None, facts)
