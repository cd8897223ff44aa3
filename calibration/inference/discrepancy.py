"""The likelihood of observations that are an emulated path, a smooth discrepancy and error.

The discrepancy is a sum of Gaussian bumps with normal weights (Higdon et al. 2008). Those weights,
and the emulator's own, are integrated out exactly; the bumps' size and width are summed over a
grid. So the chains move over the parameters alone.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, cholesky, qr_multiply, solve_triangular
from scipy.special import softmax

from abm_core.arrays import Floats
from calibration.emulators.basis import PathEmulator
from calibration.objectives.observations import Observations

_MOST_VALUES = 300
_BUMPS = (5, 15, 45)  # along the path
_STEPS_A_BUMP = 3  # at least, or the discrepancy would pass for observation error
_SIZES = 12
_SMALLEST = 0.1  # of the median error
_JITTER = 1e-12
_HUGE = 1e300


@dataclass(frozen=True, eq=False)
class Layout:
    """Lays paths out as rows: output after output, each in its own median errors.

    A long path is averaged in blocks, which keeps the matrices small and loses no smooth signal.
    The units of a panel are merged in order of time, and share one discrepancy.

    Attributes:
        noise: (m,) the variance that a random model adds to each value of a row.
    """

    observed: Observations
    noise: Floats | float = 0.0

    @cached_property
    def _edges(self) -> np.ndarray:
        steps, outputs = self.observed.values.shape
        blocks = min(steps, max(_MOST_VALUES // outputs, 10))
        return np.arange(blocks + 1) * steps // blocks

    @cached_property
    def units(self) -> Floats:
        """(outputs,) what 1 in a row stands for."""
        return np.median(self.observed.errors, axis=0)

    @property
    def steps(self) -> Floats:
        """The mean step of each block."""
        return np.add.reduceat(np.sort(self.observed.steps), self._edges[:-1]) / np.diff(
            self._edges
        )

    @property
    def times(self) -> Floats:
        """How far along the path each block lies, from 0 to 1."""
        if (np.diff(self.observed.steps) == 1).all():
            return np.linspace(0, 1, len(self.steps))
        return (self.steps - self.steps[0]) / max(float(np.ptp(self.steps)), 1)

    @property
    def values(self) -> Floats:
        """(m,) the observations."""
        return self.rows(self.observed.values[None])[0]

    @property
    def variances(self) -> Floats:
        """(m,) those of their errors."""
        counts = np.tile(np.diff(self._edges), len(self.units))
        own = self.rows(np.square(self.observed.errors[None]) / self.units)[0] / counts
        return own + self.noise

    def rows(self, paths: Floats) -> Floats:
        """From (n, steps, outputs) to (n, m)."""
        paths = paths[:, np.argsort(self.observed.steps, kind="stable")]
        means = np.add.reduceat(paths, self._edges[:-1], axis=1) / np.diff(self._edges)[:, None]
        return (means / self.units).swapaxes(1, 2).reshape(len(paths), -1)

    def paths(self, rows: Floats) -> Floats:
        """From (..., m) to (..., outputs, blocks), in the data's units."""
        return rows.reshape(*rows.shape[:-1], len(self.units), -1) * self.units[:, None]


