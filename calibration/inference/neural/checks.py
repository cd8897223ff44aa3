"""What simulations that a network never saw say of it: its coverage, and what data are usual."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from abm_core.arrays import Floats
from calibration.inference.neural.inputs import Singles
from calibration.inference.priors import Prior

_DRAWS = 399
_NEIGHBOURS = 100
_RIDGE = 0.1  # of each summary's variance among the neighbours
_USUAL = 0.995


@dataclass(frozen=True)
class HeldOutChecks:
    """The record of a training.

    Attributes:
        losses: (rounds,) the held-out loss after each.
        simulations, failed: how many it was given, and how many of those failed.
        trials: the simulations held out for the checks, apart from those behind `losses`.
        coverage: (d,) the share of their 95% intervals that held the truth.
        reference: (n, s) the summaries of some simulations that it learned from.
        usual_distance: from those, beyond which lies one held-out simulation in 200.
    """

    losses: Floats
    simulations: int
    failed: int
    trials: int
    coverage: Floats
    reference: Singles
    usual_distance: float

    @classmethod
    def of(
        cls,
        losses: list[float],
        simulations: int,
        failed: int,
        coverage: Floats,
        reference: Singles,
        held_out: Singles,
    ) -> Self:
        """Learn from the summaries of held-out simulations how far usual data lie."""
        distances = [_distance(each, reference) for each in held_out]
        # The largest of a few falls well short of the quantile.
        usual = float(np.quantile(distances, _USUAL)) * (1 + 10 / len(held_out))
        return cls(np.array(losses), simulations, failed, len(held_out), coverage, reference, usual)

    def novelty(self, summaries: Singles) -> float:
        """How far a data set's summaries (s,) lie from the simulations'. Above 1 is unusual."""
        return _distance(summaries, self.reference) / max(self.usual_distance, 1e-9)


def coverage_of(prior: Prior, truths: Floats, draw: Callable[[int, int], Floats]) -> Floats:
    """(d,) the share of intervals that hold their truth. `draw(row, count)` gives scores."""
    held = np.zeros(truths.shape, dtype=bool)
    for row, truth in enumerate(truths):
        scores = draw(row, _DRAWS)
        if len(points := prior.from_scores(scores[prior.allows_scores(scores)])):
            low, high = np.quantile(points, [0.025, 0.975], axis=0, method="inverted_cdf")
            held[row] = (low <= truth) & (truth <= high)
    return held.mean(axis=0)


def _distance(summaries: Singles, reference: Singles) -> float:
    """Mahalanobis's distance from the nearest simulations, in their own covariance.

    Simulations from a wide prior lie near a bent sheet, and data can be amid them but off it.
    """
    near = reference[np.argsort(np.square(reference - summaries).sum(axis=1))[:_NEIGHBOURS]]
    centre, spread = near.mean(axis=0, dtype=float), near.std(axis=0, dtype=float) + 1e-2
    others, gap = (near - centre) / spread, (summaries - centre) / spread
    # By Woodbury's identity, as there may be far more summaries than neighbours.
    gram = others @ others.T + _RIDGE * len(near) * np.eye(len(near))
    explained = others @ gap @ np.linalg.solve(gram, others @ gap)
    return float(np.sqrt(max(gap @ gap - explained, 0) / _RIDGE))
