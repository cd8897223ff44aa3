"""A kernel whose lengthscales lie along learnt directions (Letham et al. 2020)."""

import torch
from botorch.sampling.pathwise.features import KernelFeatureMap, gen_kernel_features
from botorch.sampling.pathwise.features.generators import GenKernelFeatures
from gpytorch.kernels import Kernel
from gpytorch.priors import NormalPrior

from calibration.emulators.kernels import build_kernel, fourier_features, scaled


class MahalanobisKernel(Kernel):
    """`base` on points sheared by a unit triangular matrix.

    With its k lengthscales that makes k (k + 1) / 2 numbers, and any positive definite metric.
    """

    def __init__(self, base: Kernel, dimension: int) -> None:
        super().__init__()
        self.base, self.dimension = base, dimension
        shear = torch.zeros(dimension * (dimension - 1) // 2, dtype=torch.float64)
        self.register_parameter("shear", torch.nn.Parameter(shear))
        self.register_prior("shear_prior", NormalPrior(0.0, 1.0), "shear")

    @property
    def matrix(self) -> torch.Tensor:
        """(k, k) what points are multiplied by, from the right."""
        below = tuple(torch.tril_indices(self.dimension, self.dimension, -1))
        return torch.eye(self.dimension, dtype=torch.float64).index_put(below, self.shear)

    def forward(self, x1: torch.Tensor, x2: torch.Tensor, **options: object) -> torch.Tensor:
        matrix = self.matrix
        correlations: torch.Tensor = self.base.forward(x1 @ matrix, x2 @ matrix, **options)
        return correlations


@GenKernelFeatures.register(MahalanobisKernel)
def _features(kernel: MahalanobisKernel, *, num_inputs: int, num_outputs: int) -> KernelFeatureMap:
    base = gen_kernel_features(kernel.base, num_inputs, num_outputs)
    frequencies = base.weight if base.input_transform is None else base.input_transform(base.weight)
    return fourier_features(kernel, frequencies @ kernel.matrix.T)


def mahalanobis_kernel(name: str, dimension: int) -> Kernel:
    """Return the scaled kernel of that name under a Mahalanobis distance."""
    kernel = build_kernel(name, dimension)
    return kernel if dimension == 1 else scaled(MahalanobisKernel(kernel.base_kernel, dimension))
