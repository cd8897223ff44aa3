"""What evaluating some points gives."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from abm_core import InputError
from abm_core.arrays import Flags, Floats

RULED_OUT = "ruled out by the model's constraint"  # the reason given for an infeasible point
_STORED_VALUES = 2_000_000


@dataclass(frozen=True)
class Evaluation:
    """Fitness at n points. Every number of a failed point is NaN.

    Attributes:
        values: (n,) the fitness; lower is better.
        repetitions: (n, r) the fitness of each repetition on its own.
        residuals: (n, groups, m) or None. Fitness is the mean (or median) over groups of the
            sum of their squares. There is a group for each target series.
        failures: the reason, by row, for each point that failed.

    Example:
        >>> from fitscape import Problem
        >>> evaluation = Problem("ar1", length=200, repetitions=3).evaluate([[0.2], [0.9]])
        >>> evaluation.values.shape, evaluation.repetitions.shape
        ((2,), (2, 3))
        >>> evaluation.failed.tolist()
        [False, False]
    """

    values: Floats
    repetitions: Floats
    residuals: Floats | None
    failures: Mapping[int, str]

    @property
    def failed(self) -> Flags:
        """(n,) whether each point failed."""
        return np.isnan(self.values)

    @property
    def ruled_out(self) -> Flags:
        """(n,) whether each point was infeasible, and so failed without being simulated."""
        return np.array(
            [self.failures.get(row) == RULED_OUT for row in range(len(self.values))], bool
        )

    def among_ruled_out(self, feasible: Flags) -> "Evaluation":
        """Put its points back among infeasible ones, where `feasible` is true."""

        def widened(values: Floats) -> Floats:
            every = np.full((len(feasible), *values.shape[1:]), np.nan)
            every[feasible] = values
            return every

        places = np.flatnonzero(feasible).tolist()
        failures = dict.fromkeys(np.flatnonzero(~feasible).tolist(), RULED_OUT)
        failures |= {places[row]: reason for row, reason in self.failures.items()}
        residuals = None if self.residuals is None else widened(self.residuals)
        return Evaluation(widened(self.values), widened(self.repetitions), residuals, failures)


def joined(parts: Sequence[Evaluation]) -> Evaluation:
    """Put evaluations end to end."""
    starts = np.cumsum([0, *(len(part.values) for part in parts[:-1])]).tolist()
    residuals = [part.residuals for part in parts if part.residuals is not None]
    return Evaluation(
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.repetitions for part in parts]),
        np.concatenate(residuals) if residuals else None,
        {
            start + row: reason
            for start, part in zip(starts, parts, strict=True)
            for row, reason in part.failures.items()
        },
    )


def in_batches(score: Callable[[Floats], Evaluation], points: Floats, stored: int) -> Evaluation:
    """Score few enough points at a time to bound the memory, if each has `stored` values."""
    size = max(1, _STORED_VALUES // stored)
    starts = range(0, max(1, len(points)), size)
    return joined([score(points[start : start + size]) for start in starts])


def mean_square(residuals: Floats) -> Floats:
    """The usual fitness of residuals (..., groups, m): their squared length, averaged."""
    return np.square(residuals).sum(axis=-1).mean(axis=-1)


def all_failed(reasons: Iterable[str]) -> InputError:
    """Word the error for a region in which no simulation works."""
    commonest = Counter(reasons).most_common(1)[0][0].rstrip(".")
    if commonest == RULED_OUT:
        return InputError(
            "The model's constraint rules out every point tried in this region: "
            "move the bounds or change the fixed values."
        )
    return InputError(
        f"Every simulation in this region failed ({commonest}): "
        "move the bounds or change the fixed values."
    )
