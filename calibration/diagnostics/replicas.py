"""Data sets like the target, simulated at one point, which show how far chance moves the gaps."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from abm_core.arrays import Floats
from abm_core.paths import is_deterministic
from abm_core.seeds import Stream, generator
from calibration.objectives.experiment import Experiment

FEWEST = 19  # with fewer, no p-value can reach 5%
_AT_ONCE = 20
_SEEDS, _NOISE = 4, 5  # uses of the checks' stream
_SMALLEST_GROUP = 0.1  # of the runs
_APART = 3.0  # standard deviations, of each of two groups


class Replicas(ABC):
    """What every shape of target offers the checks, at any row of every parameter.

    Gaps are vectors (m,), weighted as the objective weights them, and the estimate makes them
    short. Their covariance is never formed, as a path's would be vast: `errors` measures it along
    the few directions that are asked for.
    """

    labels: list[str]  # of the gaps

    def __init__(self, experiment: Experiment, row: Floats, count: int) -> None:
        self.experiment, self.row = experiment, row
        self.random = is_deterministic(experiment.model) is False
        seeds = generator(experiment.seed, Stream.CHECKS, _SEEDS).integers(2**31, size=count)
        self.seeds: list[int] = seeds[: count if self.random else 1].tolist()
        self._done: list[Floats] = []

    def simulating(self, *others: Self) -> Iterator[float]:
        """Simulate whatever is left, yielding the share done. Any other use does this at once.

        `others`, from `at` and as far along, are simulated in the same batches, which is quicker.
        """
        group = (self, *others)
        rows = np.array([each.row for each in group])
        while (start := len(self._done) * _AT_ONCE) < len(self.seeds):
            seeds = self.seeds[start : start + _AT_ONCE]
            for each, runs in zip(group, self._simulate(rows, seeds), strict=True):
                if not len(runs):  # one seed that fails takes its whole batch with it
                    singly = (self._simulate(each.row[None], [seed])[0] for seed in seeds)
                    runs = np.concatenate(list(singly))
                each._done.append(runs)
            yield (start + len(seeds)) / len(self.seeds)

    @cached_property
    def runs(self) -> Floats:
        """(k, ...) the runs that worked."""
        for _ in self.simulating():
            pass
        return np.concatenate(self._done)

    @property
    def enough(self) -> bool:
        """Whether enough runs worked for a test."""
        return len(self.runs) >= (FEWEST if self.random else 1)

    @property
    def degrees(self) -> float:
        """Of the Student's t that allows for `errors` being estimated."""
        return max(len(self.runs) - 1, 3) if self.random else math.inf

    @property
    def assumed(self) -> list[str]:
        """The gaps whose error is a guess, as neither the target nor the model gives one."""
        return []

    @property
    def in_two_groups(self) -> bool:
        """Whether the runs are of two kinds, as when some die out, so that none is the average."""
        return False

    @property
    def between_groups(self) -> bool:
        """Whether they are, and the target is of neither kind."""
        return False

    @abstractmethod
    def at(self, row: Floats) -> Self:
        """The same at another row, under the same seeds."""

    @abstractmethod
    def _simulate(self, rows: Floats, seeds: Sequence[int]) -> list[Floats]:
        """For each row, (seeds, ...) a run for each seed; or (0, ...) if any of them fails."""

    @property
    @abstractmethod
    def target(self) -> Floats:
        """(1, ...) the target, in the form that `misfit` takes."""

    @property
    @abstractmethod
    def as_targets(self) -> Floats:
        """(k, ...) the replicas in that form. There are none if theory gives their law."""

    @abstractmethod
    def gaps_to(self, targets: Floats) -> Floats:
        """(k, m) the gaps between the mean of all the runs and each of some targets."""

    def misfit(self, targets: Floats, moves: Floats | float = 0.0) -> Floats:
        """(k,) the fitness of all the runs for each target, if the gaps are moved by (k, m)."""
        return np.asarray(np.square(self.gaps_to(targets) + moves).sum(axis=-1))

    def widening(self, slopes: Floats) -> Floats:
        """(d,) how many times the model's variance the target itself shows, for each parameter."""
        return np.ones(slopes.shape[1])

    @property
    @abstractmethod
    def steady_gaps(self) -> Floats:
        """(m,) the target's gaps to the mean of all the runs, which no search has made lucky."""

    @abstractmethod
    def expected_gaps(self, other: Self) -> Floats:
        """(m,) the mean of `steady_gaps`, if the target came from another row."""

    @abstractmethod
    def errors(self, directions: Floats, *, steady: bool = False) -> Floats:
        """(n,) the standard error of each row (m,) times the gaps, if this row is the truth.

        The gaps are those of the problem's own few repetitions, or else `steady_gaps`.
        """

    def estimate_errors(self, slopes: Floats, *, steady: bool = False) -> Floats:
        """(d,) the standard errors of parameters that are fitted with these slopes (m, d)."""
        return self.errors(influence_of(slopes), steady=steady)

    @property
    @abstractmethod
    def gap_errors(self) -> Floats:
        """(m,) the standard error of each gap by itself."""

    @abstractmethod
    def outcomes(self, rows: Floats, seeds: Sequence[int], length: int | None = None) -> Floats:
        """(n, seeds, m) values whose mean over seeds moves as the gaps do. NaN where they fail."""

    def _rng(self, use: int = 0) -> np.random.Generator:
        return generator(self.experiment.seed, Stream.CHECKS, _NOISE + use)


def influence_of(slopes: Floats) -> Floats:
    """(d, m) the pseudo-inverse of a Jacobian. An estimate moves by minus that times the gaps."""
    # With columns of one size, the pseudo-inverse does not drop a parameter for its units.
    sizes = np.maximum(np.linalg.norm(slopes, axis=0), 1e-300)
    return np.asarray(np.linalg.pinv(slopes / sizes, rtol=1e-9) / sizes[:, None])


def empty_stretches(values: Floats) -> Floats:
    """(m, 2) the stretch between two clear groups in each column of (k, m); NaN if it has none.

    Ends are moved inwards by each group's own reach.
    """
    found = np.full((values.shape[1], 2), np.nan)
    fewest = max(3, round(_SMALLEST_GROUP * len(values)))
    if len(values) < FEWEST:
        return found
    for place, column in enumerate(np.sort(values, axis=0).T):
        cut = fewest + int(np.diff(column[fewest - 1 : 1 - fewest]).argmax())
        lower, upper = column[:cut], column[cut:]
        ends = lower[-1] + _APART * lower.std(), upper[0] - _APART * upper.std()
        # A count or a median takes few values, and the spaces between those mean nothing.
        if ends[0] < ends[1] and len(np.unique(column)) > len(column) / 4:
            found[place] = ends
    return found


def rank_p_value(observed: float, simulated: Floats) -> float:
    """The chance of a statistic at least as large, among those of the replicas."""
    return float(1 + np.count_nonzero(simulated >= observed)) / (1 + len(simulated))
