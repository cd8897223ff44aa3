"""Many outputs under one Matérn 5/2 kernel, so that one Cholesky factor serves them all.

It is written on SciPy, with an analytic gradient, because a step of GPyTorch's fit costs
several milliseconds however small the problem.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from abm_core.arrays import Floats

_LOG_LENGTHSCALE = (math.log(0.01), math.log(50.0))
_LOG_NOISE = (math.log(1e-8), math.log(1.0))
_WARP = (-6.0, 6.0)
_WAVES = 192  # in a drawn function


class VectorGP:
    """A GP for each column of `values` (n, m), with its own mean and variance.

    Args:
        hyperparameters: the log of each lengthscale, then of the noise-to-signal ratio, then
            each input's warp if there are any.
        warp_inputs: whether to learn, for each input of the unit cube, a scale between linear (0)
            and logarithmic. A positive warp stretches the low end, a negative the high.
        weight: of the likelihood against the prior; below 1 if the outputs repeat each other.
    """

    def __init__(
        self,
        points: Floats,
        values: Floats,
        hyperparameters: Floats | None = None,
        *,
        warp_inputs: bool = False,
        weight: float = 1.0,
    ):
        self.points, self.values, self._warps_inputs, self._weight = (
            points,
            values,
            warp_inputs,
            weight,
        )
        self.mean = values.mean(axis=0)
        self._centred = values - self.mean
        self._dimension = dimension = points.shape[1]
        counts = [dimension, 1, dimension if warp_inputs else 0]
        self._usual = np.repeat([math.log(0.5 * math.sqrt(dimension)), math.log(1e-3), 0], counts)
        self._spread = np.repeat([1.0, 3.0, 2.0], counts)
        self._bounds = np.repeat([_LOG_LENGTHSCALE, _LOG_NOISE, _WARP], counts, axis=0)
        self._condition(self._usual if hyperparameters is None else np.asarray(hyperparameters))

    def fit(self, iterations: int = 30) -> "VectorGP":
        """Climb the marginal likelihood from the present hyperparameters."""
        found = minimize(
            self.cost,
            self.hyperparameters,
            jac=True,
            method="L-BFGS-B",
            bounds=self._bounds,
            options={"maxiter": iterations, "ftol": 1e-5},
        )
        self._condition(found.x)
        return self

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the means and standard deviations, each (n, m), without the noise."""
        cross = _matern(cdist(self._scale(points), self._scaled))
        explained = np.square(cross @ self._inverse_root.T).sum(axis=1)
        deviation = np.sqrt(np.maximum(1 - explained, 1e-12)[:, None] * self.variances)
        return self.mean + cross @ self._weights, deviation

    def drawn(self, rng: np.random.Generator) -> Callable[[Floats], Floats]:
        """One function from the posterior, from points (n, d) to values (n, m).

        It is a sum of random waves, corrected to pass through the values (Wilson et al. 2020).
        """
        # The spectrum of a Matérn 5/2 kernel is Student's t with 5 degrees of freedom.
        frequencies = rng.standard_normal((self._dimension, _WAVES))
        frequencies /= np.sqrt(rng.chisquare(5, _WAVES) / 5)
        phases = rng.uniform(0, 2 * np.pi, _WAVES)
        heights = rng.standard_normal((_WAVES, len(self.mean)))
        heights *= np.sqrt(2 * self.variances / _WAVES)

        def waves(scaled: Floats) -> Floats:
            angles = (scaled @ frequencies + phases).astype(np.float32)  # whose cosine is quicker
            return np.cos(angles) @ heights

        noise = rng.standard_normal(self.values.shape) * np.sqrt(self.noise * self.variances)
        root = self._inverse_root
        weights = self._weights - root.T @ (root @ (waves(self._scaled) + noise))

        def function(points: Floats) -> Floats:
            scaled = self._scale(points)
            return self.mean + waves(scaled) + _matern(cdist(scaled, self._scaled)) @ weights

        return function

    def left_out(self) -> tuple[Floats, Floats]:
        """Each value's error when it is predicted from the rest, and its deviation; each (n, m)."""
        precisions = np.square(self._inverse_root).sum(axis=0)[:, None]
        return self._weights / precisions, np.sqrt(self.variances / precisions)

    def covariance(self, column: int) -> Floats:
        """The prior covariance of one column of the values, with its noise."""
        noise = self.noise * np.eye(len(self.points))
        return self.variances[column] * (_matern(self._distances) + noise)

    def cost(self, hyperparameters: Floats) -> tuple[float, Floats]:
        """Minus the log posterior of the hyperparameters, up to a constant, and its gradient."""
        self._condition(hyperparameters)
        count, outputs = self._centred.shape
        cost = count / 2 * np.log(self.variances).sum()
        cost -= outputs * np.log(np.diag(self._inverse_root)).sum()
        whitened = self._weights / np.sqrt(self.variances)
        slope = (outputs * self._inverse_root.T @ self._inverse_root - whitened @ whitened.T) / 2
        reach = math.sqrt(5) * self._distances
        pull = slope * (5 / 3) * (1 + reach) * np.exp(-reach)
        by_input = 2 * (pull @ self._scaled - pull.sum(axis=1)[:, None] * self._scaled)
        parts = [-np.sum(by_input * self._scaled, axis=0), [self.noise * np.trace(slope)]]
        if self._warps_inputs:
            moves = _warped(self.points, hyperparameters[self._dimension + 1 :])[1]
            parts.append(np.sum(by_input * moves, axis=0) / self._lengthscales)
        surprise = (hyperparameters - self._usual) / self._spread
        gradient = self._weight * np.concatenate(parts) + surprise / self._spread
        return float(self._weight * cost + surprise @ surprise / 2), gradient

    def _scale(self, points: Floats) -> Floats:
        if self._warps_inputs:
            points = _warped(points, self.hyperparameters[self._dimension + 1 :])[0]
        return points / self._lengthscales

    def _condition(self, hyperparameters: Floats) -> None:
        self.hyperparameters = hyperparameters.copy()
        self._lengthscales = np.exp(hyperparameters[: self._dimension])
        self.noise = math.exp(hyperparameters[self._dimension])
        self._scaled = self._scale(self.points)
        self._distances = cdist(self._scaled, self._scaled)
        covariance = _matern(self._distances)
        covariance[np.diag_indices_from(covariance)] += self.noise
        root = cholesky(covariance, lower=True, check_finite=False)
        self._inverse_root = lapack.dtrtri(root, lower=1)[0]
        self._weights = cho_solve((root, True), self._centred, check_finite=False)
        fitted = np.sum(self._centred * self._weights, axis=0) / len(root)
        self.variances = np.maximum(fitted, 1e-30)


def _warped(points: Floats, warps: Floats) -> tuple[Floats, Floats]:
    """log(1 + (e^b - 1) x) / b, mirrored where the warp b is negative, and its derivative in b."""
    size = np.maximum(np.abs(warps), 1e-7)
    inward = np.clip(np.where(warps < 0, 1 - points, points), 0, 1)
    stretched = np.expm1(size) * inward
    warped = np.log1p(stretched) / size
    derivative = ((stretched + inward) / (1 + stretched) - warped) / size
    return np.where(warps < 0, 1 - warped, warped), derivative


def _matern(distances: Floats) -> Floats:
    reach = math.sqrt(5) * distances
    correlation: Floats = (1 + reach * (1 + reach / 3)) * np.exp(-reach)
    return correlation
