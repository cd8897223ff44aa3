"""Optuna's samplers, with their default settings, on the log of fitness."""

import math

import numpy as np
import optuna
from optuna.samplers import BaseSampler, CmaEsSampler, GPSampler, TPESampler

from benchmarks.race.recorder import Recorder


def tpe(recorder: Recorder) -> None:
    recorder.spend_initial()
    _search(recorder, TPESampler(seed=recorder.problem.seed, n_startup_trials=recorder.initial))


def gp(recorder: Recorder) -> None:
    recorder.spend_initial()
    # An exploding simulation's log fitness can pass 200, and a GP would then model little else.
    lower, upper = np.percentile(recorder.log_values(), [25, 75])
    sampler = GPSampler(seed=recorder.problem.seed, n_startup_trials=recorder.initial)
    _search(recorder, sampler, cap=float(upper + 1.5 * (upper - lower)))


def cma_es(recorder: Recorder) -> None:
    _search(recorder, CmaEsSampler(seed=recorder.problem.seed))


def _search(recorder: Recorder, sampler: BaseSampler, cap: float = math.inf) -> None:
    """Tell a study what the recorder already holds, and spend the rest of the budget."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    space = dict.fromkeys(recorder.problem.free, optuna.distributions.FloatDistribution(0, 1))
    study = optuna.create_study(sampler=sampler)
    known = np.minimum(recorder.log_values(), cap).tolist()
    for point, value in zip(recorder.points, known, strict=True):
        params = dict(zip(space, point.tolist(), strict=True))
        study.add_trial(optuna.trial.create_trial(params=params, distributions=space, value=value))
    while recorder.left:
        trial = study.ask(space)
        point = np.array([trial.params[name] for name in space])
        study.tell(trial, min(recorder.log_fitness(point), cap))
