"""The point that a run's emulator believes best, which need not be one that it tried."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.distance import cdist

from abm_core.arrays import Floats
from abm_core.seeds import Stream, generator

if TYPE_CHECKING:
    from calibration.search.run import Run

_CANDIDATES = 400
_RADII = (0.2, 0.1, 0.05, 0.02, 0.01, 0.004, 0.001)
_SAME_PLACE = 0.01  # on the unit cube


@dataclass(frozen=True)
class BelievedBest:
    """A point in natural units, the fitness expected there with its 95% band, and a reason."""

    point: Floats
    value: float
    low: float
    high: float
    why: str


def believed_best(run: Run) -> BelievedBest | None:
    """Minimise the emulator's central fitness, given every evaluation; None if there is none.

    Nothing is left to believe once every setting has been simulated, and without the model no
    forecast can be held to its constraint.
    """
    unchecked = run.constrained and bool(run.problem.model.unavailable)
    if run.exhausted or unchecked or (emulator := run.emulator()) is None:
        return None
    evidence, rng = run.search.evidence(), generator(run.seed, Stream.BELIEF)
    domain, space = evidence.domain, run.problem.space
    believe, low, high = emulator.believe_near_best or emulator.believe, emulator.low, emulator.high
    # A random local search: from the best candidate, try others within an ever smaller radius.
    candidates = np.clip(evidence.points[~evidence.failed], low, high)
    candidates = space.snapped(candidates)
    if not len(candidates := candidates[domain.allows(candidates)]):
        return None
    for radius in _RADII:
        centre = candidates[np.argmin(believe(candidates).centre)]
        around = centre + radius * rng.standard_normal((_CANDIDATES, len(centre)))
        around[::4] = domain.hopped(around[::4], rng)
        around = space.snapped(np.clip(around, low, high))
        # The emulator knows nothing of places where simulations fail.
        nearest = cdist(domain.features(around), domain.features(evidence.points)).argmin(axis=1)
        safe = ~evidence.failed[nearest] & domain.allows(around)
        candidates = np.vstack([centre, around[safe]])
    point = candidates[np.argmin(believe(candidates).centre)]
    belief = believe(np.array([point, evidence.best]))
    value, at_best = belief.centre.tolist()
    found = space.from_unit(point)
    # Another whole number is another answer, however wide the range.
    same_setting = np.array_equal(found[space.discrete], run.best_point[space.discrete])
    distance = float(space.distance(found, run.best_point)) if same_setting else math.inf
    why = _why(distance, value, at_best, run.best_value)
    if not ((low <= evidence.best) & (evidence.best <= high)).all():
        why = "They differ because the search has restarted, and its emulator covers a new region."
    return BelievedBest(found, value, float(belief.low[0]), float(belief.high[0]), why)


def _why(distance: float, believed: float, at_best: float, seen: float) -> str:
    if distance < _SAME_PLACE:
        return "The emulator believes that the best point seen is, to within 1%, the best there is."
    if believed >= seen:
        return (
            f"They differ because the emulator smooths: it takes the {seen:.4g} seen for partly "
            f"luck, expects {at_best:.4g} there, and prefers a place whose surroundings are better."
        )
    return (
        f"They differ because the points seen slope toward a place that was never simulated, "
        f"where the emulator expects {believed:.4g}. That is a forecast: more budget would test it."
    )
