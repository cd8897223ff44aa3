"""An emulator of the residuals that is for showing: it sees every point, and knows its errors."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from abm_core.arrays import Floats
from calibration.emulators.belief import Belief
from calibration.emulators.residuals import ResidualEmulator

_DRAWS, _TINY = 200, 1e-300
_MOST_FITTED = 150  # points on which the hyperparameters are fitted
_ROUGH = 0.01  # of the box: the reach of what the smooth part leaves unexplained
_NEIGHBOURS = 2.0  # what the nearest left-out errors weigh, against 1 for the GP's own variance
_TOGETHER = 0.95  # the share of the variance that follows the left-out errors' correlations
_DOUBT = 0.8  # the deviation of the logarithm of the errors' true scale
BAND = 3.7  # the deviations either side that then hold about 95%


class CandidEmulator(ResidualEmulator):
    """It passes through every point, and its bands are wider where it has erred.

    A surface is rougher in some places than in others, which one kernel cannot know. So each
    point is predicted from the rest, and the variance is scaled by those errors nearby.
    """

    def __init__(
        self,
        points: Floats,
        residuals: Floats,
        total: Callable[[Floats], Floats],
        rng: np.random.Generator,
        features: Callable[[Floats], Floats] = np.asarray,
    ) -> None:
        some = np.linspace(0, len(points) - 1, min(len(points), _MOST_FITTED)).astype(int)
        fitted = ResidualEmulator(points[some], residuals[some], total, None, features).gp.fit()
        super().__init__(points, residuals, total, fitted.hyperparameters, features)
        self._left_out = np.divide(*self.gp.left_out())
        self._unexplained = self.gp.values - self.gp.predict(self.gp.points)[0]
        self._draws = self._drawn(rng)

    def believe(self, points: Floats) -> Belief:
        """The fitness at points of the unit cube. Its deviation is that of the logarithm."""
        fitness = self.fitness(points, self._draws)
        low, centre, high = np.quantile(fitness, [0.025, 0.5, 0.975], axis=1)
        return Belief(centre, low, high, np.log(fitness + _TINY).std(axis=1))

    def predict(self, inputs: Floats) -> tuple[Floats, Floats]:
        mean, deviation = self.gp.predict(inputs)
        distances = cdist(inputs, self.gp.points)
        closeness = np.exp(-np.square(distances.min(axis=1) / _ROUGH))[:, None]
        mean = mean + closeness * self._unexplained[distances.argmin(axis=1)]
        variance = (np.square(deviation) + self.gp.noise * self.gp.variances) * (1 - closeness**4)
        return mean, np.sqrt(variance + 1e-18) * self._factors(distances)

    def _factors(self, distances: Floats) -> Floats:
        """(n, residuals) by which deviations are scaled, at those distances from the points."""
        weights = 1 / (np.square(distances) + _ROUGH**2) ** 2
        nearby = weights @ np.square(self._left_out) / weights.sum(axis=1, keepdims=True)
        return np.asarray(np.sqrt((1 + _NEIGHBOURS * nearby) / (1 + _NEIGHBOURS)))

    def _drawn(self, rng: np.random.Generator) -> Floats:
        """(draws, residuals) errors in opposite pairs, which move together as the left-out did."""
        size, half = self._left_out.shape[1], _DRAWS // 2
        sizes = np.maximum(np.linalg.norm(self._left_out, axis=0), 1e-300)
        together = rng.standard_normal((half, len(self._left_out))) @ (self._left_out / sizes)
        apart = rng.standard_normal((half, size))
        normal = np.sqrt(_TOGETHER) * together + np.sqrt(1 - _TOGETHER) * apart
        scaled = normal * rng.lognormal(0, _DOUBT, (half, 1))
        return np.vstack([scaled, -scaled])
