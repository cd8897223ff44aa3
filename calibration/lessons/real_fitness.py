"""The same few simulations of a real model, emulated in two ways."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from abm_core import Parameter
from abm_core.arrays import Floats
from calibration.emulators.belief import Belief
from calibration.lessons.landscapes import fitness_landscape
from calibration.objectives.evaluation import all_failed
from calibration.problem import Problem
from calibration.search.base import Proposal
from calibration.search.bo import BayesianOptimisation
from calibration.search.loop import Search

_FEWEST_REPETITIONS = 5


@dataclass(frozen=True)
class Emulation:
    """Simulations at `points` along one parameter, and a GP's belief along `axis`."""

    parameter: Parameter
    points: Floats
    values: Floats
    repetitions: Floats
    axis: Floats
    belief: Belief
    warped: bool


def steepest(problem: Problem) -> str:
    """Of the first few free parameters, the one along which fitness rises furthest."""

    def rise(name: str) -> float:
        truth = fitness_landscape(problem.replace(free=[name]), 1).truth
        return float(np.nanmax(truth) - np.nanmedian(truth))

    return max(problem.free[:3], key=rise)


@lru_cache(maxsize=32)
def emulate(problem: Problem, count: int, *, noise: str, warp: bool) -> Emulation:
    """Simulate evenly along the first free parameter, and fit the GP as `bo` would."""
    landscape = fitness_landscape(problem, 1)
    repetitions = max(problem.repetitions, _FEWEST_REPETITIONS)
    sliced = problem.replace(free=problem.free[:1], repetitions=repetitions)
    unit = (np.arange(count)[:, None] + 0.5) / count
    result = sliced.evaluate(sliced.from_unit(unit))
    if np.count_nonzero(~result.failed) < 2:
        raise all_failed(result.failures.values())
    search = Search(BayesianOptimisation(noise=noise, warp=warp), 1, count + 1, count)
    for point, value, spread in zip(unit, result.values, result.repetitions, strict=True):
        search.tell(Proposal(point, initial=True), value, spread)
    believe = search.method.explain(search.evidence(), search.ask()).believe
    assert believe is not None
    return Emulation(
        landscape.parameters[0],
        sliced.from_unit(unit)[:, 0],
        result.values,
        result.repetitions,
        sliced.from_unit(landscape.grid)[:, 0],
        believe(landscape.grid),
        warp,
    )
