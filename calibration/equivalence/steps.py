"""The test of two models' paths, step by step (Cox and Lee 2008)."""

from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats, Integers
from calibration.equivalence.cells import ROUNDING

RELABELLINGS = 1000


@dataclass(frozen=True, eq=False)
class StepTest:
    """Two models' runs at one point.

    Attributes:
        steps: those that were compared.
        bands: (2 models, 3, steps, outputs) the 2.5% quantile, the mean and the 97.5% quantile.
        p_values: (steps, outputs), adjusted for how many there are.
    """

    steps: Integers
    bands: Floats
    p_values: Floats

    @classmethod
    def of(
        cls, steps: Integers, first: Floats, second: Floats, rng: np.random.Generator
    ) -> "StepTest":
        """Test runs of shape (runs, steps, outputs)."""
        bands = [
            [np.quantile(runs, 0.025, axis=0), runs.mean(axis=0), np.quantile(runs, 0.975, axis=0)]
            for runs in (first, second)
        ]
        pooled = np.concatenate([first, second]).reshape(len(first) + len(second), -1)
        chances = adjusted_p_values(pooled, len(first), rng)
        return cls(steps, np.array(bands), chances.reshape(first.shape[1:]))


def adjusted_p_values(pooled: Floats, count: int, rng: np.random.Generator) -> Floats:
    """For each column of runs (n, m), of which the first `count` are one model's.

    It is the share of relabellings of whole runs whose largest |t| reaches the column's own.
    """
    varies = np.ptp(pooled, axis=0) > ROUNDING * np.abs(pooled).max(axis=0)
    chances = np.ones(pooled.shape[1])
    if varies.any():
        true = np.arange(len(pooled)) < count
        labels = np.vstack([true, rng.permuted(np.tile(true, (RELABELLINGS - 1, 1)), axis=1)])
        sizes = np.abs(welch(pooled[:, varies], labels.astype(float)))
        chances[varies] = (sizes.max(axis=1)[:, None] >= sizes[0] * (1 - ROUNDING)).mean(axis=0)
    return chances


def welch(pooled: Floats, labels: Floats) -> Floats:
    """(k, m) Welch's t between the runs labelled 1 and those labelled 0, for each of k rows."""
    scores = (pooled - pooled.mean(axis=0)) / pooled.std(axis=0)
    count, total = labels[0].sum(), len(pooled)
    sums, squares = labels @ scores, labels @ np.square(scores)
    # The scores add up to 0 and their squares to `total`, which gives the other side's.
    variance = sum(
        (own - np.square(sums) / size) / (size - 1) / size
        for own, size in ((squares, count), (total - squares, total - count))
    )
    return np.asarray(
        sums * (1 / count + 1 / (total - count)) / np.sqrt(np.maximum(variance, 1e-12))
    )
