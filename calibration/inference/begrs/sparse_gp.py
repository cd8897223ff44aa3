"""Tuning a kernel on GPyTorch, by the variational bound of Titsias (2009). It imports torch."""

from collections.abc import Iterable
from typing import Any

import gpytorch
import numpy as np
import torch
from gpytorch.constraints import Positive
from gpytorch.kernels import InducingPointKernel, RBFKernel, ScaleKernel
from linear_operator.operators import DiagLinearOperator

from abm_core.arrays import Floats
from calibration.emulators.gp import torch_session
from calibration.inference.begrs.weights import JITTER

_LIMITS = {"lengthscale": (0.05, 300.0), "variance": (1e-4, 1e5), "noise": (1e-4, 10.0)}


def _on_log_scale() -> Positive:
    return Positive(transform=torch.exp, inv_transform=torch.log)


class _Jittered(ScaleKernel):
    """Near-linear dynamics call for long lengthscales, which leave the inducing points singular."""

    def forward(self, x1: Any, x2: Any, diag: bool = False, **options: Any) -> Any:
        covariance = super().forward(x1, x2, diag=diag, **options)
        if diag or not torch.equal(x1, x2):
            return covariance
        return covariance + JITTER * self.outputscale * torch.eye(len(x1), dtype=x1.dtype)


class SparseGP(gpytorch.models.ExactGP):
    """Latent outputs that share an RBF kernel and inducing points.

    `logs` are those of each input's lengthscale, the kernel's variance and the noise's.
    """

    def __init__(self, inducing: Floats, logs: Floats) -> None:
        noise = gpytorch.likelihoods.GaussianLikelihood(noise_constraint=_on_log_scale())
        super().__init__(None, None, noise)
        rbf = RBFKernel(ard_num_dims=inducing.shape[1], lengthscale_constraint=_on_log_scale())
        scaled = _Jittered(rbf, outputscale_constraint=_on_log_scale())
        self.kernel = InducingPointKernel(scaled, torch.tensor(inducing), noise)
        self.double()
        self.kernel.inducing_points.requires_grad_(False)
        self.tuned = [rbf.raw_lengthscale, scaled.raw_outputscale, noise.raw_noise]
        for parameter, values in zip(self.tuned, self.shaped(logs), strict=True):
            parameter.data.copy_(values)

    def forward(self, inputs: Any) -> Any:
        return gpytorch.distributions.MultivariateNormal(0 * inputs[:, 0], self.kernel(inputs))

    def shaped(self, flat: Floats) -> list[Any]:
        """Split a row into tensors like those that are tuned."""
        pieces = torch.tensor(flat).split([each.numel() for each in self.tuned])
        return [piece.reshape(each.shape) for piece, each in zip(pieces, self.tuned, strict=True)]

    def bound(self, inputs: Floats, outputs: Floats) -> Any:
        """The evidence lower bound, for each value of `outputs` (n, latents), less a constant."""
        # GPyTorch's own objective would form the n x n covariance, as BoTorch's settings stand.
        rows, noise = torch.tensor(inputs), self.likelihood.noise
        low_rank = self.kernel.forward(rows, rows)
        covariance = low_rank + DiagLinearOperator(noise.expand(len(rows)))
        misfit, volume = covariance.inv_quad_logdet(torch.tensor(outputs), logdet=True)
        (lost,) = (term.loss() for term in self.added_loss_terms())
        return (lost - (misfit / outputs.shape[1] + volume) / 2) / len(rows)


def tuned(
    inducing: Floats, state: Floats, taken: int, batches: Iterable[tuple[Floats, Floats, float]]
) -> Floats:
    """Take a step of Adam for each batch of inputs, outputs and a learning rate.

    `state` has three rows, the logs and Adam's two moments, after `taken` steps.
    """
    with torch_session():
        gp = SparseGP(inducing, state[0])
        adam = torch.optim.Adam(gp.tuned, betas=(0.8, 0.9))
        for each, first, second in zip(gp.tuned, *map(gp.shaped, state[1:]), strict=True):
            step = torch.tensor(float(taken))
            adam.state[each] = {"step": step, "exp_avg": first, "exp_avg_sq": second}
    for inputs, outputs, rate in batches:
        with torch_session():
            adam.param_groups[0]["lr"] = rate
            adam.zero_grad()
            (-gp.bound(inputs, outputs)).backward()
            adam.step()
            for each, limits in zip(gp.tuned, _LIMITS.values(), strict=True):
                each.data.clamp_(*np.log(limits))
    moments = [[adam.state[each][name] for each in gp.tuned] for name in ("exp_avg", "exp_avg_sq")]
    rows = [torch.cat([each.detach().ravel() for each in row]) for row in (gp.tuned, *moments)]
    return torch.stack(rows).numpy()
