"""Data sets laid out as the target is, and what names that layout."""

import hashlib
from typing import NamedTuple

import numpy as np

from abm_core.arrays import Floats, Integers
from abm_core.statistics import Filter
from calibration.inference.observed import observed_target
from calibration.inference.rows import for_each_row
from calibration.objectives.base import OVERFLOWED
from calibration.objectives.msm import MSM
from calibration.problem import Problem

_LARGEST = 1e100


class SimulatedData(NamedTuple):
    """Some data sets (n, rows, outputs), NaN where one failed, and why one of them did."""

    data: Floats
    reason: str

    @property
    def worked(self) -> np.ndarray:
        """(n,) which did not fail."""
        return ~np.isnan(self.data[:, 0, 0])


class DataSimulator:
    """Simulates as ABC does, errors of observation included, and applies the objective's filter.

    Attributes:
        sizes: the rows of each unit, once filtered. Published numbers are one row.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem, own = problem, problem.objective
        self._observed = observed_target(problem) if problem.shape in ("path", "numbers") else None
        self._filter = Filter()
        if isinstance(own, MSM):
            self._filter = Filter(own.filter, own.smoothing, own.shortest_cycle, own.longest_cycle)
        left = (size - self._filter.dropped for size in problem.experiment.sizes)
        self.sizes = (1,) if problem.shape == "numbers" else tuple(n for n in left if n > 0)

    @property
    def target(self) -> Floats:
        """(1, rows, outputs) the data themselves."""
        if self._observed is None:
            return self._filtered(self._problem.experiment.target[0])[None]
        if self._problem.shape == "numbers" or self._observed.values is None:
            return self._observed.moments[None, None]
        return self._filtered(self._observed.values)[None]

    @property
    def layout(self) -> list[object]:
        """All that two targets must share for one network to answer both, as JSON data."""
        problem, setup = self._problem, self._problem.experiment
        arrays: list[np.ndarray | None] = [setup.steps]
        described: list[object] = [problem.shape, setup.sizes, repr(self._filter)]
        if (observed := self._observed) is not None:
            arrays += [observed.errors, observed.moment_errors]
            if problem.shape == "numbers":
                described += [observed.scorer.objective.moments, observed.scorer.objective.rolling]
        joined = np.concatenate([each.ravel().astype("<f8") for each in arrays if each is not None])
        return [*described, hashlib.sha256(joined.tobytes()).hexdigest()]

    def simulate(self, points: Floats, seeds: Integers) -> SimulatedData:
        """Simulate each of some points (n, d) under a seed of its own."""
        rows, own_seeds = self._problem.complete(points), seeds.tolist()
        data = np.empty((len(rows), *self.target.shape[1:]))

        def simulate(row: int) -> str:
            data[row] = self._one(rows[row], own_seeds[row])
            return ""

        for_each_row(simulate, len(rows))
        failed = np.flatnonzero(~(np.abs(data) < _LARGEST).all(axis=(1, 2)))
        data[failed] = np.nan
        if not len(failed):
            return SimulatedData(data, "")
        # Only measuring gives a failure's reason.
        target, first = observed_target(self._problem), failed[0]
        _, reason = target.measure(self._problem.experiment, rows[first], own_seeds[first])
        return SimulatedData(data, reason or OVERFLOWED)

    def of_series(self, series: Floats, reason: str) -> SimulatedData:
        """Take series (n, steps, outputs) of the target's length that are simulated already."""
        data, worked = np.full((len(series), *self.target.shape[1:]), np.nan), ~np.isnan(series)
        for row in np.flatnonzero(worked.all(axis=(1, 2))):
            data[row] = self._filtered(series[row])
        return SimulatedData(data, reason)

    def _one(self, row: Floats, seed: int) -> Floats:
        setup = self._problem.experiment
        if self._observed is None:
            return self._filtered(setup.imitate(row, seed))
        if self._problem.shape == "numbers":
            return self._observed.measure(setup, row, seed)[0]
        return self._filtered(self._observed.simulate(setup, row, seed))

    def _filtered(self, values: Floats) -> Floats:
        if self._filter.kind == "none":
            return values
        units = np.split(values, np.cumsum(self._problem.experiment.sizes)[:-1])
        return np.vstack([self._filter.apply(unit) for unit in units])
