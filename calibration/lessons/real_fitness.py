"""The same few simulations of a real model, emulated in two ways."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from abm_core import Parameter
from abm_core.arrays import Floats
from calibration.emulators.belief import Belief
from calibration.lessons.landscapes import fitness_landscape, ordered
from calibration.objectives.evaluation import RULED_OUT, all_failed
from calibration.problem import Problem
from calibration.search.base import Proposal
from calibration.search.bo import BayesianOptimisation
from calibration.search.domain import Domain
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

    # With nothing but choices, the landscape says why there is no picture.
    return max([each.name for each in ordered(problem)[:3]] or problem.free, key=rise)


@lru_cache(maxsize=32)
def emulate(problem: Problem, count: int, *, noise: str, warp: bool) -> Emulation:
    """Simulate evenly along the first free parameter, and fit the GP as `bo` would."""
    landscape = fitness_landscape(problem, 1)
    repetitions = max(problem.repetitions, _FEWEST_REPETITIONS)
    sliced = problem.replace(free=[landscape.parameters[0].name], repetitions=repetitions)
    unit = Domain.of(sliced).open_among((np.arange(count)[:, None] + 0.5) / count)
    result = sliced.evaluate(sliced.from_unit(unit))
    if np.count_nonzero(~result.failed) < 2:
        raise all_failed(result.failures.values() or [RULED_OUT])
    search = Search(BayesianOptimisation(noise=noise, warp=warp), 1, count + 1, len(unit))
    for point, value, spread in zip(unit, result.values, result.repetitions, strict=True):
        search.tell(Proposal(point, initial=True), value, spread)
    believe = search.explain_next().believe
    assert believe is not None
    return Emulation(
        landscape.parameters[0],
        landscape.natural(unit)[:, 0],
        result.values,
        result.repetitions,
        landscape.natural(landscape.grid)[:, 0],
        believe(landscape.grid),
        warp,
    )
