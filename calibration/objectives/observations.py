"""A target path as it was observed, and the standard error of each observation."""

from dataclasses import dataclass

import numpy as np

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.datasets import Dataset
from abm_core.paths import Gauge, PathModel
from abm_core.seeds import Stream, generator
from calibration.objectives.experiment import Experiment

MEDIAN_DEVIATION = 0.6745  # of a standard normal
_USUAL_ERROR = 0.05  # of a synthetic path's spread, when nothing states the errors
_LEAST_ERROR = 1e-3  # of the data's spread, when they are estimated
_LARGEST = 1e100


@dataclass(frozen=True, eq=False)
class Observations:
    """Values and their errors, each (steps, outputs).

    Attributes:
        estimated: whether nothing stated the errors, so that the data's scatter stands in.
    """

    values: Floats
    errors: Floats
    estimated: bool = False

    def __post_init__(self) -> None:
        if not (self.errors > 1 / _LARGEST).all():
            raise InputError(
                "An observation at 0 has no relative error: set absolute_error above 0 as well."
            )


def observe(experiment: Experiment, stated: Gauge) -> Observations:
    """Take the data's first `length` values, or read the true path with errors added."""
    path, source = experiment.target[0, : experiment.length], experiment.target_source
    if np.abs(path).max() > _LARGEST:
        raise InputError("The target is too large to square: rescale it.")
    if not isinstance(source, Dataset):
        if any(stated):
            errors = stated.errors(path)
        elif isinstance(experiment.model, PathModel):
            errors = experiment.model.gauge.errors(path)
        else:
            errors = np.broadcast_to(_USUAL_ERROR * _spread(path), path.shape)
        shocks = generator(experiment.seed, Stream.TARGET, 1).standard_normal(path.shape)
        return Observations(path + errors * shocks, errors)
    if any(stated):
        return Observations(path, stated.errors(path))
    if (known := source.errors) is not None:
        return Observations(path, known[: len(path)])
    return Observations(path, np.broadcast_to(_scatter(path), path.shape), estimated=True)


def _scatter(path: Floats) -> Floats:
    """Second differences remove a smooth path, and leave six times the errors' variance."""
    scatter = np.median(np.abs(np.diff(path, 2, axis=0)), axis=0) / MEDIAN_DEVIATION / np.sqrt(6)
    return np.maximum(scatter, _LEAST_ERROR * _spread(path))


def _spread(path: Floats) -> Floats:
    return np.where(np.ptp(path, axis=0) > 1 / np.sqrt(_LARGEST), path.std(axis=0), 1.0)
