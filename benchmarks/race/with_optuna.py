"""Optuna's samplers, with their default settings, on the log of fitness."""

import numpy as np
import optuna
from optuna.samplers import BaseSampler, CmaEsSampler, GPSampler, TPESampler

from benchmarks.race.recorder import Recorder


def tpe(recorder: Recorder) -> None:
    recorder.spend_initial()
    _search(recorder, TPESampler(seed=recorder.problem.seed, n_startup_trials=recorder.initial))


def gp(recorder: Recorder) -> None:
    recorder.spend_initial()
    _search(recorder, GPSampler(seed=recorder.problem.seed, n_startup_trials=recorder.initial))


def cma_es(recorder: Recorder) -> None:
    _search(recorder, CmaEsSampler(seed=recorder.problem.seed))


def _search(recorder: Recorder, sampler: BaseSampler) -> None:
    """Tell a study what the recorder already holds, and spend the rest of the budget."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    space = dict.fromkeys(recorder.problem.free, optuna.distributions.FloatDistribution(0, 1))
    study = optuna.create_study(sampler=sampler)
    for point, value in zip(recorder.points, recorder.log_values().tolist(), strict=True):
        params = dict(zip(space, point.tolist(), strict=True))
        study.add_trial(optuna.trial.create_trial(params=params, distributions=space, value=value))
    while recorder.left:
        trial = study.ask(space)
        study.tell(trial, recorder.log_fitness(np.array([trial.params[name] for name in space])))
