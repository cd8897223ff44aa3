"""GPyTorch kernels by name, for inputs on the unit cube."""

import math

import torch
from botorch.sampling.pathwise.features import KernelFeatureMap
from botorch.sampling.pathwise.features.generators import GenKernelFeatures
from botorch.sampling.pathwise.utils import SineCosineTransform
from gpytorch.constraints import Positive
from gpytorch.kernels import Kernel, MaternKernel, RBFKernel, ScaleKernel
from gpytorch.priors import LogNormalPrior

SMOOTHNESS = {"matern12": 0.5, "matern32": 1.5, "matern52": 2.5}


def on_log_scale() -> Positive:
    """Keep a hyperparameter positive by fitting its logarithm."""
    return Positive(transform=torch.exp, inv_transform=torch.log)


def log_normal(median: float, spread: float) -> LogNormalPrior:
    """A prior in double precision."""
    return LogNormalPrior(*torch.tensor([math.log(median), spread], dtype=torch.float64))


class AdditiveKernel(Kernel):
    """The mean of one Matérn 5/2 kernel for each dimension, so that dimensions do not interact."""

    has_lengthscale = True

    def forward(
        self, x1: torch.Tensor, x2: torch.Tensor, diag: bool = False, **_: object
    ) -> torch.Tensor:
        gaps = x1 - x2 if diag else x1[..., :, None, :] - x2[..., None, :, :]
        reach = math.sqrt(5) * gaps.abs() / self.lengthscale
        correlations: torch.Tensor = (1 + reach * (1 + reach / 3)) * torch.exp(-reach)
        return correlations.mean(dim=-1)


def fourier_features(kernel: Kernel, frequencies: torch.Tensor) -> KernelFeatureMap:
    """The features behind a Thompson sample, from draws (m, d) of a kernel's spectrum."""
    scale = torch.tensor(len(frequencies) ** -0.5, dtype=torch.float64)
    return KernelFeatureMap(kernel, frequencies, output_transform=SineCosineTransform(scale))


@GenKernelFeatures.register(AdditiveKernel)
def _additive_features(
    kernel: AdditiveKernel, *, num_inputs: int, num_outputs: int
) -> KernelFeatureMap:
    # Each frequency lies along one axis, and the spectrum of Matérn 5/2 is Student's t with 5.
    axes = torch.eye(num_inputs, dtype=torch.float64)[torch.arange(num_outputs // 2) % num_inputs]
    draws = torch.distributions.StudentT(5.0).sample((len(axes), 1))
    return fourier_features(kernel, axes * draws / kernel.lengthscale)


def build_kernel(name: str, dimension: int, *, isotropic: bool = False) -> Kernel:
    """Return a scaled kernel with a lengthscale for each dimension, or one for all."""
    # Distances grow with the root of the dimension, so the prior on lengthscales does too.
    usual = 0.7 if name == "additive" else 0.7 * math.sqrt(dimension)
    options = {
        "ard_num_dims": None if isotropic else dimension,
        "lengthscale_constraint": on_log_scale(),
        "lengthscale_prior": log_normal(usual, 1.0),
    }
    if name in SMOOTHNESS:
        return scaled(MaternKernel(SMOOTHNESS[name], **options))
    return scaled({"rbf": RBFKernel, "additive": AdditiveKernel}[name](**options))


def scaled(kernel: Kernel) -> Kernel:
    """Give a correlation a variance of its own."""
    return ScaleKernel(
        kernel, outputscale_constraint=on_log_scale(), outputscale_prior=log_normal(3.0, 1.0)
    )
