"""The posterior on a surrogate: its mode by BFGS, and draws by Pyro's NUTS. It imports torch.

Chains move in the logits of the unit cube, so that every draw lies within the bounds.
"""

from typing import Any

import numpy as np
import torch
from pyro.infer.mcmc import NUTS
from scipy import special
from scipy.optimize import minimize
from torch.nn.functional import logsigmoid

from abm_core.arrays import Floats
from calibration.emulators.gp import torch_session
from calibration.inference.begrs.surrogate import WIDTH, OneStepSurrogate, SurrogateLikelihood
from calibration.inference.priors import Prior

SLOPE = 20.0  # of the double sigmoid, for parameters scaled to unit variance
_EDGE = 1e-9
_DEEPEST_TREE = 6
_LEAST_CURVATURE = 0.3  # that of a flat prior, in logits
_CANDIDATES = 24


class Density:
    """The surrogate likelihood of a series, times the double sigmoid and the user's priors."""

    def __init__(self, surrogate: OneStepSurrogate, series: Floats, prior: Prior) -> None:
        self._likelihood, self._prior = SurrogateLikelihood(surrogate, series, torch), prior

    def log_density(self, units: Any) -> Any:
        """At a tensor (d,) inside the unit cube, up to a constant."""
        walls = logsigmoid(SLOPE * WIDTH * torch.cat([units, 1 - units])).sum()
        total = self._likelihood(units) + walls
        for column, law in enumerate(self._prior.laws):
            if law.family == "beta":
                (a, b), unit = law.shape, units[column].clamp(_EDGE, 1 - _EDGE)
                total = total + (a - 1) * unit.log() + (b - 1) * (-unit).log1p()
            elif law.family != "uniform":
                total = total + self._log_law(column, units[column])
        return total

    def _log_law(self, column: int, unit: Any) -> Any:
        """A normal or logarithmic law's log density on the unit interval.

        `Space` has no gradient, so its map is followed here in torch.
        """
        law, space = self._prior.laws[column], self._prior.problem.space
        log = bool(space.log[column])
        low, high = (np.log(space.bounds[column]) if log else space.bounds[column]).tolist()
        scaled = low + (high - low) * unit
        if law.family == "normal":
            value, stretch = (scaled.exp(), scaled) if log else (scaled, 0)
        else:
            value, stretch = (scaled, 0) if log else (scaled.log(), -scaled.log())
        if not law.shape:
            return stretch
        mean, sd = law.shape
        return stretch - 0.5 * ((value - mean) / sd) ** 2

    def potential(self, logits: Any) -> Any:
        """Minus the log density of the logits."""
        stretch = logsigmoid(torch.cat([logits, -logits])).sum()
        return -self.log_density(logits.sigmoid()) - stretch

    def promising(self, rng: np.random.Generator) -> Floats:
        """The best of some draws from the prior, on the unit cube."""
        units = self._prior.problem.to_unit(self._prior.sample(_CANDIDATES, rng))
        with torch_session():
            logs = np.array([self.log_density(torch.tensor(unit)).item() for unit in units])
        return units[np.argmax(logs)]

    def mode(self, start: Floats) -> tuple[Floats, float]:
        """Climb from a point of the unit cube. Return the top and its log density."""
        found = _lowest(lambda units: -self.log_density(units), start, (_EDGE, 1 - _EDGE))
        return found.x, -float(found.fun)

    def laplace(self, mode: Floats) -> tuple[Floats, Floats]:
        """The mean and covariance of a normal law that is like that of the logits near a mode."""
        start = special.logit(np.clip(mode, 1e-3, 1 - 1e-3))
        centre = _lowest(self.potential, start, (-20, 20)).x
        with torch_session():
            hessian = torch.autograd.functional.hessian(self.potential, torch.tensor(centre))
            values, vectors = np.linalg.eigh(hessian.numpy())
            return centre, (vectors / np.maximum(values, _LEAST_CURVATURE)) @ vectors.T

    def walk(
        self, start: Floats, covariance: Floats, step: float, count: int, seed: int, *, tune: bool
    ) -> tuple[Floats, float, int]:
        """Carry a chain on. Return its logits, its step size and how many steps diverged.

        The `covariance` is divided out, which serves NUTS as a dense mass matrix.
        """
        with torch_session():
            origin, root = torch.tensor(start), torch.linalg.cholesky(torch.tensor(covariance))
            kernel = NUTS(
                potential_fn=lambda place: self.potential(origin + root @ place["z"]),
                step_size=step,
                adapt_step_size=tune,
                adapt_mass_matrix=False,
                max_tree_depth=_DEEPEST_TREE,
            )
            place = kernel.initial_params = {"z": torch.zeros_like(origin)}
            torch.default_generator.manual_seed(seed)
            kernel.setup(count if tune else 0)
        visited = []
        for each in np.random.SeedSequence(seed).generate_state(count).tolist():
            with torch_session():  # others may use torch, and its seed, between steps
                torch.default_generator.manual_seed(each)
                place = kernel.sample(place)
                visited.append((origin + root @ place["z"]).detach().numpy())
        diverged = 0 if tune else len(kernel.diagnostics()["divergences"])
        return np.array(visited), float(kernel.step_size), diverged


def _lowest(cost: Any, start: Floats, limits: tuple[float, float]) -> Any:
    def with_slope(point: Floats) -> tuple[float, Floats]:
        with torch_session():
            tensor = torch.tensor(point, requires_grad=True)
            value = cost(tensor)
            return value.item(), torch.autograd.grad(value, tensor)[0].numpy()

    bounds = [limits] * len(start)
    return minimize(
        with_slope, start, method="L-BFGS-B", jac=True, bounds=bounds, options={"maxfun": 300}
    )
