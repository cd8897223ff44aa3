"""A way out of a basin: draw residuals that the GP finds plausible, and go where those are lowest.

This is Thompson sampling. Expected improvement seldom leaves a narrow valley, since a distant point
must hit another valley's floor at the first try. A drawn function shows where that floor may lie.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from abm_core.arrays import Floats
from calibration.emulators.failures import chance_of_success
from calibration.emulators.residuals import ResidualEmulator
from calibration.problem.descent import held_on_bounds
from calibration.search.base import Evidence

_DRAWS = 2  # of which the more hopeful is followed
_SAMPLED, _BEST_SAMPLED, _ANY_SAMPLED = 200, 12, 6  # random points, and the starts among them
_STEPS = 8
_DAMPINGS = 10.0 ** np.array([-1, 0.5, 2, 3])  # times the sum of squares
_NUDGE = 1e-3  # for slopes; and no point is taken so near one that was tried
_LIKELY = 0.5  # to simulate without failing

Residuals = Callable[[Floats], Floats]


def global_step(
    emulator: ResidualEmulator, evidence: Evidence, rng: np.random.Generator
) -> tuple[Floats, int] | None:
    """Return a point, and the seed of the draw that chose it. None if no draw finds a new one."""
    domain, found = evidence.domain, []
    success = chance_of_success(domain.features(evidence.points), evidence.failed)
    for seed in rng.integers(2**31, size=_DRAWS).tolist():
        drawn = emulator.drawn(np.random.default_rng(seed))
        points = domain.open_among(_descended(drawn, _starts(drawn, evidence, rng)))
        points = points[cdist(points, evidence.points).min(axis=1) > _NUDGE]
        if success is not None and len(points):
            points = points[success(domain.features(points)) > _LIKELY]
        if len(points):
            fitness = evidence.total(drawn(points))
            found.append((fitness.min(), points[fitness.argmin()], seed))
    return min(found, key=lambda each: each[0])[1:] if found else None


def _starts(drawn: Residuals, evidence: Evidence, rng: np.random.Generator) -> Floats:
    """Promising random points and any others, some of the best tried, and the latest."""
    sampled = rng.random((_SAMPLED, evidence.plan.dimension))
    promising = sampled[np.argsort(evidence.total(drawn(sampled)))[:_BEST_SAMPLED]]
    best = evidence.points[np.argsort(evidence.values, kind="stable")[:8:2]]
    return np.vstack([promising, sampled[:_ANY_SAMPLED], best, evidence.points[-2:]])


def _descended(drawn: Residuals, points: Floats) -> Floats:
    """Damped least squares from every start at once, trying every damping at each step."""
    count, dimension = points.shape
    axes = np.eye(dimension)

    def beside(moves: Floats) -> tuple[Floats, Floats]:
        """Each point and its moves (n, k, d), and their residuals (n, 1 + k, m)."""
        moved = np.concatenate([points[:, None], np.clip(points[:, None] + moves, 0, 1)], axis=1)
        return moved, drawn(moved.reshape(-1, dimension)).reshape(*moved.shape[:2], -1)

    for _ in range(_STEPS):
        nudges = np.where(points > 0.5, -_NUDGE, _NUDGE)[:, :, None]
        _, rows = beside(nudges * axes)
        rows = rows / (np.abs(rows).max(axis=(1, 2), keepdims=True) + 1e-300)  # so none overflows
        residuals, slopes = rows[:, 0], (rows[:, 1:] - rows[:, :1]) / nudges
        gradient = np.einsum("ndm,nm->nd", slopes, residuals)
        free = ~held_on_bounds(points, gradient)
        slopes, gradient = slopes * free[:, :, None], gradient * free
        dampings = np.outer(np.square(residuals).sum(axis=1), _DAMPINGS) + 1e-6
        damped = (slopes @ slopes.swapaxes(1, 2))[:, None] + dampings[:, :, None, None] * axes
        moved, rows = beside(-np.linalg.solve(damped, gradient[:, None, :, None])[..., 0])
        points = moved[np.arange(count), np.square(rows).sum(axis=2).argmin(axis=1)]
    return points
