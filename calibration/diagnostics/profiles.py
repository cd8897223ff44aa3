"""Profiles of the fitness: each parameter held at some values, with all the others refitted."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from abm_core.arrays import Flags, Floats
from calibration.problem import Problem
from calibration.problem.descent import descend
from calibration.problem.edges import made_feasible

_SAME = 1e-7  # of a range
_TWIN = 0.005  # of the box: two searches that end so near found one minimum
_SLAB = 0.15  # of a range: how near a known point must be to serve as a start
_FROM_SLAB = 3
_GAIN = 0.98  # a refit is tried again from a start this much better

Work = Generator[None, None, None]  # pauses after each batch of simulations
Place = tuple[int, float]  # a parameter's column, and a value of it on the unit interval


@dataclass(frozen=True, eq=False)
class Node:
    """A point (d,) of a profile on the unit cube, and its fitness; NaN if it cannot be had."""

    unit: Floats
    value: float


class Profiles:
    """The nodes of some parameters' profiles. All refits of one call are simulated together.

    Args:
        problem: it must have residuals.
        columns: the parameters to profile.
        steps, stride: of each refit, as in `descend`.

    Attributes:
        nodes: by column, in rising order of that parameter.
    """

    def __init__(self, problem: Problem, columns: Sequence[int], steps: int, stride: float) -> None:
        self._problem, self._steps, self._stride = problem, steps, stride
        self.nodes: dict[int, list[Node]] = {column: [] for column in columns}
        self._known: list[Node] = []  # every point that worked, as a start for others

    def seen(self, units: Floats) -> list[Node]:
        """Evaluate points (n, d) as later starts. Returns those that work, the best first."""
        units = self._problem.space.snapped(units)
        found = _working(list(map(Node, units, self._values(units))))
        self._known += found
        return found

    def settling(self, starts: Sequence[Node]) -> Generator[None, None, list[Node]]:
        """Refit every parameter from some starts, and put each minimum on every profile."""
        units = np.array([start.unit for start in starts])
        minima = _working((yield from self._descending(units, np.ones(units.shape, dtype=bool))))
        for node in minima:
            for column, nodes in self.nodes.items():
                twins = [each for each in nodes if np.abs(each.unit - node.unit).max() < _TWIN]
                if not any(each.value <= node.value for each in twins):
                    self._put(column, node)
        return minima

    def adding(self, places: Sequence[Place]) -> Work:
        """Add a node at each place that has none."""
        snapped = ((column, self._snapped(column, value)) for column, value in places)
        places = [each for each in dict.fromkeys(snapped) if self._at(*each) is None]
        starts = [[*self._from_neighbours(*each), *self._from_known(*each)] for each in places]
        yield from self._refitting(places, starts, np.full(len(places), np.inf))

    def exchanging(self) -> Work:
        """Refit each node again if its neighbours' answers suit it better than its own."""
        if self._problem.dimension == 1:
            return
        every = [(column, node) for column, nodes in self.nodes.items() for node in nodes]
        places = [(column, float(node.unit[column])) for column, node in every]
        starts = [self._from_neighbours(*each) for each in places]
        to_beat = np.nan_to_num([node.value for _, node in every], nan=np.inf)
        yield from self._refitting(places, starts, _GAIN * to_beat)

    def dips(self) -> list[Node]:
        """The nodes that are lower than both their neighbours, the lowest first."""
        found = []
        for nodes in self.nodes.values():
            values = np.nan_to_num([np.inf, *(node.value for node in nodes), np.inf], nan=1e308)
            lowest = (values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:])
            found += [node for node, low in zip(nodes, lowest, strict=True) if low]
        return _working(list(dict.fromkeys(found)))

    def _refitting(
        self, places: Sequence[Place], starts: Sequence[Sequence[Floats]], to_beat: Floats
    ) -> Work:
        """Descend at each place from the best of its starts, if that is under `to_beat`."""
        owners = np.repeat(np.arange(len(places)), [len(each) for each in starts])
        if not len(owners):
            return
        columns, values = (np.array(each)[owners] for each in zip(*places, strict=True))
        moving = np.arange(self._problem.dimension) != columns[:, None]
        units = np.where(moving, np.clip(np.vstack([*chain(*starts)]), 0, 1), values[:, None])
        units = self._problem.space.snapped(made_feasible(self._problem, units, moving))
        distinct, rows = np.unique(units, axis=0, return_inverse=True)
        fitness = np.nan_to_num(self._values(distinct), nan=np.inf)[rows]
        yield None
        groups = (np.flatnonzero(owners == owner) for owner in np.unique(owners))
        best = np.array([group[fitness[group].argmin()] for group in groups])
        for row in best[np.isinf(fitness[best])]:
            self._put(int(columns[row]), Node(units[row], np.nan))
        if len(best := best[fitness[best] < to_beat[owners[best]]]):
            refitted = yield from self._descending(units[best], moving[best])
            for row, node in zip(best, refitted, strict=True):
                self._put(int(columns[row]), node)

    def _descending(self, units: Floats, moving: Flags) -> Generator[None, None, list[Node]]:
        for stage in descend(self._problem, units, self._steps, moving, self._stride):
            units, values = stage
            yield None
        nodes = list(map(Node, units, values.tolist()))
        self._known += _working(nodes)
        return nodes

    def _from_neighbours(self, column: int, value: float) -> list[Floats]:
        """The nearest node on each side, the line between them, and the lines that lead to each."""
        nodes = [node.unit for node in self.nodes[column] if not np.isnan(node.value)]
        below = [unit for unit in nodes if unit[column] < value - _SAME][-2:]
        above = [unit for unit in nodes if unit[column] > value + _SAME][:2]
        nearest = below[-1:] + above[:1]
        lines = (pair for pair in (nearest, below, above) if len(pair) == 2)
        on_lines = [a + (b - a) * (value - a[column]) / (b - a)[column] for a, b in lines]
        return nearest + on_lines

    def _from_known(self, column: int, value: float) -> list[Floats]:
        """The best point of all, and the best few in which this parameter is near the value."""
        known = _working(self._known)
        near = [node for node in known if abs(node.unit[column] - value) < _SLAB]
        return [node.unit for node in (*known[:1], *near[:_FROM_SLAB])]

    def _put(self, column: int, node: Node) -> None:
        """Keep the better of two nodes at one place."""
        nodes = self.nodes[column]
        if (old := self._at(column, node.unit[column])) is not None:
            if np.isnan(node.value) or node.value >= old.value:
                return
            nodes.remove(old)
        nodes.append(node)
        nodes.sort(key=lambda each: each.unit[column])

    def _at(self, column: int, value: float) -> Node | None:
        return next((n for n in self.nodes[column] if abs(n.unit[column] - value) < _SAME), None)

    def _snapped(self, column: int, value: float) -> float:
        unit = np.full(self._problem.dimension, np.clip(value, 0, 1))
        return float(self._problem.space.snapped(unit)[column])

    def _values(self, units: Floats) -> Floats:
        return self._problem.evaluate(self._problem.from_unit(units)).values


def _working(nodes: Sequence[Node]) -> list[Node]:
    """Those that have a fitness, the lowest first."""
    return sorted((node for node in nodes if not np.isnan(node.value)), key=lambda n: n.value)
