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
from scipy.optimize import LinearConstraint, minimize
from scipy.spatial.distance import cdist

from abm_core.arrays import Floats
from calibration.emulators.gp import GaussianProcess, torch_session
from calibration.emulators.polytope import Polytope

_STARTS = 4
_FIRST_STEP = 0.05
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
        starts = self._best(candidates, _STARTS)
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
        return self._best(np.vstack([climbed.detach().numpy()[:, 0], starts]), 1)[0]

    def maximise_within(self, candidates: Floats, polytope: Polytope) -> Floats:
        """As `maximise`, under a polytope's linear constraints."""
        (start,) = self._best(candidates, 1)

        def cost(point: Floats, unit: float) -> tuple[float, Floats]:
            at = torch.tensor(point, requires_grad=True)
            value = -self.function(at[None, None]).sum() / unit
            return value.item(), torch.autograd.grad(value, at)[0].numpy()

        middle = polytope.matrix.sum(axis=1) / 2
        with torch_session():
            # SLSQP's first step is the gradient itself, and it is slow to back off a long one.
            unit = float(np.linalg.norm(cost(start, 1)[1])) / _FIRST_STEP or 1.0
            climbed = minimize(
                cost,
                start,
                args=(unit,),
                jac=True,
                method="SLSQP",
                constraints=LinearConstraint(polytope.matrix, middle - 0.5, middle + 0.5),
                options={"maxiter": 7},
            ).x
        # It meets the constraints only to a tolerance.
        return self._best(np.array([polytope.pull_in(climbed), start]), 1)[0]

    def _best(self, points: Floats, count: int) -> Floats:
        points = self._untried(points)
        return points[np.argsort(-self.score(points), kind="stable")[:count]]

    def _untried(self, points: Floats) -> Floats:
        """Drop points already simulated: with the same seeds they would teach nothing."""
        fresh = cdist(points, self.gp.points).min(axis=1) > 1e-9
        return points[fresh] if fresh.any() else points
