"""The rounds that end with a surrogate: simulate and train, or find one that is saved."""

import threading
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from calibration.inference.base import Task, failure_reasons
from calibration.inference.begrs.cache import SurrogateCache, key_of
from calibration.inference.begrs.design import TrainingDesign, steps_of
from calibration.inference.begrs.library import SeriesLibrary
from calibration.inference.begrs.rounds import (
    PreparationRound,
    SeriesRound,
    SurrogateRound,
    TrainingRound,
)
from calibration.inference.begrs.surrogate import OneStepSurrogate
from calibration.inference.begrs.training import Training
from calibration.study.home import home_folder
from calibration.study.rounds import of_type

SIMULATED, TRAINED = 0.15, 0.65  # the share of the progress bar at the end of each phase
_TRAININGS: dict[
    SurrogateCache, Training
] = {}  # the latest, so that a round need not read every series
_KEPT = 3
_LOCK = threading.Lock()


def trained_round(task: Task) -> SurrogateRound | None:
    """The round that holds the surrogate, once there is one."""
    return next(iter(of_type(task.rounds, SurrogateRound)), None)


def next_round(task: Task, design: TrainingDesign, inducing: int, lags: int) -> PreparationRound:
    """Do the next piece. Whatever has gone from the disk is made again, and comes out the same."""
    cache = _cache(task, design, inducing, lags)
    if (saved := cache.surrogate()) is not None:
        return _surrogate_round(task, cache, saved, reused=True)
    if ahead := [rows for rows in design.batches if rows.stop > task.spent]:
        return _simulate(task, design, cache, ahead[0])
    if (training := _TRAININGS.get(cache)) is None:
        # What is behind this run is read back only once, when all of it is needed.
        batches = []
        for rows in design.batches:
            if (series := cache.series(rows)) is None:
                return _simulate(task, design, cache, rows)
            batches.append(series)
        steps = steps_of(design, np.concatenate(batches), failure_reasons(task), lags)
        training = Training(steps, inducing, design.seed)
        with _LOCK:
            _TRAININGS[cache] = training
            for old in list(_TRAININGS)[:-_KEPT]:
                del _TRAININGS[old]
    return _train(task, training, cache)


def _cache(task: Task, design: TrainingDesign, inducing: int, lags: int) -> SurrogateCache:
    """A run keeps the key that it began with, as a model's token may differ in a new process."""
    choices = {"count": design.count, "length": design.length, "seed": design.seed}
    choices |= {"lags": lags} if lags > 1 else {}  # so that one lag finds what it always has
    earlier = of_type(task.rounds, PreparationRound)
    key = earlier[0].key if earlier else key_of(task.problem, choices | {"inducing": inducing})
    return SurrogateCache(task.folder or home_folder(), key)


def _simulate(
    task: Task, design: TrainingDesign, cache: SurrogateCache, rows: range
) -> SeriesRound:
    """Simulate a batch, unless a run that was abandoned has."""
    spent = max(task.spent, rows.stop)
    added = SeriesRound(
        key=cache.key,
        spent=spent,
        progress=SIMULATED * spent / task.budget,
        doing="Simulating the series to train on.",
    )
    if cache.series(rows) is not None:
        return added
    series, reasons, simulations = SeriesLibrary(design, cache.folder).batch(rows)
    cache.keep_series(rows, series)
    reason = reasons[0] if reasons else ""
    return replace(added, simulations=simulations, failed=len(reasons), reason=reason)


def _train(task: Task, training: Training, cache: SurrogateCache) -> TrainingRound | SurrogateRound:
    """Do the next stage of training; after the last, save the surrogate."""
    done, stages = of_type(task.rounds, TrainingRound), training.stages
    # A later stage's array replaces an earlier one's.
    state = {name: array for each in done for name, array in each.arrays.items()}
    if len(done) < len(stages):
        stage = stages[len(done)]
        changed: Mapping[str, Any] = stage.work(state)
        return TrainingRound(
            **changed,
            stage=len(done),
            key=cache.key,
            spent=task.spent,
            progress=SIMULATED + (TRAINED - SIMULATED) * (len(done) + 1) / (len(stages) + 1),
            doing=f"Training: {stage.doing}.",
        )
    surrogate = training.surrogate(state)
    cache.keep(surrogate)
    with _LOCK:
        _TRAININGS.pop(cache, None)
    return _surrogate_round(task, cache, surrogate, reused=False)


def _surrogate_round(
    task: Task, cache: SurrogateCache, surrogate: OneStepSurrogate, *, reused: bool
) -> SurrogateRound:
    return SurrogateRound(
        **vars(surrogate),
        reused=reused,
        key=cache.key,
        spent=task.spent,
        progress=TRAINED,
        doing="Finding the mode.",
    )
