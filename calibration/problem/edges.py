"""Where the search must stop: the bounds, and the model's constraint."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from abm_core.arrays import Flags, Floats
from calibration.problem.sampling import sobol_points

if TYPE_CHECKING:
    from calibration.problem.definition import Problem

ON_BOUND = 1e-3  # of a parameter's range
_ON_EDGE = 0.01  # a search can land on a bound, and only near a constraint
_CANDIDATES = 256
_HALVINGS = 12


def on_bound(problem: Problem, unit: Floats) -> Flags:
    """(d,) whether each parameter sits on a bound. A choice has none."""
    space = problem.space
    at_an_end = (problem.from_unit(unit)[:, None] == space.bounds).any(axis=1)
    near = np.minimum(unit, 1 - unit) < ON_BOUND
    return np.where(space.discrete, at_an_end & ~space.unordered, near)


def on_edge(problem: Problem, unit: Floats) -> Flags:
    """(d,) whether the constraint rules out a small move of each parameter, either way."""
    moves = _ON_EDGE * np.eye(len(unit))
    up, down = (feasible(problem, unit + each) for each in (moves, -moves))
    return ~(up & down) & ~problem.space.unordered


def feasible(problem: Problem, units: Floats) -> Flags:
    """(n,) whether the constraint allows each point (n, d) of the unit cube."""
    if not problem.model.constrained:
        return np.ones(len(units), dtype=bool)
    return problem.feasible(problem.from_unit(units))


def pulled_back(problem: Problem, starts: Floats, ends: Floats) -> Floats:
    """Shorten each move (n, d) from a feasible start that the constraint rules out, to its edge."""
    out = ~feasible(problem, ends)
    inside, outside = starts[out], ends[out]
    for _ in range(_HALVINGS if out.any() else 0):
        middle = (inside + outside) / 2
        allowed = feasible(problem, middle)[:, None]
        inside, outside = np.where(allowed, middle, inside), np.where(allowed, outside, middle)
    pulled = ends.copy()
    pulled[out] = inside
    return pulled


def made_feasible(problem: Problem, starts: Floats, moving: Flags) -> Floats:
    """Move each infeasible start (n, d) to a feasible point nearby, along its `moving` axes."""
    starts = starts.copy()
    for row in np.flatnonzero(~feasible(problem, starts) & moving.any(axis=1)):
        design = sobol_points(_CANDIDATES, problem.dimension, np.random.default_rng(0))
        candidates = np.where(moving[row], design, starts[row])
        candidates = candidates[feasible(problem, candidates)]
        if len(candidates):
            starts[row] = candidates[np.linalg.norm(candidates - starts[row], axis=1).argmin()]
    return starts
