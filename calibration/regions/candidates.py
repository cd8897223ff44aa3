"""Points that a search for regions may simulate: feasible, and none of them twice."""

from collections.abc import Callable

import numpy as np

from abm_core.arrays import Floats
from abm_core.lazy import load
from calibration.problem import Problem
from calibration.problem.sampling import MOST_TRIES, all_ruled_out, allowed


def untried(problem: Problem, units: Floats, tried: Floats | None = None) -> Floats:
    """Drop from snapped points of the unit cube each that repeats another, or one `tried`."""
    if not problem.space.discrete.all():
        return units
    before = 0 if tried is None else len(tried)
    every = problem.from_unit(units if tried is None else np.vstack([tried, units]))
    first = np.sort(np.unique(every, axis=0, return_index=True)[1])
    return units[first[first >= before] - before]


def sobol_units(problem: Problem, count: int, rng: Callable[[], np.random.Generator]) -> Floats:
    """The first points of one Sobol sequence that may be simulated; fewer if there are no more."""
    power = count.bit_length()
    while True:
        units = load("scipy.stats.qmc").Sobol(problem.dimension, rng=rng()).random_base2(power)
        units = untried(problem, problem.space.snapped(units))
        units = units[allowed(problem, problem.from_unit(units))]
        if len(units) >= count or 2**power > count + MOST_TRIES:
            break
        power += 1
    if not len(units):
        raise all_ruled_out()
    return units[:count]
