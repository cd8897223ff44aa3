"""black-it's `Calibrator`, with its default settings, on the log of fitness."""

import io
import math
from contextlib import redirect_stdout, suppress

import numpy as np
from black_it.calibrator import Calibrator
from black_it.samplers.best_batch import BestBatchSampler
from black_it.samplers.halton import HaltonSampler
from black_it.samplers.random_forest import RandomForestSampler
from black_it.samplers.xgboost import XGBoostSampler

from abm_core.arrays import Floats
from benchmarks.race.recorder import BudgetSpentError, Recorder

_BATCH, _GRID_STEP = 8, 0.01  # as in black-it's README
_LOG_OFFSET = 100
_SAMPLERS = (RandomForestSampler, XGBoostSampler, BestBatchSampler)


class _Loss:
    """Scores the point that `_echo` passes off as a series, so that `Problem` simulates it."""

    def __init__(self, recorder: Recorder) -> None:
        self.recorder = recorder

    def compute_loss(self, ensemble: Floats, _data: Floats) -> float:
        # The forest's lowest class starts at 0, so a loss must not be negative.
        return self.recorder.log_fitness(ensemble[0, :, 0]) + _LOG_OFFSET


def _echo(point: Floats, _length: int, _seed: int) -> Floats:
    return point[:, None]


def search(recorder: Recorder) -> None:
    dimension = recorder.problem.dimension
    rounds = math.ceil((recorder.budget - recorder.initial) / (_BATCH * len(_SAMPLERS)))
    batches = [HaltonSampler(recorder.initial)]
    batches += [sampler(_BATCH) for _ in range(rounds) for sampler in _SAMPLERS]
    with redirect_stdout(io.StringIO()), suppress(BudgetSpentError):
        calibrator = Calibrator(
            loss_function=_Loss(recorder),
            real_data=np.zeros((dimension, 1)),
            model=_echo,
            parameters_bounds=[[0.0] * dimension, [1.0] * dimension],
            parameters_precision=[_GRID_STEP] * dimension,
            ensemble_size=1,
            samplers=batches,
            verbose=False,
            random_state=recorder.problem.seed,
            n_jobs=1,
        )
        calibrator.calibrate(len(batches))
