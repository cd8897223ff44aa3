"""A GP whose assumptions are set by hand. Underneath it is the one that `bo` uses."""

import math
import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy.linalg import solve_triangular

from abm_core.arrays import Flags, Floats, Integers
from calibration.emulators.belief import BAND, Belief
from calibration.emulators.choices import ACQUISITIONS
from calibration.emulators.exclusive import exclusive, load_torch
from calibration.emulators.failures import chance_of_success
from calibration.lessons.landscapes import Landscape
from calibration.search.explanation import AcquisitionFunction

if TYPE_CHECKING:
    from calibration.emulators.gp import GaussianProcess

LENGTHSCALES = (0.005, 5.0)
NOISE_FLOOR = 1e-3  # "no noise" is this much, so that a repeated point cannot break the algebra
NOISES = (0.0, 2.0)
SIGNALS = (0.1, 10.0)
TRIED_LENGTHSCALES = np.geomspace(0.005, 2, 33)
TRIED_NOISES = np.geomspace(0.01, 2, 33)
_JITTER = 1e-8  # of the signal's variance: a smooth kernel is singular on a fine grid


def coarse_to_fine(size: int) -> Integers:
    """The cells of a grid, with each next one far from those before."""
    return np.argsort([f"{cell:016b}"[::-1] for cell in range(size)])


def white_noise(count: int, size: int, seed: int) -> Floats:
    """(count, size) standard normal draws. Asking for more of either leaves these as they are."""
    rows = [np.random.default_rng([seed, row]).standard_normal(size) for row in range(count)]
    return np.reshape(rows, (count, size))


@dataclass(frozen=True)
class Assumptions:
    """What a GP takes for granted. `signal` and `noise` are in the landscape's `spread`.

    `kernel` is a name, or two joined by `+` or `*`. One lengthscale serves for every dimension.
    """

    kernel: str = "rbf"
    lengthscales: tuple[float, ...] = (0.1,)
    signal: float = 1.0
    noise: float = 0.0
    period: float = 0.25


@dataclass(frozen=True)
class Suggestion:
    """An acquisition function on the landscape's grid, and the point that it picks."""

    criterion: AcquisitionFunction
    values: Floats
    point: Floats


