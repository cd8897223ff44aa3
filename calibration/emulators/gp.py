"""A Gaussian process on BoTorch that takes and gives NumPy arrays and plain hyperparameters."""

import math
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import gpytorch
import numpy as np
import torch
from botorch.exceptions import BotorchWarning
from botorch.models import SingleTaskGP
from botorch.optim.fit import fit_gpytorch_mll_scipy
from gpytorch.distributions import MultivariateNormal
from gpytorch.kernels import Kernel
from gpytorch.likelihoods import GaussianLikelihood
from gpytorch.mlls import ExactMarginalLogLikelihood
from linear_operator.utils.warnings import NumericalWarning

from abm_core.arrays import Floats
from calibration.emulators.exclusive import exclusive
from calibration.emulators.kernels import build_kernel, log_normal, on_log_scale

Hyperparameters = Mapping[str, Sequence[float]]

# The floor on noise keeps repeated and crowded points from making the covariance singular.
_LIMITS = {"lengthscale": (0.005, 100.0), "outputscale": (0.01, 100.0), "noise": (1e-6, 10.0)}
_BATCH_ENTRIES = 500_000


@contextmanager
def torch_session() -> Iterator[None]:
    """Run torch code alone, on one thread, without warnings about jitter that it has handled."""
    with exclusive(), warnings.catch_warnings(), gpytorch.settings.debug(False):
        warnings.simplefilter("ignore", BotorchWarning)
        warnings.simplefilter("ignore", NumericalWarning)
        threads = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(threads)


class GaussianProcess:
    """A GP through `values` (n,) at `points` (n, d) on the unit cube.

    Hyperparameters describe the standardised values: `lengthscale`, `outputscale` (a variance),
    `noise` (a variance) and `constant` (the mean). Predictions are in the values' own units.

    Args:
        kernel: a key of `KERNELS`, or a GPyTorch kernel that no other GP uses.
        variances: (n,) each value's known noise, in the values' units squared, raised to a floor
            where it is below. Without it one level of noise is fitted.
        plain: take the values as they are, with no prior on the noise. There may then be none.
    """

    def __init__(
        self,
        points: Floats,
        values: Floats,
        kernel: str | Kernel = "matern52",
        hyperparameters: Hyperparameters | None = None,
        variances: Floats | None = None,
        *,
        plain: bool = False,
    ) -> None:
        self.points, self.values = points, values
        if isinstance(kernel, str):
            kernel = build_kernel(kernel, points.shape[1])
        options: dict[str, Any] = {"outcome_transform": None} if plain else {}
        if variances is None:
            prior = None if plain else log_normal(0.02, 2.0)
            options["likelihood"] = GaussianLikelihood(prior, on_log_scale())
        else:
            options["train_Yvar"] = torch.tensor(variances)[:, None]
        if not len(points):  # BoTorch needs a point; predictions then ignore it
            points, values = np.zeros((1, points.shape[1])), np.zeros(1)
        with torch_session(), gpytorch.settings.min_fixed_noise(double_value=_LIMITS["noise"][0]):
            self.model = SingleTaskGP(
                torch.tensor(points), torch.tensor(values)[:, None], covar_module=kernel, **options
            )
            first_guess = {"lengthscale": [0.3 * math.sqrt(points.shape[1])], "noise": [0.01]}
            self._assign({**first_guess, **(hyperparameters or {})})
            self.model.eval()

    @property
    def hyperparameters(self) -> dict[str, list[float]]:
        """The present values, as plain lists."""
        found: dict[str, list[float]] = {}
        for _, name, raw, constraint in self._parameters():
            value = raw if constraint is None else constraint.transform(raw)
            found.setdefault(name, []).extend(value.detach().flatten().tolist())
        return found

    def fit(self, iterations: int = 100, only: Collection[str] | None = None) -> "GaussianProcess":
        """Climb the marginal likelihood, with weak priors, from the present hyperparameters."""
        with torch_session():
            likelihood = ExactMarginalLogLikelihood(self.model.likelihood, self.model).train()
            fitted, bounds = {}, {}
            for path, name, raw, _ in self._parameters():
                if only is not None and name not in only:
                    continue
                fitted[path] = raw
                if name in _LIMITS:
                    bounds[path] = (math.log(_LIMITS[name][0]), math.log(_LIMITS[name][1]))
            options = {"maxiter": iterations, "ftol": 1e-5}
            fit_gpytorch_mll_scipy(likelihood, fitted, dict(bounds), options=options)
            self.model.eval()
        return self

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the mean and standard deviation of the function, without the noise."""

        def moments(batch: torch.Tensor) -> torch.Tensor:
            law = self._law(batch)
            return torch.cat([law.mean, law.variance.sqrt()], dim=-1)

        mean, deviation = self.map(moments, points).T
        return mean, deviation

    def joint(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the mean and the whole covariance matrix of the function at some points."""
        with torch_session(), torch.no_grad():
            law = self._law(torch.tensor(points))
            return law.mean.numpy(), law.covariance_matrix.numpy()

    def prior_covariance(self, points: Floats) -> Floats:
        """Return the kernel between some points."""
        with torch_session(), torch.no_grad():
            return self.model.covar_module(torch.tensor(points)).to_dense().numpy()

    def prior_covariances(self, lengthscales: Floats) -> list[Floats]:
        """Return the kernel between the GP's own points, were its lengthscales each of these."""
        with torch_session(), torch.no_grad():
            present, points, matrices = self.hyperparameters, torch.tensor(self.points), []
            for lengthscale in lengthscales if len(points) else ():
                self._assign({"lengthscale": [lengthscale]})
                matrices.append(self.model.covar_module(points).to_dense().numpy())
            self._assign(present)
        return matrices or [np.empty((0, 0))] * len(lengthscales)

    def map(self, function: Callable[[torch.Tensor], torch.Tensor], points: Floats) -> Floats:
        """Apply a function of (n, 1, d) to many points, in batches that bound the memory."""
        size = max(1, _BATCH_ENTRIES // max(1, self.points.size))
        with torch_session(), torch.no_grad():
            batches = torch.tensor(points)[:, None, :].split(size)
            return np.concatenate([function(batch).numpy() for batch in batches])

    def _law(self, points: torch.Tensor) -> MultivariateNormal:
        if not len(self.points):
            return self.model.forward(points)
        return self.model.posterior(points).distribution

    def _parameters(self) -> Iterator[tuple[str, str, torch.Tensor, gpytorch.Module | None]]:
        for path, raw, constraint in self.model.named_parameters_and_constraints():
            yield path, path.rpartition(".")[2].removeprefix("raw_"), raw, constraint

    def _assign(self, hyperparameters: Hyperparameters) -> None:
        """Hand each name's values out in order, repeating them if there are too few."""
        used = dict.fromkeys(hyperparameters, 0)
        for _, name, raw, constraint in self._parameters():
            if name in hyperparameters:
                places = used[name] + np.arange(raw.numel())
                used[name] += raw.numel()
                value = torch.tensor(np.take(hyperparameters[name], places, mode="wrap")).to(raw)
                value = value if constraint is None else constraint.inverse_transform(value)
                raw.data.copy_(value.view_as(raw))
