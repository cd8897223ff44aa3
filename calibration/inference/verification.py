"""Checking adjusted ABC draws: a regression can move one to where the model cannot run.

Such draws are dropped. If they hold much of the weight that brings a warning, and if they hold
most of it the adjustment is withdrawn.
"""

from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Flags, Floats
from calibration.inference.base import Task
from calibration.inference.rounds import SamplerRound
from calibration.inference.summaries import Summaries
from calibration.problem.sampling import allowed
from calibration.study.rounds import of_type

_NOTICEABLE, _MOST_DROPPED = 0.1, 0.5  # of the weight


@dataclass(frozen=True, kw_only=True, eq=False)
class VerificationRound(SamplerRound):
    """Adjusted draws, tried once the budget is spent.

    Attributes:
        verified: (n, d) the draws, in natural units.
        possible: (n,) whether each is feasible and, if the run met failures, could be simulated.
    """

    verified: Floats
    possible: Flags


def may_be_impossible(task: Task) -> bool:
    """Whether the run knows of any point at which the model cannot run."""
    return task.problem.model.constrained or bool(_failures(task))


def next_verification(task: Task, moved: Floats, rng: np.random.Generator) -> VerificationRound:
    """Try the next of the moved draws (n, d). Only a run that met failures simulates them."""
    problem, summaries = task.problem, Summaries(task.problem)
    left = np.unique(moved, axis=0)[len(_verdicts(task)[1]) :]
    points = left[: max(task.budget // 100, 1)] if _failures(task) else left
    possible = allowed(problem, points)
    if _failures(task):
        possible[possible] = ~np.isnan(summaries.gaps(problem, points[possible], rng)[:, 0])
    done = len(points) == len(left)
    return VerificationRound(
        verified=points, possible=possible, spent=task.spent, done=done, **summaries.tally()
    )


def screened(task: Task, points: Floats, moved: Flags, weights: Floats) -> tuple[Flags | None, str]:
    """Return which adjusted draws stand, or None if the adjustment must go; and any doubt."""
    if not moved.any():
        return np.ones(len(points), dtype=bool), ""
    distinct, place = np.unique(points[moved], axis=0, return_inverse=True)
    (verified, possible), doubt = _verdicts(task), ""
    if verified.shape != distinct.shape or not np.allclose(verified, distinct, 1e-6, 0):
        # These are not the draws that were tried: the run is unfinished, or the tolerance another.
        if not possible.all() and (_failures(task) or task.problem.model.unavailable):
            return None, (
                "The adjustment can move draws to where the model cannot run, and these were not "
                "checked, so none was adjusted."
            )
        if _failures(task):
            doubt = (
                "Some simulations failed, and these adjusted draws were not checked, so some may "
                "lie where the model cannot run: finish a new run, or turn the adjustment off."
            )
        possible = allowed(task.problem, distinct)
    kept = np.ones(len(points), dtype=bool)
    kept[moved] = possible[place.ravel()]
    dropped = float(weights[~kept].sum())
    said = f"The adjustment moved {dropped:.0%} of the draws to where the model cannot run, so"
    if dropped > _MOST_DROPPED:
        return None, f"{said} it was withdrawn, and the posterior may be too wide."
    if dropped > _NOTICEABLE:
        doubt = f"{said} those were dropped. Near that edge the posterior is rough. {doubt}".strip()
    return kept, doubt


def _failures(task: Task) -> int:
    rounds = of_type(task.rounds, SamplerRound)
    return sum(each.failed or 0 for each in rounds if not isinstance(each, VerificationRound))


def _verdicts(task: Task) -> tuple[Floats, Flags]:
    rounds = of_type(task.rounds, VerificationRound)
    points = np.vstack([np.empty((0, task.problem.dimension)), *(r.verified for r in rounds)])
    return points, np.concatenate([np.empty(0, dtype=bool), *(r.possible for r in rounds)])
