"""GPyTorch kernels by name, for inputs on the unit cube."""

import math

import torch
from gpytorch.constraints import Positive
from gpytorch.kernels import Kernel, MaternKernel, RBFKernel, ScaleKernel
from gpytorch.priors import LogNormalPrior

_SMOOTHNESS = {"matern12": 0.5, "matern32": 1.5, "matern52": 2.5}


def on_log_scale() -> Positive:
    """Keep a hyperparameter positive by fitting its logarithm."""
    return Positive(transform=torch.exp, inv_transform=torch.log)


def log_normal(median: float, spread: float) -> LogNormalPrior:
    """A prior in double precision."""
    return LogNormalPrior(*torch.tensor([math.log(median), spread], dtype=torch.float64))


def build_kernel(name: str, dimension: int) -> Kernel:
    """Return a scaled kernel with a lengthscale for each dimension."""
    return ScaleKernel(
        _stationary(name, dimension),
        outputscale_constraint=on_log_scale(),
        outputscale_prior=log_normal(3.0, 1.0),
    )


def _stationary(name: str, dimension: int) -> Kernel:
    # Distances grow with the root of the dimension, so the prior on lengthscales does too.
    options = {
        "ard_num_dims": dimension,
        "lengthscale_constraint": on_log_scale(),
        "lengthscale_prior": log_normal(0.7 * math.sqrt(dimension), 1.0),
    }
    return RBFKernel(**options) if name == "rbf" else MaternKernel(_SMOOTHNESS[name], **options)
