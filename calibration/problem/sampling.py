"""Random points that the model's constraint allows."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from abm_core import InputError
from abm_core.arrays import Flags, Floats
from abm_core.lazy import load

if TYPE_CHECKING:
    from calibration.problem.definition import Problem

MOST_TRIES = 200_000  # beyond the number wanted
_SMALLEST_BATCH = 64


def allowed(problem: Problem, points: Floats) -> Flags:
    """Whether the constraint allows each of some points (..., d), of which there may be none."""
    if not problem.model.constrained or not points.size:
        return np.ones(points.shape[:-1], dtype=bool)
    return problem.feasible(points.reshape(-1, problem.dimension)).reshape(points.shape[:-1])


def draw_allowed(
    draw: Callable[[int], Floats], allows: Callable[[Floats], Flags], count: int
) -> tuple[Floats, float]:
    """Draw until `count` rows are allowed, and return those with the share that was.

    There are fewer if hardly any is. If all are allowed, it is just `draw(count)`.
    """
    parts: list[Floats] = []
    found = tried = 0
    while not parts or (found < count and tried < count + MOST_TRIES):
        rows = draw(max(tried // 2, count - found, _SMALLEST_BATCH) if parts else count)
        parts.append(rows[allows(rows)])
        found, tried = found + len(parts[-1]), tried + len(rows)
    if count and not found:
        raise all_ruled_out()
    return np.concatenate(parts)[:count], found / max(tried, 1)


def random_units(problem: Problem, count: int, rng: np.random.Generator) -> Floats:
    """Points spread evenly over the feasible part of the unit cube. More extends fewer."""
    units, _ = draw_allowed(
        lambda size: rng.random((size, problem.dimension)),
        lambda units: allowed(problem, problem.from_unit(units)),
        count,
    )
    return problem.space.snapped(units)


def sobol_points(count: int, dimension: int, rng: np.random.Generator) -> Floats:
    """The first points of a scrambled Sobol sequence on the unit cube."""
    sequence = load("scipy.stats.qmc").Sobol(dimension, rng=rng)
    return np.asarray(sequence.random_base2(math.ceil(math.log2(count)))[:count])


def made_feasible(problem: Problem, unit: Floats, rng: np.random.Generator) -> Floats:
    """Return a design's point (d,) on the unit cube, or a random one if that is ruled out."""
    if allowed(problem, problem.from_unit(unit)):
        return problem.space.snapped(unit)
    return random_units(problem, 1, rng)[0]


def all_ruled_out() -> InputError:
    """The error for a box in which no feasible point can be found."""
    return InputError(
        "The model's constraint rules out all, or nearly all, of this region: move the bounds or "
        "change the fixed values."
    )
