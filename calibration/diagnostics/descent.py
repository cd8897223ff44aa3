"""Local searches from many starts at once, as a batch simulates far faster than its parts."""

from collections.abc import Iterator

import numpy as np

from abm_core.arrays import Flags, Floats
from calibration.problem import Problem

_DAMPINGS = 10.0 ** np.array([-6, -3, -1, 0, 1])
_SETTLED = 1e-3


def step_cost(problem: Problem) -> int:
    """Evaluations for one step of one start."""
    dimension = problem.dimension
    return dimension + len(_DAMPINGS) if problem.objective.has_residuals else 2 * dimension


def usual_steps(problem: Problem) -> int:
    """Enough steps to settle."""
    return 10 if problem.objective.has_residuals else 25


def descend(
    problem: Problem, starts: Floats, steps: int, moving: Flags | None = None, stride: float = 0.02
) -> Iterator[tuple[Floats, Floats]]:
    """Yield points (n, d) on the unit cube and their fitness, at first and after each step.

    The steps are Levenberg-Marquardt's if the objective has residuals, and otherwise a compass
    search's. `moving` (n, d) says which coordinates may change, and slopes are first measured
    over `stride`. A failed start stays NaN.
    """
    units, (count, dimension) = starts.copy(), starts.shape
    moving = np.ones(starts.shape, dtype=bool) if moving is None else moving
    first = problem.evaluate(problem.from_unit(units))
    values, residuals = first.values, first.residuals
    reach = np.full(count, 0.1 if residuals is None else stride)
    yield units.copy(), values.copy()
    for _ in range(steps):
        if not len(rows := np.flatnonzero((reach > _SETTLED) & ~np.isnan(values) & moving.any(1))):
            return
        if residuals is None:
            compass = np.vstack([np.eye(dimension), -np.eye(dimension)])
            moves = reach[rows, None, None] * compass * moving[rows, None]
        else:
            moves = _damped_steps(problem, units[rows], residuals[rows], reach[rows], moving[rows])
        tried = np.clip(units[rows, None] + moves, 0, 1).reshape(-1, dimension)
        result = problem.evaluate(problem.from_unit(tried))
        found = np.nan_to_num(result.values, nan=np.inf).reshape(len(rows), -1)
        best = found.argmin(axis=1) + found.shape[1] * np.arange(len(rows))
        gain = values[rows] - found.flat[best]
        reach[rows[gain <= (0 if residuals is None else 1e-3 * values[rows])]] /= (
            2 if residuals is None else 3
        )
        rows, best = rows[gain > 0], best[gain > 0]
        units[rows], values[rows] = tried[best], result.values[best]
        if residuals is not None and result.residuals is not None:
            residuals[rows] = result.residuals[best]
        yield units.copy(), values.copy()


def _damped_steps(
    problem: Problem, units: Floats, residuals: Floats, reach: Floats, moving: Flags
) -> Floats:
    """(n, dampings, d) Gauss-Newton steps, with slopes measured over `reach`."""
    count, dimension = units.shape
    nudges = np.where(units > 0.5, -1, 1) * reach[:, None]
    nudged = (units[:, None] + nudges[:, :, None] * np.eye(dimension)).reshape(-1, dimension)
    moved = problem.evaluate(problem.from_unit(nudged)).residuals
    assert moved is not None
    gaps = residuals.reshape(count, -1)
    with np.errstate(all="ignore"):
        slopes = (moved.reshape(count, dimension, -1) - gaps[:, None]) / nudges[:, :, None]
    slopes = np.where(np.abs(slopes) < 1e60, slopes, 0) * moving[:, :, None]
    pull = np.einsum("ndm,nm->nd", slopes, np.clip(gaps, -1e60, 1e60))
    free = ~(((units <= 0) & (pull > 0)) | ((units >= 1) & (pull < 0)))
    slopes, pull = slopes * free[:, :, None], pull * free
    curvature = slopes @ slopes.swapaxes(1, 2)
    own = np.einsum("ndd->nd", curvature)
    own = own + 1e-6 * own.mean(axis=1, keepdims=True) + 1e-100
    damped = curvature[:, None] + _DAMPINGS[:, None, None] * (
        own[:, None, :, None] * np.eye(dimension)
    )
    return -np.linalg.solve(damped, pull[:, None, :, None])[..., 0]
