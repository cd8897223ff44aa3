"""Many outputs under one Matérn 5/2 kernel, so that one Cholesky factor serves them all.

It is written on SciPy, with an analytic gradient, because a step of GPyTorch's fit costs
several milliseconds however small the problem.
"""

import math

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from abm_core.arrays import Floats

_LOG_LENGTHSCALE = (math.log(0.01), math.log(50.0))
_LOG_NOISE = (math.log(1e-8), math.log(1.0))


class VectorGP:
    """A GP for each column of `values` (n, m), with its own mean and variance.

    `hyperparameters` holds the log of each lengthscale, then of the noise-to-signal ratio.
    """

    def __init__(self, points: Floats, values: Floats, hyperparameters: Floats | None = None):
        self.points = points
        self.mean = values.mean(axis=0)
        self._centred = values - self.mean
        self._usual = np.append(
            np.full(points.shape[1], math.log(0.5 * math.sqrt(points.shape[1]))), math.log(1e-3)
        )
        self._condition(self._usual if hyperparameters is None else np.asarray(hyperparameters))

    def fit(self, iterations: int = 30) -> "VectorGP":
        """Climb the marginal likelihood from the present hyperparameters."""
        bounds = [_LOG_LENGTHSCALE] * self.points.shape[1] + [_LOG_NOISE]
        found = minimize(
            self.cost,
            self.hyperparameters,
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxiter": iterations, "ftol": 1e-5},
        )
        self._condition(found.x)
        return self

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the means and standard deviations, each (n, m), without the noise."""
        cross = _matern(cdist(points / self._lengthscales, self._scaled))
        explained = np.square(cross @ self._inverse_root.T).sum(axis=1)
        deviation = np.sqrt(np.maximum(1 - explained, 1e-12)[:, None] * self.variances)
        return self.mean + cross @ self._weights, deviation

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
        scaled = self._scaled
        by_lengthscale = 2 * (pull.sum(axis=1) @ scaled**2 - np.sum(scaled * (pull @ scaled), 0))
        gradient = np.append(by_lengthscale, math.exp(hyperparameters[-1]) * np.trace(slope))
        spread = np.append(np.ones(len(by_lengthscale)), 3.0)
        surprise = (hyperparameters - self._usual) / spread
        return float(cost + surprise @ surprise / 2), gradient + surprise / spread

    def _condition(self, hyperparameters: Floats) -> None:
        self.hyperparameters = hyperparameters.copy()
        self._lengthscales = np.exp(hyperparameters[:-1])
        self._scaled = self.points / self._lengthscales
        self._distances = cdist(self._scaled, self._scaled)
        covariance = _matern(self._distances)
        covariance[np.diag_indices_from(covariance)] += math.exp(hyperparameters[-1])
        root = cholesky(covariance, lower=True, check_finite=False)
        self._inverse_root = lapack.dtrtri(root, lower=1)[0]
        self._weights = cho_solve((root, True), self._centred, check_finite=False)
        fitted = np.sum(self._centred * self._weights, axis=0) / len(root)
        self.variances = np.maximum(fitted, 1e-30)


def _matern(distances: Floats) -> Floats:
    reach = math.sqrt(5) * distances
    correlation: Floats = (1 + reach * (1 + reach / 3)) * np.exp(-reach)
    return correlation
