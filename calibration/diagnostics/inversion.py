"""At each node of a profile: has the fitness risen by more than chance would make it?

The statistic is the rise over the profile's minimum, as in a likelihood-ratio test. Its critical
value is found at each node, by taking that node's replicas as targets and refitting them.
Those refits are to first order, round the nodes themselves.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from abm_core.arrays import Flags, Floats
from calibration.diagnostics.replicas import Replicas

LEVEL = 0.05
_REACH = 0.2  # of a range: how far from a node its slopes are trusted
_DAMPINGS = np.array([1e-6, 1e-2, 1])
_SWEEPS = 4
_CLIFF = 0.3  # if neither of two nodes has a height this near 1, none between them need have
_RIVALS = 2  # the best nodes for a replica, round which it is refitted beside its own


@dataclass(frozen=True, eq=False)
class LocalFit:
    """The model round one point (d,) of the unit cube: its replicas, and slopes (m, d)."""

    unit: Floats
    replicas: Replicas
    slopes: Floats

    def refitted(self, targets: Floats, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """(k,) each target's least misfit within a box (d,), and (k, d) the move to it."""
        misfits = self.replicas.misfit(targets)
        moves = np.zeros((len(targets), len(self.unit)))
        if not (free := (low < high) & self.slopes.any(axis=0)).any():
            return misfits, moves
        slopes, low, high = self.slopes[:, free], (low - self.unit)[free], (high - self.unit)[free]
        step = _bounded_step(slopes.T @ slopes, self.replicas.gaps_to(targets) @ slopes, low, high)
        for share in (1, 0.3):  # a path's misfit is not quadratic, so a whole step can overshoot
            tried = self.replicas.misfit(targets, share * step @ slopes.T)
            better = tried < misfits
            misfits = np.where(better, tried, misfits)
            moves[np.ix_(better, free)] = share * step[better]
        return misfits, moves


@dataclass(frozen=True, eq=False)
class ProfileTest:
    """One parameter's test. Each is (nodes,), and NaN at a node that cannot be simulated.

    Attributes:
        places: the parameter on the unit interval, rising.
        rises: of the fitness over its minimum.
        criticals: the rise that chance exceeds one time in twenty, if the node is the truth.
        valleys: where a refit between a node's neighbours ends, if it would pass the test.
    """

    places: Floats
    rises: Floats
    criticals: Floats
    valleys: Floats

    @classmethod
    def of(
        cls,
        column: int,
        places: Floats,
        fits: Sequence[LocalFit | None],
        target: Floats,
        widening: float,
    ) -> "ProfileTest":
        """Test a target (1, ...). Critical values are `widening` times those of the replicas."""
        rises, criticals, valleys = np.full((3, len(places)), np.nan)
        rows = [row for row, fit in enumerate(fits) if fit is not None]
        if not rows:
            return cls(places, rises, criticals, valleys)
        cells = [_Cell(fit, column, places, row) for row, fit in enumerate(fits) if fit is not None]
        held = np.array([cell.held(target)[0] for cell in cells])
        refits = [cell.loose(target) for cell in cells]
        loose, moves = (np.concatenate(each) for each in zip(*refits, strict=True))
        lowest = loose[held.argmin()]
        rises[rows] = np.maximum(held - lowest, 0)
        criticals[rows] = widening * _criticals(cells)
        promising = loose - lowest <= criticals[rows]
        valleys[rows] = np.where(promising, places[rows] + moves[:, column], np.nan)
        return cls(places, rises, criticals, valleys)

    @property
    def accepted(self) -> Flags:
        """(nodes,) whether the data allow each value."""
        return self.rises <= self.criticals

    @property
    def heights(self) -> Floats:
        """(nodes,) the root of each rise over its critical value: for a parabola, a straight V."""
        return np.asarray(np.sqrt(self.rises / np.maximum(self.criticals, 1e-300)))

    def crossing(self, row: int) -> float:
        """Where `heights` crosses 1 between a node and the next.

        Beside a node that cannot be simulated, all up to that node is allowed.
        """
        (left, right), (first, second) = self.places[row : row + 2], 1 - self.heights[row : row + 2]
        if np.isnan(first) or np.isnan(second):
            return float(left if np.isnan(first) else right)
        return float(left + (right - left) * first / (first - second))

    @property
    def pieces(self) -> Floats:
        """(pieces, 2) the stretches of the unit interval that the data allow."""
        accepted = self.accepted
        ends = [self._end(row) for row in np.flatnonzero(np.diff(accepted)).tolist()]
        first, last = self.places[:1][accepted[:1]], self.places[-1:][accepted[-1:]]
        return np.concatenate([first, ends, last]).reshape(-1, 2)

    def _end(self, row: int) -> float:
        """The crossing; but a cliff may be anywhere between two nodes, so that is all allowed."""
        if np.abs(self.heights[row : row + 2] - 1).min() > _CLIFF:
            return float(self.places[row + int(self.accepted[row])])
        return self.crossing(row)


