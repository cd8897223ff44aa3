"""What every criterion is."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

import numpy as np

from abm_core.arrays import Floats
from calibration.objectives.base import OVERFLOWED
from calibration.problem import Problem
from calibration.settings import Configurable

_STORED_VALUES = 2_000_000  # of series, at once


class Measured(NamedTuple):
    """`values` is (points, measures), NaN for a failed point; `failures` has its reason."""

    values: Floats
    failures: dict[int, str]


class Criterion(Configurable, ABC):
    """A behaviour that a point has or lacks. A point whose simulation fails lacks it."""

    measures: ClassVar[tuple[str, ...]]  # the names of what it measures

    def unsuitable(self, problem: Problem) -> str:
        """Why it cannot judge a problem, as a sentence; empty if it can."""
        return ""

    @abstractmethod
    def measure(self, problem: Problem, points: Floats) -> Measured:
        """Simulate points of shape (n, d), in natural units."""

    @abstractmethod
    def margins(self, values: Floats, first: Floats) -> Floats:
        """By how much each point meets it: at least 0 if it does, and NaN if the point failed.

        `first` holds the measures of the first sample, for a criterion that is relative.
        """

    @abstractmethod
    def in_words(self, first: Floats) -> str:
        """What a point must have, such as "fitness at most 20"."""


def measure_series(
    problem: Problem,
    points: Floats,
    outputs: list[int],
    statistic: Callable[[Floats], Floats],
    undefined: str = OVERFLOWED,
) -> Measured:
    """Apply `statistic` to each point's series, of shape (repetitions, length, outputs)."""
    model, seeds, rows = problem.model, problem.experiment.seeds, problem.complete(points)
    batch = max(1, _STORED_VALUES // (len(seeds) * problem.length * len(model.outputs)))
    values, failures = [], {}
    for start in range(0, len(rows), batch):
        made = model.simulate(rows[start : start + batch], seeds, problem.length, problem.burn_in)
        for row, series in enumerate(made.series[..., outputs]):
            with np.errstate(all="ignore"):
                measured = statistic(series)
            if row in made.failures or not np.isfinite(series).all():
                failures[start + row] = made.failures.get(row, OVERFLOWED)
            elif not np.isfinite(measured).all():
                failures[start + row] = undefined
            values.append(measured * np.nan if start + row in failures else measured)
    return Measured(np.array(values), failures)
