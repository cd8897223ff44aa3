"""The `kde` likelihood, which `mcmc` and `emulated` share."""

from typing import cast

import numpy as np

from abm_core.arrays import Floats
from calibration.inference import suitability
from calibration.inference.base import Sampler, Tallied
from calibration.inference.draws import not_95
from calibration.objectives.kde import KDE, DensityScorer
from calibration.problem import Problem
from calibration.problem.sampling import allowed

KDE_CAVEAT = not_95(
    "the kernel likelihood treats the values as independent and a few frozen simulations as "
    "exact, so they can be far too narrow or in the wrong place",
    "Use synthetic-likelihood or neural instead",
)


class LikelihoodSampler(Sampler):
    """A method on the kernel likelihood, whatever the problem's own objective."""

    ignores_filter = True

    def unsuitable(self, problem: Problem) -> str:
        what = "compares distributions of values"
        return (
            suitability.needs_shape(self.name, problem, ("series", "sample"), what)
            or suitability.needs_variation(self.name, problem)
            or suitability.needs_order(self.name, problem)
        )

    def scored(self, problem: Problem) -> Problem:
        return _under_kde(problem)


class KernelLikelihood(Tallied):
    """The log likelihood of (n, d) natural points; minus infinity where one is impossible.

    Attributes:
        known: the answers so far by point, which are not simulated again.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = _under_kde(problem)
        self._scorer = cast(DensityScorer, self._problem.prepare())
        self.known: dict[tuple[float, ...], float] = {}

    def __call__(self, points: Floats) -> Floats:
        keys = list(map(tuple, self._problem.space.rounded(points).tolist()))
        if new := [key for key in dict.fromkeys(keys) if key not in self.known]:
            rows, logs = np.array(new), np.full(len(new), -np.inf)
            if (feasible := allowed(self._problem, rows)).any():
                logs[feasible] = self._simulated(rows[feasible])
            self.known |= zip(new, logs.tolist(), strict=True)
        return np.array([self.known[key] for key in keys])

    def _simulated(self, points: Floats) -> Floats:
        result = self._scorer.evaluate(self._problem.complete(points), singly=False)
        self._simulations += len(points) * self._problem.repetitions
        self._failed += len(result.failures)
        self._reason = next(iter(result.failures.values()), self._reason)
        return np.where(result.failed, -np.inf, -result.values)


def _under_kde(problem: Problem) -> Problem:
    return problem.replace(objective=KDE(), shape=problem.shape)


Likelihood = KernelLikelihood  # its earlier name, which users' samplers import
