"""Where on the unit cube a search may go: to values that exist, are feasible and are untried."""

import math
from collections.abc import Callable, Container
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from abm_core import Parameter
from abm_core.arrays import Flags, Floats
from calibration.problem import Problem
from calibration.problem.space import Space
from calibration.surfaces import grid_points

_MOST_LISTED = 200_000  # settings, each of which is put to the constraint
_DRAWS, _LAST_DRAWS = (16, 256, 4096), 65_536
_RADII = (0.003, 0.01, 0.03, 0.1, 0.3)
_AROUND = 64  # points at each radius

Constraint = Callable[[Floats], Flags]


@dataclass(frozen=True)
class Domain:
    """The open points of the unit cube: those that are worth a simulation.

    Attributes:
        space: what the columns are.
        feasible: the constraint, on points in natural units, if there is one.
        start: a point that is likely to be feasible, however few are.
        tried: the `keys` of the points that are simulated, or about to be.
    """

    space: Space
    feasible: Constraint | None = None
    start: tuple[float, ...] = ()
    tried: Container[bytes] = frozenset()

    @classmethod
    def of(cls, problem: Problem) -> "Domain":
        """That of a problem, before anything is tried."""
        start = np.clip(problem.to_unit(problem.held), 0, 1)
        feasible = problem.feasible if problem.model.constrained else None
        return cls(problem.space, feasible, tuple(start.tolist()))

    @property
    def restricted(self) -> bool:
        """Whether it is less than the whole cube. If not, a method need ask nothing of it."""
        return self.feasible is not None or bool(self.space.discrete.any())

    @cached_property
    def counts(self) -> tuple[float, ...]:
        """How many values each column has: infinitely many if it is real."""
        return tuple(p.high - p.low + 1 if p.discrete else math.inf for p in self.space.parameters)

    @property
    def size(self) -> float:
        """How many feasible settings there are: infinitely many if they are too many to list."""
        count = math.prod(self.counts)
        if self.feasible is None:
            return count
        return len(_listed(self.space, self.feasible)) if count <= _MOST_LISTED else math.inf

    def keys(self, points: Floats) -> list[bytes]:
        """What tells the settings at some points (n, d) apart."""
        return [row.tobytes() for row in self.space.from_unit(points) + 0.0]  # -0.0 is 0.0

    def is_open(self, points: Floats) -> Flags:
        """(n,) whether the setting at each point is untried and feasible."""
        if not self.restricted:
            return np.ones(len(points), dtype=bool)
        found = self._untried(points)
        if found.any():
            found[found] = self.allows(points[found])
        return found

    def allows(self, points: Floats) -> Flags:
        """(n,) whether the setting at each point is feasible."""
        if self.feasible is None:
            return np.ones(len(points), dtype=bool)
        return self.feasible(self.space.from_unit(points))

    def open_among(self, points: Floats) -> Floats:
        """Move points to values that exist, and keep the open ones, each once and in order."""
        if not self.restricted:
            return points
        points = self.space.snapped(points)
        points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
        return points[self.is_open(points)]

    def anywhere(self, rng: np.random.Generator) -> Floats | None:
        """Draw an open point, evenly if they are not too rare. None if none can be found."""
        dimension = len(self.counts)
        for draws in _DRAWS:
            if len(found := self.open_among(rng.random((draws, dimension)))):
                return np.array(found[0])
        if math.prod(self.counts) <= _MOST_LISTED:
            found = _listed(self.space, self.feasible)
            found = found[self._untried(found)]
        else:
            found = self._around(np.array(self.start), _RADII[::-1], rng) if self.start else found
            if not len(found):
                found = self.open_among(rng.random((_LAST_DRAWS, dimension)))
        return np.array(rng.choice(found)) if len(found) else None

    def near(self, point: Floats, rng: np.random.Generator) -> Floats | None:
        """Find an open point close to one that is not. None if none can be found."""
        found = self._around(point, _RADII, rng)
        if not len(found):
            return self.anywhere(rng)
        gaps = self.features(found) - self.features(self.space.snapped(point[None]))
        return np.array(found[np.square(gaps).sum(axis=1).argmin()])

    def hopped(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Change one discrete column of each point: to the next whole number, or to any choice."""
        columns = np.flatnonzero(self.space.discrete)
        if not len(columns):
            return points
        rows, columns = np.arange(len(points)), rng.choice(columns, len(points))
        values, (low, high) = self.space.from_unit(points), self.space.bounds[columns].T
        now = values[rows, columns]
        step = rng.choice([-1, 1], len(points))
        step = np.where((now + step < low) | (now + step > high), -step, step)
        other = (now + 1 + np.floor(rng.random(len(points)) * high)) % np.maximum(high + 1, 1)
        values[rows, columns] = np.where(self.space.unordered[columns], other, now + step)
        return np.where(self.space.discrete, self.space.to_unit(values), points)

    def beside(self, point: Floats, steps: Floats | float) -> Floats:
        """Move each whole number and choice of a point by some values, within its bounds."""
        values = np.clip(self.space.from_unit(point) + steps, *self.space.bounds.T)
        return np.where(self.space.discrete, self.space.to_unit(values), point)

    def widened(self, low: Floats, high: Floats, centre: Floats) -> tuple[Floats, Floats]:
        """Stretch a box to hold every choice, and the whole numbers next to its centre."""
        if not self.space.discrete.any():
            return low, high
        low = np.minimum(low, self.beside(centre, -1))
        high = np.maximum(high, self.beside(centre, 1))
        return np.where(self.space.unordered, 0, low), np.where(self.space.unordered, 1, high)

    def features(self, points: Floats) -> Floats:
        """Return an emulator's inputs, in which any two choices are equally far apart.

        A choice of three or more becomes a column for each: the first in its own place, and the
        rest at the end.
        """
        columns = [c for c, each in enumerate(self.space.parameters) if len(each.choices) > 2]
        if not columns:
            return points
        values, own, extra = self.space.from_unit(points), points.copy(), []
        for column in columns:
            chosen = values[:, [column]] == np.arange(self.counts[column])
            marks = np.where(chosen, 0.75, 0.25)  # as a choice of two has them
            own[:, column] = marks[:, 0]
            extra.append(marks[:, 1:])
        return np.hstack([own, *extra])

    def through(self, lift: Callable[[Floats], Floats], dimension: int) -> "Domain":
        """The same in other coordinates, on a cube of their own, which `lift` maps to these."""
        if not self.restricted:
            return CUBE
        axes = tuple(Parameter(f"y{number}", 0, 1, 0.5) for number in range(dimension))
        return Domain(Space(axes), lambda points: self.is_open(np.clip(lift(points), 0, 1)))

    def _untried(self, points: Floats) -> Flags:
        return np.array([key not in self.tried for key in self.keys(points)], dtype=bool)

    def _around(self, point: Floats, radii: tuple[float, ...], rng: np.random.Generator) -> Floats:
        """The open points at the first radius that has any."""
        for radius in radii:
            around = np.clip(point + radius * rng.standard_normal((_AROUND, len(point))), 0, 1)
            # A tried point with a hair's change to a real column would teach nothing.
            around = self.hopped(around, rng) if not self._untried(point[None])[0] else around
            if len(found := self.open_among(around)):
                break
        return found


CUBE = Domain(Space(()))  # of any dimension, with every point open


@lru_cache(maxsize=4)
def _listed(space: Space, feasible: Constraint | None) -> Floats:
    """Every feasible setting of whole numbers and choices, on the unit cube."""
    columns = range(len(space.parameters))
    rows = grid_points([space.axis(c, _MOST_LISTED) for c in columns], columns, space.middle)
    return space.to_unit(rows if feasible is None else rows[feasible(rows)])
