"""Local searches from many starts at once, as a batch simulates far faster than its parts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from abm_core.arrays import Flags, Floats, Integers
from calibration.objectives.evaluation import Evaluation
from calibration.objectives.path_gap import PathGap
from calibration.problem.edges import feasible, made_feasible, pulled_back
from calibration.problem.sampling import sobol_points

if TYPE_CHECKING:
    from calibration.problem.definition import Problem

_DAMPINGS = 10.0 ** np.array([-6, -3, -1, 0, 1])
_AFTER_JUMP = 1  # the damping with which the rest are refitted after a jump
_FIRST_COMPASS_STEP = 0.1
_SETTLED = 1e-3  # a start whose step size has shrunk to this is done
_LEAST_GAIN = 1e-3  # of the fitness; after a smaller one, slopes are measured more finely
_HUGE = 1e60  # products of larger numbers could overflow


def step_cost(problem: Problem) -> int:
    """Evaluations for one step of one start."""
    dimension, space = problem.dimension, problem.space
    jumps = sum(
        len(each.choices) - 1 if each.choices else 2 * each.integer for each in space.parameters
    )
    if not problem.objective.has_residuals:
        return 2 * dimension + jumps
    return dimension + len(_DAMPINGS) * (1 + bool(jumps)) + 2 * jumps


def usual_steps(problem: Problem) -> int:
    """Enough steps to settle."""
    return 10 if problem.objective.has_residuals else 25


def best_of_design(
    problem: Problem, size: int, count: int, rng: np.random.Generator
) -> tuple[Floats, Evaluation]:
    """The best `count` of `size` blind points on the unit cube, and the fitness of them all."""
    design = sobol_points(size, problem.dimension, rng)
    design = made_feasible(problem, design, np.ones(design.shape, dtype=bool))
    seen = problem.evaluate(problem.from_unit(design))
    return design[np.argsort(seen.values)[:count]], seen


def descend(
    problem: Problem, starts: Floats, steps: int, moving: Flags | None = None, stride: float = 0.02
) -> Iterator[tuple[Floats, Floats]]:
    """Yield points (n, d) on the unit cube and their fitness, at first and after each step.

    The steps are Levenberg-Marquardt's if the objective has residuals, and otherwise a compass
    search's. `moving` (n, d) says which coordinates may change, and slopes are first measured
    over `stride`. Each step also tries every other choice, and the next whole numbers. A move is
    cut short at the model's constraint. A failed start stays NaN.
    """
    space = problem.space
    units = space.snapped(starts).copy()
    moving = np.ones(starts.shape, dtype=bool) if moving is None else moving
    first = _evaluate(problem, units)
    values, residuals = first.values, first.residuals
    step_sizes = np.full(len(units), _FIRST_COMPASS_STEP if residuals is None else stride)
    # A sum of absolute gaps has creases, in which steps along fixed axes all lead uphill.
    creased = isinstance(problem.objective, PathGap)
    yield units.copy(), values.copy()
    for step in range(steps):
        active = np.flatnonzero((step_sizes > _SETTLED) & ~np.isnan(values) & moving.any(axis=1))
        if not len(active):
            return
        here, free = units[active], moving[active]
        jumps = _jumps(problem, here) * free[:, None]
        if residuals is None:
            moves = _compass_moves(step_sizes[active], free & ~space.unordered, step * creased)
            moves = np.concatenate([moves, jumps], axis=1)
            least_gain, shrinkage = np.zeros(len(active)), 1.25 if creased else 2
        else:
            slopes = _slopes(problem, here, residuals[active], step_sizes[active], free)
            moves = _damped_moves(here, residuals[active], slopes, free & ~space.unordered)
            if space.discrete.any():
                real = free & ~space.discrete
                alone = _damped_moves(here, residuals[active], slopes, real)
                refitted = _refitted(problem, here, jumps, slopes, real)
                moves = np.concatenate([moves, alone, jumps, refitted], axis=1)
            least_gain, shrinkage = _LEAST_GAIN * values[active], 3

        # Every move of every start is simulated in one batch.
        trials = np.clip(here[:, None] + moves, 0, 1).reshape(-1, problem.dimension)
        trials = space.snapped(pulled_back(problem, here.repeat(moves.shape[1], axis=0), trials))
        result = _evaluate(problem, trials)
        trial_values = np.nan_to_num(result.values, nan=np.inf)
        best = _best_of_each(trial_values, len(active))
        gains = values[active] - trial_values[best]

        # A start that has stalled looks closer, and any that gained takes its best move.
        step_sizes[active[gains <= least_gain]] /= shrinkage
        step_sizes[active[(gains <= 0) & ~(free & ~space.discrete).any(axis=1)]] = 0
        improved, taken = active[gains > 0], best[gains > 0]
        units[improved], values[improved] = trials[taken], result.values[taken]
        if residuals is not None and result.residuals is not None:
            residuals[improved] = result.residuals[taken]
        yield units.copy(), values.copy()


def _evaluate(problem: Problem, units: Floats) -> Evaluation:
    """Many moves of whole numbers and choices end on one point, which is simulated once."""
    points = problem.from_unit(units)
    if not problem.space.discrete.any():
        return problem.evaluate(points)
    distinct, rows = np.unique(points, axis=0, return_inverse=True)
    found = problem.evaluate(distinct)
    residuals = None if found.residuals is None else found.residuals[rows]
    return Evaluation(found.values[rows], found.repetitions[rows], residuals, {})


def _jumps(problem: Problem, units: Floats) -> Floats:
    """(n, jumps, d) moves to each other choice, and one up and one down in each whole number."""
    points, ends = problem.from_unit(units), []
    for column, each in enumerate(problem.parameters):
        for shift in range(1, len(each.choices)) if each.choices else (1, -1) * each.integer:
            moved = points.copy()
            moved[:, column] += shift
            if each.choices:
                moved[:, column] %= len(each.choices)
            ends.append(problem.to_unit(np.clip(moved, *problem.bounds.T)))
    moves = np.reshape(ends, (len(ends), *units.shape)) - units
    return moves.swapaxes(0, 1) * problem.space.discrete


def _refitted(
    problem: Problem, units: Floats, jumps: Floats, slopes: Floats, real: Flags
) -> Floats:
    """(n, jumps, d) each jump, and then a step of the real parameters to make up for it."""
    if not real.any():
        return jumps
    landed = (units[:, None] + jumps).reshape(-1, problem.dimension)
    residuals, count = _evaluate(problem, landed).residuals, jumps.shape[1]
    assert residuals is not None
    slopes, real = slopes.repeat(count, axis=0), real.repeat(count, axis=0)
    steps = _damped_moves(landed, np.nan_to_num(residuals), slopes, real)[:, _AFTER_JUMP]
    return jumps + steps.reshape(jumps.shape)


def _best_of_each(values: Floats, count: int) -> Integers:
    """The index of the lowest value in each of `count` equal blocks."""
    blocks = values.reshape(count, -1)
    return blocks.argmin(axis=1) + blocks.shape[1] * np.arange(count)


def _compass_moves(step_sizes: Floats, moving: Flags, turn: int = 0) -> Floats:
    """(n, 2d, d) a step each way along each axis. Each `turn` but 0 has slanting axes."""
    axes = np.eye(moving.shape[1])
    if turn:
        axes = np.linalg.qr(np.random.default_rng(turn).standard_normal(axes.shape))[0]
    return step_sizes[:, None, None] * np.vstack([axes, -axes]) * moving[:, None]


def _slopes(
    problem: Problem, units: Floats, residuals: Floats, step_sizes: Floats, moving: Flags
) -> Floats:
    """(n, d, m) each start's transposed Jacobian, by one-sided differences. 0 where one fails."""
    (count, dimension), space = units.shape, problem.space
    sizes = np.maximum(step_sizes[:, None], space.discrete / space.widths(problem.from_unit(units)))
    # Stepping towards the middle keeps every point inside the box.
    offsets = np.where(units > 0.5, -1, 1) * sizes * ~space.unordered

    def stepped(offsets: Floats) -> Floats:
        moved = units[:, None] + offsets[:, :, None] * np.eye(dimension)
        return space.snapped(moved.reshape(-1, dimension))

    ruled_out = ~feasible(problem, stepped(offsets)).reshape(count, dimension)
    offsets = np.where(ruled_out, np.clip(units - offsets, 0, 1) - units, offsets)
    neighbours = stepped(offsets)
    reached = np.einsum("ndd->nd", neighbours.reshape(count, dimension, dimension)) - units
    offsets = np.where(space.discrete, reached, offsets)
    moved = np.full((len(neighbours), *residuals.shape[1:]), np.nan)
    moved[moving.ravel()] = _evaluate(problem, neighbours[moving.ravel()]).residuals
    with np.errstate(all="ignore"):
        changes = moved.reshape(count, dimension, -1) - residuals.reshape(count, 1, -1)
        slopes = changes / offsets[:, :, None]
    return np.where(np.abs(slopes) < _HUGE, slopes, 0)


