"""Data simulated from a posterior."""

from typing import NamedTuple

import numpy as np

from abm_core.arrays import Floats
from abm_core.seeds import Stream, generator
from calibration.inference.draws import Draws
from calibration.inference.observed import observed_target
from calibration.problem import Problem

_LARGEST = 1e70


class Predicted(NamedTuple):
    """The n data sets that worked, each with fresh noise and the target's errors of observation.

    Attributes:
        values: (n, rows, outputs) laid out as the target is; None if that is a few numbers.
        moments: (n, m).
    """

    values: Floats | None
    moments: Floats


def predict(problem: Problem, draws: Draws, count: int, seed: int = 0) -> Predicted:
    """Simulate data like the target at some draws."""
    target = observed_target(problem)
    if problem.shape != "numbers":
        values = predictive_series(problem, draws, count, seed)
        if not len(values):
            return Predicted(values, np.empty((0, len(target.moments))))
        return Predicted(values, target.scorer.measure_stored(values))
    runs = _runs(problem, draws, count, seed)
    moments = np.array([target.measure(problem.experiment, *run)[0] for run in runs])
    return Predicted(None, moments[(np.abs(moments) < _LARGEST).all(axis=1)])


def predictive_series(problem: Problem, draws: Draws, count: int, seed: int = 0) -> Floats:
    """Simulate some draws, each with fresh noise: (draws that worked, rows, fitted outputs)."""
    target, runs = observed_target(problem), _runs(problem, draws, count, seed)
    series = np.array([target.simulate(problem.experiment, *run) for run in runs])
    return series[(np.abs(series) < _LARGEST).all(axis=(1, 2))]


def _runs(problem: Problem, draws: Draws, count: int, seed: int) -> list[tuple[Floats, int]]:
    rng = generator(seed, Stream.PREDICTIVE)
    rows = problem.complete(draws.resampled(count, rng))
    return [(row, int(rng.integers(2**31))) for row in rows]
