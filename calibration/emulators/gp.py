"""A Gaussian process on BoTorch that takes and gives NumPy arrays and plain hyperparameters."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import gpytorch
import numpy as np
import torch
from botorch.exceptions import BotorchWarning
from botorch.models import SingleTaskGP
from botorch.optim.fit import fit_gpytorch_mll_scipy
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
    """

    def __init__(
        self,
        points: Floats,
        values: Floats,
        kernel: str | Kernel = "matern52",
        hyperparameters: Hyperparameters | None = None,
        variances: Floats | None = None,
    ) -> None:
        self.points, self.values = points, values
        if isinstance(kernel, str):
            kernel = build_kernel(kernel, points.shape[1])
        if variances is None:
            noise = {"likelihood": GaussianLikelihood(log_normal(0.02, 2.0), on_log_scale())}
        else:
            noise = {"train_Yvar": torch.tensor(variances)[:, None]}
        with torch_session(), gpytorch.settings.min_fixed_noise(double_value=_LIMITS["noise"][0]):
            self.model = SingleTaskGP(
                torch.tensor(points), torch.tensor(values)[:, None], covar_module=kernel, **noise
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

    def fit(self, iterations: int = 100) -> "GaussianProcess":
        """Climb the marginal likelihood, with weak priors, from the present hyperparameters."""
        with torch_session():
            likelihood = ExactMarginalLogLikelihood(self.model.likelihood, self.model).train()
            fitted, bounds = {}, {}
            for path, name, raw, _ in self._parameters():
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
            posterior = self.model.posterior(batch)
            return torch.cat([posterior.mean, posterior.variance.sqrt()], dim=-1)[:, 0]

        mean, deviation = self.map(moments, points).T
        return mean, deviation

    def map(self, function: Callable[[torch.Tensor], torch.Tensor], points: Floats) -> Floats:
        """Apply a function of (n, 1, d) to many points, in batches that bound the memory."""
        size = max(1, _BATCH_ENTRIES // self.points.size)
        with torch_session(), torch.no_grad():
            batches = torch.tensor(points)[:, None, :].split(size)
            return np.concatenate([function(batch).numpy() for batch in batches])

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