def held_on_bounds(units: Floats, gradient: Floats) -> Flags:
    """Which coordinates lie on a bound of the unit cube, where downhill leads out of it."""
    return ((units <= 0) & (gradient > 0)) | ((units >= 1) & (gradient < 0))


def _damped_moves(units: Floats, residuals: Floats, slopes: Floats, moving: Flags) -> Floats:
    """(n, dampings, d) Levenberg-Marquardt steps, which solve (J'J + damping D) step = -J'r.

    All dampings are tried at once, where the textbook adjusts one from step to step.
    """
    count, dimension = units.shape
    slopes = slopes * moving[:, :, None]
    gaps = np.clip(residuals.reshape(count, -1), -_HUGE, _HUGE)
    gradient = np.einsum("ndm,nm->nd", slopes, gaps)
    blocked = held_on_bounds(units, gradient)
    slopes, gradient = slopes * ~blocked[:, :, None], gradient * ~blocked

    # D is the diagonal of J'J, with a floor so that a coordinate with no effect can be solved for.
    curvature = slopes @ slopes.swapaxes(1, 2)
    diagonal = np.einsum("ndd->nd", curvature)
    diagonal = diagonal + 1e-6 * diagonal.mean(axis=1, keepdims=True) + 1e-100
    scaling = diagonal[:, None, :, None] * np.eye(dimension)
    damped = curvature[:, None] + _DAMPINGS[:, None, None] * scaling
    return -np.linalg.solve(damped, gradient[:, None, :, None])[..., 0]
