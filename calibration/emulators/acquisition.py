"""BoTorch's acquisition functions, turned to minimise, and their maximisation."""

import warnings
from collections.abc import Callable

import numpy as np
import torch
from botorch.acquisition import (
    AcquisitionFunction,
    LogExpectedImprovement,
    UpperConfidenceBound,
)
from botorch.acquisition.analytic import LogProbabilityOfImprovement
from botorch.generation import gen_candidates_scipy
from botorch.sampling.pathwise import draw_matheron_paths
from scipy.spatial.distance import cdist

from abm_core.arrays import Floats
from calibration.emulators.gp import GaussianProcess, torch_session

_STARTS = 4
_CLIMB = {"maxiter": 15, "factr": 1e11}


class _ThompsonSample(AcquisitionFunction):
    """Minus one whole function drawn from the posterior."""

    def __init__(self, gp: GaussianProcess, seed: int) -> None:
        super().__init__(gp.model)
        with torch.random.fork_rng(devices=[]), torch.no_grad():
            torch.manual_seed(seed)
            self.path = draw_matheron_paths(gp.model, torch.Size([1]))

    def forward(self, X: torch.Tensor) -> torch.Tensor:  # noqa: N803  (BoTorch's name)
        value: torch.Tensor = self.path(X[:, 0])
        return -value[0]


class Acquisition:
    """How attractive each point is as the next to simulate.

    Args:
        name: a key of `ACQUISITIONS`.
        exploration: standard deviations below the mean, for the confidence bound.
        seed: decides the Thompson sample.
        success: the chance that a simulation works, where some have failed.
    """

    def __init__(
        self,
        gp: GaussianProcess,
        name: str,
        *,
        exploration: float = 2.0,
        seed: int = 0,
        success: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self.gp, self.success = gp, success
        self.measures_improvement = name in ("ei", "pi")
        best = torch.tensor(gp.values.min())
        with torch_session():
            self.function: AcquisitionFunction
            if name == "ei":
                self.function = LogExpectedImprovement(gp.model, best, maximize=False)
            elif name == "pi":
                self.function = LogProbabilityOfImprovement(gp.model, best, maximize=False)
            elif name == "ucb":
                beta = torch.tensor(exploration**2, dtype=torch.float64)
                self.function = UpperConfidenceBound(gp.model, beta, maximize=False)
            else:
                self.function = _ThompsonSample(gp, seed)

    def score(self, points: Floats) -> Floats:
        """What is maximised: the log of EI or PI, or minus the bound or the sample."""
        score = self.gp.map(self.function, points)
        if self.success is None:
            return score
        chance = self.success(points)
        if self.measures_improvement:
            return score + np.log(chance)
        return chance * score - (1 - chance) * self.gp.values.max()

    def value(self, points: Floats) -> Floats:
        """What is drawn: EI or PI, or the bound or the sample, in the GP's units."""
        score = self.score(points)
        return np.exp(score) if self.measures_improvement else -score

    def maximise(self, candidates: Floats, low: Floats, high: Floats) -> Floats:
        """Climb from the best candidates, within a box, and return the best point found."""
        candidates = self._untried(candidates)
        starts = candidates[np.argsort(-self.score(candidates))[:_STARTS]]
        # BoTorch forces its warning about a stalled climb past any filter, and any gain will do.
        with torch_session(), warnings.catch_warnings(record=True):
            climbed, _ = gen_candidates_scipy(
                torch.tensor(starts)[:, None, :],
                self.function,
                torch.tensor(low),
                torch.tensor(high),
                options=_CLIMB,
            )
        # The climb ignores failures, so the starts stay in the running.
        finalists = self._untried(np.vstack([climbed.detach().numpy()[:, 0], starts]))
        best: Floats = finalists[np.argmax(self.score(finalists))]
        return best

    def _untried(self, points: Floats) -> Floats:
        """Drop points already simulated: with the same seeds they would teach nothing."""
        fresh = cdist(points, self.gp.points).min(axis=1) > 1e-9
        return points[fresh] if fresh.any() else points
