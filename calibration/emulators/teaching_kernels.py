"""Kernels for the lessons: no priors, two more kinds, and sums and products."""

import math
from collections.abc import Sequence

import torch
from gpytorch.kernels import Kernel, MaternKernel, RBFKernel, ScaleKernel

from calibration.emulators.kernels import SMOOTHNESS, on_log_scale


class _Linear(Kernel):
    """Straight lines that pivot about the middle of the box, where GPyTorch's pivot about 0."""

    def forward(
        self, x1: torch.Tensor, x2: torch.Tensor, diag: bool = False, **_: object
    ) -> torch.Tensor:
        first, second = _paired(x1, x2, diag)
        return 0.1 + 6 * ((first - 0.5) * (second - 0.5)).mean(dim=-1)


class _Periodic(Kernel):
    """Repeats exactly. Unlike GPyTorch's it has no lengthscale, so a partner can own that."""

    def __init__(self, period: float) -> None:
        super().__init__()
        self.period = period

    def forward(
        self, x1: torch.Tensor, x2: torch.Tensor, diag: bool = False, **_: object
    ) -> torch.Tensor:
        first, second = _paired(x1, x2, diag)
        return torch.exp(-2 * torch.sin(math.pi * (first - second) / self.period).square().sum(-1))


def _paired(x1: torch.Tensor, x2: torch.Tensor, diag: bool) -> tuple[torch.Tensor, torch.Tensor]:
    return (x1, x2) if diag else (x1[..., :, None, :], x2[..., None, :, :])


def teaching_kernel(words: Sequence[str], dimension: int, period: float) -> Kernel:
    """Build from `[name]`, or `[name, "+" or "*", name]`."""

    def part(name: str) -> Kernel:
        if name in ("linear", "periodic"):
            return _Linear() if name == "linear" else _Periodic(period)
        options = {"ard_num_dims": dimension, "lengthscale_constraint": on_log_scale()}
        return RBFKernel(**options) if name == "rbf" else MaternKernel(SMOOTHNESS[name], **options)

    kernel = part(words[0])
    if len(words) == 3:
        kernel = kernel + part(words[2]) if words[1] == "+" else kernel * part(words[2])
    return ScaleKernel(kernel, outputscale_constraint=on_log_scale())
