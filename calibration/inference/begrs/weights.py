"""A sparse GP's weights on its inducing points, once its kernel is tuned.

`logs` are those of each input's lengthscale, the kernel's variance and the noise's.
"""

import numpy as np
from scipy.linalg import blas, cholesky, solve_triangular
from scipy.optimize import minimize

from abm_core.arrays import Floats
from calibration.emulators.exclusive import exclusive
from calibration.inference.begrs.surrogate import correlation

JITTER = 1e-9  # as a share of the kernel's variance
_ROWS = 4000  # at once, under the lock


class _Basis:
    """Features of the inputs on which a sparse GP's weights are standard normal beforehand."""

    def __init__(self, inducing: Floats, logs: Floats) -> None:
        self._inducing, self._lengthscales = inducing, np.exp(logs[:-2])
        identity = np.eye(len(inducing))
        among = correlation(inducing, inducing, self._lengthscales) + JITTER * identity
        with exclusive():
            self.root = np.exp(logs[-2] / 2) * solve_triangular(cholesky(among), identity)

    def __call__(self, inputs: Floats) -> Floats:
        near = correlation(inputs, self._inducing, self._lengthscales)
        return blas.dtrmm(1.0, self.root, near.T, trans_a=True, overwrite_b=True).T


def mean_weights(
    inducing: Floats, logs: Floats, inputs: Floats, outputs: Floats, variances: Floats
) -> Floats:
    """The variational optimum for outputs (n, k) whose noise has the (n,) variances."""
    basis, precision = _Basis(inducing, logs), np.eye(len(inducing))
    pull = np.zeros((len(inducing), outputs.shape[1]))
    for start in range(0, len(inputs), _ROWS):
        rows = slice(start, start + _ROWS)
        deviations = np.sqrt(variances[rows, None])
        with exclusive():
            features = basis(inputs[rows]) / deviations
            precision += features.T @ features
            pull += features.T @ (outputs[rows] / deviations)
    with exclusive():
        return basis.root @ np.linalg.solve(precision, pull)


def noise_weights(inducing: Floats, logs: Floats, inputs: Floats, squares: Floats) -> Floats:
    """The most probable log variances, given squared errors (n, k) that average 1."""
    basis = _Basis(inducing, logs)
    with exclusive():
        features = basis(inputs)
        # The expected curvature is known, and the search takes few steps once it is divided out.
        curvature = features.T @ features / 2 + np.eye(len(inducing))
        turn = solve_triangular(cholesky(curvature), np.eye(len(inducing)))

    def cost(turned: Floats, squares: Floats) -> tuple[float, Floats]:
        weights = turn @ turned
        variances = features @ weights
        ratios = squares * np.exp(np.minimum(-variances, 50))
        slope = features.T @ (1 - ratios) / 2 + weights
        return ((variances + ratios).sum() + weights @ weights) / 2, turn.T @ slope

    columns = []
    for column in squares.T:
        with exclusive():
            start, options = np.zeros(len(inducing)), {"maxfun": 100}
            found = minimize(cost, start, (column,), "L-BFGS-B", jac=True, options=options)
            columns.append(basis.root @ (turn @ found.x))
    return np.column_stack(columns)
