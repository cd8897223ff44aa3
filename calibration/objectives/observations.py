"""A target path as it was observed, and the standard error of each observation.

Errors that are not stated are estimated from how far each value lies off its neighbours' line. For
a random model they are what of that scatter exceeds twice the model's own, and at least 2% of the
path's standard deviation.
"""

from dataclasses import dataclass, field

import numpy as np

from abm_core import InputError
from abm_core.arrays import Floats, Integers
from abm_core.paths import Gauge, PathModel, is_deterministic
from abm_core.seeds import Stream, generator, simulation_seeds
from calibration.objectives.experiment import Experiment

MEDIAN_DEVIATION = 0.6745  # of a standard normal
_USUAL_ERROR = 0.05  # of a synthetic path's spread, when nothing states the errors
_LEAST_ERROR = 1e-3  # of the data's spread, when they are estimated
LEAST_RANDOM_ERROR = 0.02  # the same for a random model, whose few runs may all agree by chance
_LARGEST = 1e100


@dataclass(frozen=True, eq=False)
class Observations:
    """Values and their errors, each (rows, outputs).

    Attributes:
        estimated: whether nothing stated the errors, so that the data's scatter stands in.
        steps: (rows,) the step that each is matched to; by default 0, 1, 2 and so on. In a panel
            they start again with each unit.
        units: (rows,) the unit of a panel that each belongs to, from 0.
    """

    values: Floats
    errors: Floats
    estimated: bool = False
    steps: Integers = field(default_factory=lambda: np.arange(0))
    units: Integers = field(default_factory=lambda: np.arange(0))

    def __post_init__(self) -> None:
        if not len(self.steps):
            object.__setattr__(self, "steps", np.arange(len(self.values)))
        if not len(self.units):
            object.__setattr__(self, "units", np.zeros(len(self.values), dtype=np.int64))
        if not (self.errors > 1 / _LARGEST).all():
            raise InputError(
                "An observation at 0 has no relative error: set absolute_error above 0 as well."
            )

    @property
    def length(self) -> int:
        """How many steps a simulation needs."""
        return int(self.steps.max()) + 1


def observe(experiment: Experiment, stated: Gauge) -> Observations:
    """Take the data within the first `length` steps, or read the true path with errors added."""
    within = experiment.steps < experiment.length
    path, steps = experiment.target[0][within], experiment.steps[within]
    units = np.repeat(np.arange(len(experiment.sizes)), experiment.sizes)[within]
    if np.abs(path).max() > _LARGEST:
        raise InputError("The target is too large to square: rescale it.")
    data, random = experiment.data, is_deterministic(experiment.model) is False
    if any(stated):
        errors = stated.errors(path)
    elif data is not None and data.errors is not None:
        errors = data.errors[within]
    elif data is not None or random:
        scatter = _unexplained(experiment, path, steps) if random else _scatter(path, steps)
        least = (LEAST_RANDOM_ERROR if random else _LEAST_ERROR) * _spread(path)
        errors = np.broadcast_to(np.maximum(scatter, least), path.shape)
        return Observations(path, errors, True, steps, units)
    elif isinstance(experiment.model, PathModel):
        errors = experiment.model.gauge.errors(path)
    else:
        errors = np.broadcast_to(_USUAL_ERROR * _spread(path), path.shape)
    if data is None:
        shocks = generator(experiment.seed, Stream.TARGET, 1).standard_normal(path.shape)
        path = path + errors * shocks
    return Observations(path, errors, False, steps, units)


def _scatter(path: Floats, steps: Integers) -> Floats:
    """(outputs,) the size of the errors, from how far each value lies off its neighbours' line.

    That removes a smooth path, however uneven the times (Gasser et al. 1986).
    """
    before, after = np.diff(steps)[:-1], np.diff(steps)[1:]
    inner = np.flatnonzero((before > 0) & (after > 0))  # not across two units of a panel
    if not len(inner):
        return np.zeros(path.shape[1])
    share = (after[inner] / (before[inner] + after[inner]))[:, None]
    line = share * path[inner] + (1 - share) * path[inner + 2]
    misses = (path[inner + 1] - line) / np.sqrt(1 + share**2 + (1 - share) ** 2)
    return np.median(np.abs(misses), axis=0) / MEDIAN_DEVIATION


def _unexplained(experiment: Experiment, path: Floats, steps: Integers) -> Floats:
    """The part of the data's scatter that a random model cannot make by itself.

    Counted as an error too, the model's own noise would be estimated too low. So a scatter counts
    only beyond twice the largest of the model's, at its fixed values and two other settings.
    """
    if experiment.data is None:
        return np.zeros(path.shape[1])
    model, reference = experiment.model, experiment.reference_point
    low, high = np.array([(each.low, each.high) for each in model.parameters], dtype=float).T
    moves = np.array([not (each.discrete or each.constant) for each in model.parameters])
    rows = np.array(
        [reference, *(np.where(moves, low + s * (high - low), reference) for s in (0.25, 0.75))]
    )
    own = np.zeros(path.shape[1])
    for row in rows[model.feasible(rows)]:
        run = experiment.imitate(row, simulation_seeds(experiment.seed, 1)[0])[
            experiment.steps < experiment.length
        ]
        if (np.abs(run) < _LARGEST).all():
            own = np.maximum(own, _scatter(run, steps))
    return np.sqrt(np.maximum(np.square(_scatter(path, steps)) - np.square(2 * own), 0))


def _spread(path: Floats) -> Floats:
    return np.where(np.ptp(path, axis=0) > 1 / np.sqrt(_LARGEST), path.std(axis=0), 1.0)
