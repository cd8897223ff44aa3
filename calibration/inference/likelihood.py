"""The `kde` likelihood, which `mcmc` and `emulated` share."""

from typing import cast

import numpy as np

from abm_core.arrays import Floats
from abm_core.paths import needs_noise
from calibration.inference.base import Sampler, Tallied
from calibration.objectives.kde import KDE, DensityScorer
from calibration.problem import Problem


class LikelihoodSampler(Sampler):
    """A method on the kernel likelihood, whatever the problem's own objective."""

    def unsuitable(self, problem: Problem) -> str:
        return needs_noise(self.name, problem.model)

    def scored(self, problem: Problem) -> Problem:
        return problem.replace(objective=KDE())


class KernelLikelihood(Tallied):
    """The log likelihood of (n, d) natural points; minus infinity where a simulation fails."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem.replace(objective=KDE())
        self._scorer = cast(DensityScorer, self._problem.prepare())

    def __call__(self, points: Floats) -> Floats:
        result = self._scorer.evaluate(self._problem.complete(points), singly=False)
        self._simulations += len(points) * self._problem.repetitions
        self._failed += len(result.failures)
        self._reason = next(iter(result.failures.values()), self._reason)
        return np.where(result.failed, -np.inf, -result.values)


Likelihood = KernelLikelihood  # its earlier name, which users' samplers import