class _Cell:
    """A node's local fit, with the boxes in which it stands for the profile."""

    def __init__(self, fit: LocalFit, column: int, places: Floats, row: int) -> None:
        self.fit, self._own = fit, np.arange(len(fit.unit)) == column
        self._box = np.clip([fit.unit - _REACH, fit.unit + _REACH], 0, 1)
        gap = np.abs(places[max(row - 1, 0) : row + 2] - places[row]).max()
        self._box[:, column] = np.clip(places[row] + np.array([-gap, gap]), places[0], places[-1])

    def held(self, targets: Floats) -> Floats:
        """(k,) the least misfits with the profiled parameter held."""
        return self.fit.refitted(targets, *np.where(self._own, self.fit.unit, self._box))[0]

    def loose(self, targets: Floats) -> tuple[Floats, Floats]:
        """The same with it free as far as the further of the next nodes, and the moves."""
        return self.fit.refitted(targets, *self._box)


def _criticals(cells: Sequence[_Cell]) -> Floats:
    """(cells,) each one's critical value."""
    own_targets = [cell.fit.replicas.as_targets for cell in cells]
    if not len(own_targets[0]):  # independent normal errors, so Wilks's theorem serves
        return np.full(len(cells), special.chdtri(1, LEVEL))
    held = np.concatenate([cell.held(own) for cell, own in zip(cells, own_targets, strict=True)])
    targets = np.concatenate(own_targets)
    owners = np.repeat(np.arange(len(cells)), [len(own) for own in own_targets])
    ranked = np.argsort([cell.fit.replicas.misfit(targets) for cell in cells], axis=0)
    lowest = held.copy()
    for place, cell in enumerate(cells):
        chosen = (owners == place) | (ranked[:_RIVALS] == place).any(axis=0)
        lowest[chosen] = np.minimum(lowest[chosen], cell.loose(targets[chosen])[0])
    return np.array([_critical((held - lowest)[owners == place]) for place in range(len(cells))])


def _critical(rises: Floats) -> float:
    """The rise beyond which a rank test among these would reject."""
    return float(np.sort(rises)[-math.floor(LEVEL * (len(rises) + 1) + 1e-9)])


def _bounded_step(curvature: Floats, gradients: Floats, low: Floats, high: Floats) -> Floats:
    """(k, d) steps between `low` and `high` that nearly minimise 2 g's + s'Cs, for each g."""
    diagonal = np.maximum(np.diag(curvature), 1e-300)
    sizes = np.sqrt(diagonal)
    damped = curvature / np.outer(sizes, sizes) + _DAMPINGS[:, None, None] * np.eye(len(low))
    tries = np.clip(-(gradients / sizes) @ np.linalg.inv(damped) / sizes, low, high)
    # Clipping one parameter leaves the others set wrongly, so each is then refitted in turn.
    for column in list(range(len(low))) * _SWEEPS:
        slope = gradients[:, column] + tries @ curvature[column]
        moved = tries[..., column] - slope / diagonal[column]
        tries[..., column] = np.clip(moved, low[column], high[column])
    best = np.sum(tries * (2 * gradients + tries @ curvature), axis=-1).argmin(axis=0)
    return np.asarray(tries[best, np.arange(len(gradients))])
