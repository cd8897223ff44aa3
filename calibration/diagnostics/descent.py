"""Local searches from many starts at once, as a batch simulates far faster than its parts."""

from collections.abc import Iterator

import numpy as np

from abm_core.arrays import Flags, Floats, Integers
from calibration.problem import Problem

_DAMPINGS = 10.0 ** np.array([-6, -3, -1, 0, 1])
_FIRST_COMPASS_STEP = 0.1
_SETTLED = 1e-3  # a start whose step size has shrunk to this is done
_LEAST_GAIN = 1e-3  # of the fitness; after a smaller one, slopes are measured more finely
_HUGE = 1e60  # products of larger numbers could overflow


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
    units = starts.copy()
    moving = np.ones(starts.shape, dtype=bool) if moving is None else moving
    first = problem.evaluate(problem.from_unit(units))
    values, residuals = first.values, first.residuals
    step_sizes = np.full(len(units), _FIRST_COMPASS_STEP if residuals is None else stride)
    yield units.copy(), values.copy()
    for _ in range(steps):
        active = np.flatnonzero((step_sizes > _SETTLED) & ~np.isnan(values) & moving.any(axis=1))
        if not len(active):
            return
        if residuals is None:
            moves = _compass_moves(step_sizes[active], moving[active])
            least_gain, shrinkage = np.zeros(len(active)), 2
        else:
            slopes = _slopes(problem, units[active], residuals[active], step_sizes[active])
            moves = _damped_moves(units[active], residuals[active], slopes, moving[active])
            least_gain, shrinkage = _LEAST_GAIN * values[active], 3

        # Every move of every start is simulated in one batch.
        trials = np.clip(units[active, None] + moves, 0, 1).reshape(-1, problem.dimension)
        result = problem.evaluate(problem.from_unit(trials))
        trial_values = np.nan_to_num(result.values, nan=np.inf)
        best = _best_of_each(trial_values, len(active))
        gains = values[active] - trial_values[best]

        # A start that has stalled looks closer, and any that gained takes its best move.
        step_sizes[active[gains <= least_gain]] /= shrinkage
        improved, taken = active[gains > 0], best[gains > 0]
        units[improved], values[improved] = trials[taken], result.values[taken]
        if residuals is not None and result.residuals is not None:
            residuals[improved] = result.residuals[taken]
        yield units.copy(), values.copy()


def _best_of_each(values: Floats, count: int) -> Integers:
    """The index of the lowest value in each of `count` equal blocks."""
    blocks = values.reshape(count, -1)
    return blocks.argmin(axis=1) + blocks.shape[1] * np.arange(count)


def _compass_moves(step_sizes: Floats, moving: Flags) -> Floats:
    """(n, 2d, d) a step each way along each axis."""
    axes = np.eye(moving.shape[1])
    return step_sizes[:, None, None] * np.vstack([axes, -axes]) * moving[:, None]


def _slopes(problem: Problem, units: Floats, residuals: Floats, step_sizes: Floats) -> Floats:
    """(n, d, m) each start's transposed Jacobian, by one-sided differences. 0 where one fails."""
    count, dimension = units.shape
    # Stepping towards the middle keeps every point inside the box.
    offsets = np.where(units > 0.5, -1, 1) * step_sizes[:, None]
    neighbours = units[:, None] + offsets[:, :, None] * np.eye(dimension)
    moved = problem.evaluate(problem.from_unit(neighbours.reshape(-1, dimension))).residuals
    assert moved is not None
    with np.errstate(all="ignore"):
        changes = moved.reshape(count, dimension, -1) - residuals.reshape(count, 1, -1)
        slopes = changes / offsets[:, :, None]
    return np.where(np.abs(slopes) < _HUGE, slopes, 0)


def _damped_moves(units: Floats, residuals: Floats, slopes: Floats, moving: Flags) -> Floats:
    """(n, dampings, d) Levenberg-Marquardt steps, which solve (J'J + damping D) step = -J'r.

    All dampings are tried at once, where the textbook adjusts one from step to step.
    """
    count, dimension = units.shape
    slopes = slopes * moving[:, :, None]
    gaps = np.clip(residuals.reshape(count, -1), -_HUGE, _HUGE)
    gradient = np.einsum("ndm,nm->nd", slopes, gaps)

    # A coordinate on a bound is held there if downhill leads out of the box.
    blocked = ((units <= 0) & (gradient > 0)) | ((units >= 1) & (gradient < 0))
    slopes, gradient = slopes * ~blocked[:, :, None], gradient * ~blocked

    # D is the diagonal of J'J, with a floor so that a coordinate with no effect can be solved for.
    curvature = slopes @ slopes.swapaxes(1, 2)
    diagonal = np.einsum("ndd->nd", curvature)
    diagonal = diagonal + 1e-6 * diagonal.mean(axis=1, keepdims=True) + 1e-100
    scaling = diagonal[:, None, :, None] * np.eye(dimension)
    damped = curvature[:, None] + _DAMPINGS[:, None, None] * scaling
    return -np.linalg.solve(damped, gradient[:, None, :, None])[..., 0]