class PathLikelihood:
    """Each hypothesis is a width and a size of the discrepancy; all are equally likely at first."""

    def __init__(self, emulator: PathEmulator, layout: Layout, discrepancy: bool) -> None:
        self._emulator, self._gap = emulator, layout.values - emulator.mean
        self._variances = layout.variances
        self._errors = np.diag(self._variances) + emulator.leftover @ emulator.leftover.T
        self._errors += _JITTER * np.diag(np.diag(self._errors))
        self._roots = _hypotheses(layout) if discrepancy else [np.zeros((len(self._gap), 1))]
        projected = [self._projected(root) for root in self._roots]
        self._best, self._spread, self._rest = map(np.array, zip(*projected, strict=True))

    def __call__(self, units: Floats) -> Floats:
        """(n,) the log likelihood at points on the unit cube."""
        logs = np.vstack(
            [self._by_hypothesis(units[row : row + 200]) for row in range(0, len(units), 200)]
        )
        return np.logaddexp.reduce(logs, axis=1) - math.log(len(self._roots))

    def parts(self, units: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Draw the simulator's path and the discrepancy given the observations, each (n, m)."""
        emulator, errors = self._emulator, np.sqrt(self._variances)
        chances = softmax(self._by_hypothesis(units), axis=1)
        paths, discrepancies = np.empty((2, len(units), len(errors)))
        predicted = zip(*emulator.weights.predict(units), strict=True)
        for row, (weights, variances) in enumerate(predicted):
            own = np.hstack([emulator.vectors * np.sqrt(variances), emulator.leftover])
            bumps = self._roots[rng.choice(len(self._roots), p=chances[row])]
            # Least squares on data and prior alike, both jittered, is an exact posterior draw.
            design = np.hstack([own, bumps]) / errors[:, None]
            gap = (self._gap - emulator.vectors @ weights) / errors
            design = np.vstack([design, np.eye(design.shape[1])])
            wanted = np.pad(gap, (0, design.shape[1])) + rng.standard_normal(len(design))
            drawn = solve_triangular(*qr_multiply(design, wanted)[::-1])
            paths[row] = emulator.mean + emulator.vectors @ weights + own @ drawn[: own.shape[1]]
            discrepancies[row] = bumps @ drawn[own.shape[1] :]
        return paths, discrepancies

    def _projected(self, root: Floats) -> tuple[Floats, Floats, float]:
        """The weights that fit best, their covariance, and the deviance that no weights change."""
        factor = cholesky(self._errors + root @ root.T, lower=True)
        gap = solve_triangular(factor, self._gap, lower=True)
        axes, upper = np.linalg.qr(solve_triangular(factor, self._emulator.vectors, lower=True))
        inverse = np.linalg.inv(upper)
        logs = np.log(np.diag(factor)).sum() + np.log(np.abs(np.diag(upper))).sum()
        rest = np.square(gap - axes @ (axes.T @ gap)).sum() + 2 * logs
        return inverse @ axes.T @ gap, inverse @ inverse.T, rest + len(gap) * math.log(2 * math.pi)

    def _by_hypothesis(self, units: Floats) -> Floats:
        means, variances = self._emulator.weights.predict(units)
        count = means.shape[1]
        own = np.arange(count)
        # Bordering a covariance with the gaps leaves them whitened in its factor's last row.
        bordered = np.zeros((len(units), len(self._roots), count + 1, count + 1))
        bordered[..., :count, :count] = self._spread
        bordered[..., own, own] += variances[:, None]
        bordered[..., count, :count] = self._best - means[:, None]
        bordered[..., count, count] = _HUGE
        factor = np.linalg.cholesky(bordered)
        squares = np.square(factor[..., count, :count]).sum(axis=-1)
        return -(self._rest + squares) / 2 - np.log(factor[..., own, own]).sum(axis=-1)


def _hypotheses(layout: Layout) -> list[Floats]:
    """Each one's bumps, (m, bumps). Sizes run from negligible to the observations' own spread."""
    blocks, distinct = len(layout.steps), len(np.unique(layout.steps))
    spreads = np.clip(layout.values.reshape(-1, blocks).std(axis=1), 3, 1e5)
    roots = []
    for count in sorted({max(2, min(count, distinct // _STEPS_A_BUMP)) for count in _BUMPS}):
        places = (count - 1) * layout.times[:, None] - np.arange(-1, count + 1)
        bumps = np.exp(-np.square(places) / 2)
        bumps /= np.sqrt(np.square(bumps).sum(axis=1).mean())
        for sizes in np.geomspace(_SMALLEST, spreads, _SIZES):
            roots.append(block_diag(*(size * bumps for size in sizes)))
    return roots
