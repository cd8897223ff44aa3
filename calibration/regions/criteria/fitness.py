"""A good fit: fitness under a given threshold, or among the best."""

from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats
from calibration.problem import Problem
from calibration.regions.criteria.base import Criterion, Measured
from calibration.settings import setting


class _OnFitness(Criterion):
    measures = ("fitness",)

    def measure(self, problem: Problem, points: Floats) -> Measured:
        evaluation = problem.evaluate(points)
        return Measured(evaluation.values[:, None], dict(evaluation.failures))


@dataclass(frozen=True, kw_only=True)
class FitnessBelow(_OnFitness):
    name = "fitness"
    title = "Fitness below a threshold"
    summary = "A point counts if the objective gives it no more than the threshold."

    threshold: float = setting(20.0, "Threshold", limits=(-1e300, 1e300))

    def margins(self, values: Floats, first: Floats) -> Floats:
        return self.threshold - values[:, 0]

    def in_words(self, first: Floats) -> str:
        return f"fitness at most {self.threshold:.4g}"


@dataclass(frozen=True, kw_only=True)
class BestShare(_OnFitness):
    name = "best-share"
    title = "Among the best fits"
    summary = (
        "Fitness below a threshold that the first sample sets, so that a given share of its "
        "simulations, of those that work, pass."
    )

    share: float = setting(0.2, "Share that passes", limits=(0.01, 0.99))

    def threshold(self, first: Floats) -> float:
        """The fitness that the share is within; NaN until a simulation has worked."""
        return float(np.quantile(first, self.share)) if len(first) else np.nan

    def margins(self, values: Floats, first: Floats) -> Floats:
        return self.threshold(first) - values[:, 0]

    def in_words(self, first: Floats) -> str:
        best = f"the best {self.share:.0%}"
        if not len(first):
            return f"fitness among {best}"
        return f"fitness at most {self.threshold(first):.4g} ({best} of the first sample)"
