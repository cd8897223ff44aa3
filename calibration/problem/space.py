"""The map between free parameters and the unit cube, on which every method works."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from abm_core import Parameter
from abm_core.arrays import Flags, Floats
from abm_core.parameters import Value


@dataclass(frozen=True)
class Space:
    """Some parameters, with the bounds and scales that a problem gives them.

    Points are (..., d) in natural units, and a choice is its index. A log parameter's unit
    interval is even in its logarithm. Each value of a whole number or a choice owns a cell of
    the interval, and maps to that cell's middle, so the ends are as likely as the rest.
    """

    parameters: tuple[Parameter, ...]

    @cached_property
    def bounds(self) -> Floats:
        """(d, 2) the low and high of each parameter. It is read-only."""
        bounds = np.array([(each.low, each.high) for each in self.parameters], dtype=float)
        bounds.flags.writeable = False
        return bounds

    @cached_property
    def log(self) -> Flags:
        """(d,) whether each is on a log scale."""
        return np.array([each.scale == "log" for each in self.parameters])

    @cached_property
    def discrete(self) -> Flags:
        """(d,) whether each is a whole number or a choice."""
        return np.array([each.discrete for each in self.parameters])

    @cached_property
    def unordered(self) -> Flags:
        """(d,) whether each is a choice, whose indices are no nearer to one than to another."""
        return np.array([bool(each.choices) for each in self.parameters])

    def to_unit(self, points: ArrayLike) -> Floats:
        """Map natural units to the unit cube."""
        low, high = self._ends
        return (self._scaled(np.asarray(points, dtype=float)) - low) / (high - low)

    def from_unit(self, units: ArrayLike) -> Floats:
        """Map the unit cube to values that the parameters can take, never past a bound."""
        low, high = self._ends
        points = low + np.asarray(units, dtype=float) * (high - low)
        if self.log.any():
            points = np.where(self.log, np.exp(np.where(self.log, points, 0)), points)
        return np.clip(self.rounded(points), *self.bounds.T)

    def widths(self, point: Floats) -> Floats:
        """(d,) natural units for each unit of the cube, near a point."""
        low, high = self._ends
        return (high - low) * np.where(self.log, point, 1)

    def rounded(self, points: Floats) -> Floats:
        """Move each whole number and choice to the nearest value that it can take."""
        if not self.discrete.any():
            return points
        whole = np.where(self.discrete, np.floor(points + 0.5), points)
        return np.where(self.unordered, np.clip(whole, *self.bounds.T), whole)

    def snapped(self, units: Floats) -> Floats:
        """Move points of the unit cube to the middles of their cells, where they have cells."""
        if not self.discrete.any():
            return units
        return np.where(self.discrete, self.to_unit(self.from_unit(units)), units)

    @property
    def middle(self) -> Floats:
        """(d,) the point at the centre of the unit cube."""
        plain = ~(self.log | self.discrete)
        return np.where(plain, self.bounds.mean(axis=1), self.from_unit(np.full(len(plain), 0.5)))

    def axis(self, column: int, points: int) -> Floats:
        """Return rising values of one parameter, evenly spread on its scale, with both bounds.

        A whole number or a choice gives each of its values, or at most `points` of very many.
        """
        each = self.parameters[column]
        if each.choices or (each.integer and each.high - each.low < points):
            return np.arange(each.low, each.high + 1, dtype=float)
        spaced = np.geomspace if each.scale == "log" else np.linspace
        values: Floats = spaced(float(each.low), float(each.high), points)
        return np.unique(np.round(values)) if each.integer else values

    def distance(self, points: ArrayLike, other: ArrayLike) -> Floats:
        """The distance on the unit cube, along the last axis. A different choice counts as 1."""
        gaps = self.to_unit(points) - self.to_unit(other)
        return np.linalg.norm(np.where(self.unordered, np.abs(gaps) > 1e-9, gaps), axis=-1)

    def named(self, point: Floats) -> dict[str, Value]:
        """Return a point (d,) by name, with an int for a whole number and the choice itself."""
        pairs = zip(self.parameters, point.tolist(), strict=True)
        return {each.name: each.value(number) for each, number in pairs}

    @cached_property
    def _ends(self) -> tuple[Floats, Floats]:
        """Where 0 and 1 lie, on each parameter's scale. A cell reaches half way to the next."""
        low, high = self.bounds.T
        return self._scaled(low - 0.5 * self.discrete), self._scaled(high + 0.5 * self.discrete)

    def _scaled(self, points: Floats) -> Floats:
        if not self.log.any():
            return points
        with np.errstate(divide="ignore"):
            return np.where(self.log, np.log(np.where(self.log, np.maximum(points, 0), 1)), points)
