"""The rough estimate at which two-step weights take the model's covariance.

It is a short search under diagonal weights. A saved run keeps it.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from abm_core.arrays import Floats
from abm_core.seeds import Stream, generator
from calibration.objectives.evaluation import all_failed
from calibration.problem.descent import best_of_design, descend

if TYPE_CHECKING:
    from calibration.problem.definition import Problem

_DESIGN = 16  # points for each parameter
_STARTS, _STEPS = 2, 6


@dataclass(frozen=True)
class FirstStep:
    """Called, it gives every parameter's value. It searches `problem`, unless a `row` was saved."""

    problem: Problem
    row: tuple[float, ...] = ()

    def __call__(self) -> Floats:
        return np.array(self.row or _searched(self.problem))


@lru_cache(maxsize=32)
def _searched(problem: Problem) -> tuple[float, ...]:
    if problem.noise == "shared":  # the truth fits exactly
        return tuple(problem.experiment.reference_point.tolist())
    rng = generator(problem.seed, Stream.SPREAD, 1)
    starts, seen = best_of_design(problem, _DESIGN * problem.dimension, _STARTS, rng)
    if seen.failed.all():
        raise all_failed(seen.failures.values())
    *_, (units, values) = descend(problem, starts, _STEPS)
    return tuple(problem.complete(problem.from_unit(units[np.nanargmin(values)]))[0].tolist())