@dataclass(frozen=True, eq=False)
class Sketch:
    """`values` seen at `points` (n, d) on the unit cube; there may be none, and some may be NaN."""

    landscape: Landscape
    assumptions: Assumptions
    points: Floats
    values: Floats

    @classmethod
    def observing(
        cls, landscape: Landscape, assumptions: Assumptions, points: Floats, noise: float = 0.0
    ) -> "Sketch":
        """Measure the landscape at some points, with errors of `noise` times its spread."""
        points = np.reshape(points, (-1, landscape.dimension))
        return cls(landscape, assumptions, points, landscape.observe(points, noise))

    @property
    def worked(self) -> Flags:
        """(n,) which points have a value."""
        return ~np.isnan(self.values)

    @cached_property
    def gp(self) -> "GaussianProcess":
        """The GP of the values less the landscape's centre, over its spread."""
        load_torch()
        from calibration.emulators.gp import GaussianProcess
        from calibration.emulators.teaching_kernels import teaching_kernel

        given, dimension = self.assumptions, self.landscape.dimension
        hyperparameters = {
            "lengthscale": given.lengthscales,
            "outputscale": [given.signal**2],
            "noise": [max(given.noise, NOISE_FLOOR) ** 2],
        }
        return GaussianProcess(
            self.points[self.worked],
            (self.values[self.worked] - self.landscape.centre) / self.landscape.spread,
            teaching_kernel(re.split(r"([+*])", given.kernel), dimension, given.period),
            hyperparameters,
            plain=True,
        )

    def believe(self, points: Floats) -> Belief:
        """The mean and 95% band of the function itself, without the noise."""
        mean, deviation = self.gp.predict(points)
        centre, low, high = (self._restored(mean + k * deviation) for k in (0, -BAND, BAND))
        return Belief(centre, low, high, deviation * self.landscape.spread)

    @cached_property
    def belief(self) -> Belief:
        """`believe` on the landscape's grid."""
        found = self.believe(self.landscape.grid)
        return Belief(*map(self.landscape.on_grid, vars(found).values()))

    def samples(self, count: int, seed: int = 0) -> Floats:
        """(count, grid) whole functions. A seed's draws move smoothly as the GP changes.

        Each is a function from the prior, plus the GP's mean of what that misses at the points
        (Matheron's rule). Drawn coarse first, it keeps its outline as the lengthscale changes.
        """
        given, size = self.assumptions, len(self.landscape.grid)
        order = coarse_to_fine(size)
        kernel = self.gp.prior_covariance(np.vstack([self.landscape.grid[order], self.gp.points]))
        cross, among = kernel[:size, size:], kernel[size:, size:]
        among = among + max(given.noise, NOISE_FLOOR) ** 2 * np.eye(len(among))
        draws = white_noise(count, len(kernel), seed).T
        with exclusive():
            jitter = _JITTER * given.signal**2 * np.eye(size)
            root = np.linalg.cholesky(kernel[:size, :size] + jitter)
            shared = solve_triangular(root, cross, lower=True).T
            measured = shared @ draws[:size] + _root(among - shared @ shared.T) @ draws[size:]
            missed = np.linalg.solve(among, self.gp.values[:, None] - measured)
            samples = root @ draws[:size] + cross @ missed
        return self._restored(samples[np.argsort(order)].T)

    def suggest(self, rule: str, exploration: float = 2.0) -> Suggestion | None:
        """Apply an acquisition function. None until a point has worked."""
        if not self.worked.any():
            return None
        gp, landscape = self.gp, self.landscape
        from calibration.emulators.acquisition import Acquisition

        acquisition = Acquisition(
            gp,
            rule,
            exploration=exploration,
            seed=len(self.points),
            success=chance_of_success(self.points, ~self.worked),
        )

        def in_units(scores: Floats) -> Floats:
            if not acquisition.measures_improvement:
                return self._restored(-scores)
            return np.exp(scores) * (landscape.spread if rule == "ei" else 1)

        scores = acquisition.score(landscape.grid)
        criterion = AcquisitionFunction(
            ACQUISITIONS[rule],
            lambda points: in_units(acquisition.score(points)),
            acquisition.measures_improvement,
        )
        best = landscape.grid[
            np.argmax(np.where(landscape.ruled_out(landscape.grid), -np.inf, scores))
        ]
        return Suggestion(criterion, landscape.on_grid(in_units(scores)), best)

    def log_likelihoods(self, lengthscales: Floats, noises: Floats) -> Floats:
        """The log marginal likelihood of the GP's values for each lengthscale and noise."""
        values, rows = self.gp.values, []
        for covariance in self.gp.prior_covariances(lengthscales):
            variances, directions = np.linalg.eigh(covariance)
            totals = variances.clip(min=0) + np.maximum(noises, NOISE_FLOOR)[:, None] ** 2
            misfit = ((values @ directions) ** 2 / totals).sum(axis=1)
            rows.append(-(misfit + np.log(2 * math.pi * totals).sum(axis=1)) / 2)
        return np.array(rows)

    def fitted(self, *, signal: bool = True) -> Assumptions:
        """Return the lengthscales, noise and signal of highest marginal likelihood."""
        if np.count_nonzero(self.worked) < 2:
            return self.assumptions
        table = self.log_likelihoods(TRIED_LENGTHSCALES, TRIED_NOISES)
        row, column = np.unravel_index(np.argmax(table), table.shape)
        start = replace(
            self.assumptions, lengthscales=(TRIED_LENGTHSCALES[row],), noise=TRIED_NOISES[column]
        )
        free = ["lengthscale", "noise", *["outputscale"] * signal]
        found = replace(self, assumptions=start).gp.fit(only=free).hyperparameters
        lengthscales = found.get("lengthscale", self.assumptions.lengthscales)
        return replace(
            start,
            lengthscales=tuple(
                np.clip(lengthscales[: self.points.shape[1]], *LENGTHSCALES).tolist()
            ),
            noise=min(math.sqrt(found["noise"][0]), NOISES[1]),
            signal=float(np.clip(math.sqrt(found["outputscale"][0]), *SIGNALS)),
        )

    def _restored(self, standardised: Floats) -> Floats:
        return self.landscape.centre + self.landscape.spread * standardised


def _root(covariance: Floats) -> Floats:
    """Cholesky's factor, or another square root where rounding has left it none."""
    try:
        return np.linalg.cholesky(covariance).astype(float)
    except np.linalg.LinAlgError:
        variances, directions = np.linalg.eigh(covariance)
        return directions * np.sqrt(variances.clip(min=0))
