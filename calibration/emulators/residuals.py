"""An emulator of an objective's residuals, from which the fitness follows."""

import math
from collections.abc import Callable

import numpy as np

from abm_core.arrays import Floats
from calibration.emulators.exclusive import exclusive
from calibration.emulators.vector_gp import VectorGP

_LINEAR_RANGE = 4.0  # standard errors, under the usual weights
_LARGEST = 1e150  # a residual whose square is still finite
_STORED_VALUES = 1_000_000
_NUDGE = 1e-5


class ResidualEmulator:
    """A `VectorGP` through the asinh of residuals (n, groups, m), which tames explosions.

    `features` turns points into the GP's inputs.
    """

    def __init__(
        self,
        points: Floats,
        residuals: Floats,
        total: Callable[[Floats], Floats],
        hyperparameters: Floats | None = None,
        features: Callable[[Floats], Floats] = np.asarray,
    ) -> None:
        self._features, points = features, features(points)
        self._total, self._shape = total, residuals.shape[1:]
        flat = residuals.reshape(len(points), -1)
        # Where even the best point is far off, as under identity weights, its gaps set the scale.
        self._unit = max(_LINEAR_RANGE, float(np.abs(flat).mean(axis=1).min()))
        # Tiny residuals are scaled up, clear of the GP's floor on variances.
        self._unit = min(self._unit, 100 * float(np.abs(flat).max()) or 1.0)
        # Moments move together, so m of them hold less evidence than m separate outputs would.
        weight = 1 / math.sqrt(flat.shape[1])
        self.gp = VectorGP(
            points, np.arcsinh(flat / self._unit), hyperparameters, warp_inputs=True, weight=weight
        )

    def predict(self, inputs: Floats) -> tuple[Floats, Floats]:
        """The means and deviations on the GP's own scale, at some of its inputs."""
        return self.gp.predict(inputs)

    def residuals(self, points: Floats, deviations: float = 0.0) -> Floats:
        """(n, groups, m) each residual, some standard deviations above its median."""
        with exclusive():
            mean, deviation = self.predict(self._features(points))
        return self._restored(mean + deviations * deviation)

    def fitness(self, points: Floats, draws: Floats) -> Floats:
        """(n, s) the fitness under each of the standard normal `draws` (s, groups x m)."""
        batch, parts = max(1, _STORED_VALUES // draws.size), []
        points = self._features(points)
        for start in range(0, len(points), batch):
            mean, deviation = self.predict(points[start : start + batch])
            parts.append(self._total(self._restored(mean[:, None] + deviation[:, None] * draws)))
        return np.concatenate(parts)

    def drawn(self, rng: np.random.Generator) -> Callable[[Floats], Floats]:
        """One plausible function from points (n, d) to residuals (n, groups, m)."""
        function = self.gp.drawn(rng)
        return lambda points: self._restored(function(self._features(points)))

    def linearised(self, point: Floats) -> tuple[Floats, Floats]:
        """Return all the residuals at a point, in one row, and a row of slopes for each input."""
        nudges = np.where(point > 0.5, -_NUDGE, _NUDGE)
        mean = self.gp.predict(self._features(np.vstack([point, point + np.diag(nudges)])))[0]
        rows = self._restored(mean).reshape(mean.shape)
        return rows[0], (rows[1:] - rows[0]) / nudges[:, None]

    def _restored(self, warped: Floats) -> Floats:
        limit = math.asinh(_LARGEST / max(self._unit, 1))
        residuals: Floats = self._unit * np.sinh(np.clip(warped, -limit, limit))
        return residuals.reshape(*warped.shape[:-1], *self._shape)
