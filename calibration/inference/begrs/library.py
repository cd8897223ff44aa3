"""A design's series, which a slow model simulates only once.

They outlive a training, so other lags, a larger budget and `neural` can all use them again.
A model file's are left to the cache of simulations, which knows when they are out of date.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from abm_core.arrays import Floats
from abm_core.threads import thread_count
from abm_core.workers import worker_count
from calibration.inference.archives import read_archive, training_key, write_archive
from calibration.inference.begrs.cache import FORMAT
from calibration.inference.begrs.design import TrainingDesign
from calibration.objectives.base import OVERFLOWED

WORTH_KEEPING = 0.05  # seconds a simulation
_OVERFLOW = 1e100


class SeriesBatch(NamedTuple):
    """Some of a design's series.

    Attributes:
        series: (rows, length, fitted outputs), NaN where one failed.
        reasons: one for each failure.
        simulations: how many had to be simulated.
    """

    series: Floats
    reasons: list[str]
    simulations: int


@dataclass(frozen=True)
class SeriesLibrary:
    """Keeps each series in a file of its own, as a larger design begins with a smaller one."""

    design: TrainingDesign
    folder: Path

    def batch(self, rows: range) -> SeriesBatch:
        """Read the series that are kept, and simulate the others."""
        ours = not self.design.problem.model.source
        series = {row: kept for row in rows if ours and (kept := self._read(row)) is not None}
        missing = [row for row in rows if row not in series]
        with ThreadPoolExecutor(max(thread_count(), worker_count())) as pool:
            made = dict(zip(missing, pool.map(self._simulate, missing), strict=True))
        # The quickest, as the first may have waited for a compiler.
        slow = min((seconds for *_, seconds in made.values()), default=0) > WORTH_KEEPING
        failures = {}
        for row, (series[row], failures[row], _) in made.items():
            if ours and slow and not failures[row]:
                write_archive(self._path(row), self._key, "simulations", {"series": series[row]})

        fitted = [self._outputs.index(each) for each in self.design.problem.experiment.outputs]
        values, reasons = np.array([series[row][:, fitted] for row in rows]), []
        for row, own in zip(rows, values, strict=True):
            if failures.get(row) or not (np.abs(own) < _OVERFLOW).all():
                own[:] = np.nan
                reasons.append(failures.get(row) or OVERFLOWED)
        return SeriesBatch(values, reasons, len(missing))

    @cached_property
    def _outputs(self) -> list[int]:
        """All that the model fits by default too, so that data with other columns are served."""
        problem = self.design.problem
        names = {*problem.model.fitted, *problem.outputs}
        return [place for place, each in enumerate(problem.model.outputs) if each.name in names]

    @cached_property
    def _key(self) -> str:
        choices = {"length": self.design.length, "seed": self.design.seed}
        return training_key(self.design.problem, FORMAT, choices, self._outputs)

    def _path(self, row: int) -> Path:
        return self.folder / "surrogates" / f"{self._key}.series" / f"{row}.npz"

    def _read(self, row: int) -> Floats | None:
        series = read_archive(self._path(row), self._key).get("series")
        sound = series is not None and series.shape == (self.design.length, len(self._outputs))
        return series if sound else None

    def _simulate(self, row: int) -> tuple[Floats, str, float]:
        """A series, why it failed if it did, and the seconds that it took."""
        design, problem, started = self.design, self.design.problem, time.perf_counter()
        point = problem.complete(problem.from_unit(design.units[[row]]))
        done = problem.model.simulate(point, [design.seeds[row]], design.length, problem.burn_in)
        failure = (done.failures.get(0) or OVERFLOWED) if done.failures else ""
        return done.series[0, 0][:, self._outputs], failure, time.perf_counter() - started
