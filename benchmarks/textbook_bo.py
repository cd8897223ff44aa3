"""The loop of BoTorch's tutorials: at each step a new default GP, fitted from nothing."""

import warnings

import numpy as np
import torch
from botorch.acquisition import LogExpectedImprovement
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from gpytorch.mlls import ExactMarginalLogLikelihood

from abm_core.arrays import Floats
from calibration import Problem


def search(problem: Problem, initial: Floats, budget: int, seed: int) -> float:
    """Return the lowest fitness found, starting from some points on the unit cube."""
    torch.manual_seed(seed)
    points = initial
    values = problem.evaluate(problem.from_unit(points)).values
    while len(values) < budget:
        point = _propose(points, values)
        points = np.vstack([points, point])
        values = np.append(values, problem.evaluate(problem.from_unit(point)).values)
    return float(np.nanmin(values))


def _propose(points: Floats, values: Floats) -> Floats:
    # Like `bo` it models the log of fitness. A failure counts as the worst value so far.
    gains = torch.tensor(-np.log(np.where(np.isnan(values), np.nanmax(values), values)))
    cube = torch.tensor([[0.0], [1.0]], dtype=torch.float64).repeat(1, points.shape[1])
    with warnings.catch_warnings(action="ignore"):
        model = SingleTaskGP(torch.tensor(points), gains[:, None])
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        improvement = LogExpectedImprovement(model, gains.max())
        point, _ = optimize_acqf(improvement, cube, q=1, num_restarts=10, raw_samples=512)
    return point.numpy()
