"""Data simulated from a posterior."""

import numpy as np

from abm_core.arrays import Floats
from abm_core.seeds import Stream, generator
from calibration.inference.draws import Draws
from calibration.problem import Problem


def predictive_series(problem: Problem, draws: Draws, count: int, seed: int = 0) -> Floats:
    """Simulate some draws, each with fresh noise: (draws that worked, length, fitted outputs)."""
    rng, setup = generator(seed, Stream.PREDICTIVE), problem.experiment
    length = setup.target.shape[1]
    series = np.concatenate(
        [
            problem.model.simulate(
                row[None], [int(rng.integers(2**31))], length, setup.burn_in
            ).series[0][..., list(setup.outputs)]
            for row in problem.complete(draws.resampled(count, rng))
        ]
    )
    return series[(np.abs(series) < 1e70).all(axis=(1, 2))]
