"""What ABC compares under `path-gap`: one fresh path against the target's.

The distance is the objective's own. The adjustment, which is ours, regresses on each output's mean
gap in a few blocks of steps.
"""

from functools import lru_cache

import numpy as np

from abm_core.arrays import Floats
from abm_core.seeds import Stream, simulation_seeds
from calibration.inference.observed import observed_target
from calibration.objectives.experiment import Experiment
from calibration.objectives.path_gap import PathGap, mean_gap, ranges_of
from calibration.problem import Problem

_BLOCKS = 8
_RUNS = 8  # that show how far apart chance alone puts two paths


def by_path_gap(problem: Problem) -> bool:
    """Whether ABC's distance is the problem's own objective, rather than one between moments."""
    return isinstance(problem.objective, PathGap)


class PathSummary:
    """Sums up a path's gaps in a vector whose length is `path-gap`'s distance.

    It holds the mean gap of each output in each of eight blocks of steps, on which draws are
    adjusted. Those are weighted so that they never exceed the distance, and a last entry makes up
    the rest.
    """

    def __init__(self, problem: Problem) -> None:
        self._target, setup = observed_target(problem), problem.experiment
        assert self._target.values is not None
        within = np.flatnonzero(setup.steps < setup.length)
        self._rows = within[np.argsort(setup.steps[within], kind="stable")]
        self._values = self._target.values[self._rows]
        self._ranges = ranges_of(self._values, setup.output_names)
        blocks = min(_BLOCKS, len(within))
        self._starts = np.arange(blocks) * len(within) // blocks
        self.size = blocks * len(setup.outputs) + 1

    def measure(self, on: Experiment, row: Floats, seed: int) -> tuple[Floats, str]:
        """Simulate `on`'s model, and return the (size,) vector and why it failed if it did."""
        path = self._path(on, row, seed)
        if not np.isfinite(path).all():
            return np.full(self.size, np.nan), self._target.measure(on, row, seed)[1]
        with np.errstate(all="ignore"):
            gaps = (path - self._values) / self._ranges
            blocks = np.add.reduceat(gaps, self._starts).ravel() / len(gaps)
            rest = np.square(mean_gap(gaps)) - blocks @ blocks
            return np.append(blocks, np.sqrt(np.maximum(rest, 0))), ""

    def chance_gap(self, on: Experiment, row: Floats) -> float:
        """The median distance between two runs at one row; infinite if too few of them work."""
        seeds = simulation_seeds(on.seed, _RUNS, Stream.SPREAD)
        paths = np.array([self._path(on, row, seed) for seed in seeds])
        paths = paths[np.isfinite(paths).all(axis=(1, 2))] / self._ranges
        first, second = np.triu_indices(len(paths), 1)
        return float(np.median(mean_gap(paths[first] - paths[second]))) if len(first) else np.inf

    def _path(self, on: Experiment, row: Floats, seed: int) -> Floats:
        return self._target.simulate(on, row, seed)[self._rows]


@lru_cache(maxsize=16)
def chance_gap(problem: Problem, point: tuple[float, ...]) -> float:
    """`PathSummary.chance_gap` at a point; infinite without the model."""
    if problem.model.unavailable:
        return np.inf
    return PathSummary(problem).chance_gap(problem.experiment, problem.complete(point)[0])


def regressors(problem: Problem, gaps: Floats) -> Floats:
    """Those columns of ABC's gaps (n, m) that would be 0 on average at the true values."""
    return gaps[:, :-1] if by_path_gap(problem) else gaps
