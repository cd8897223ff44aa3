"""A surface on which the other parameters are refitted in every cell: a profile."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from abm_core.arrays import Floats, Integers
from abm_core.seeds import Stream, generator
from calibration.objectives.evaluation import Evaluation
from calibration.problem import Problem
from calibration.problem.descent import descend, step_cost, usual_steps
from calibration.problem.edges import feasible, made_feasible
from calibration.problem.sampling import sobol_points
from calibration.surfaces.grid import Surface, grid_points, nested_indices, record, thinned

_BLIND = 12  # starts looked at for each refitted parameter, in a cell with no neighbour yet
_FIRST_STARTS = 3  # of those, from which it descends
_LATER_SHARE = 0.4  # of the usual steps, from a neighbour's answer
_EXCHANGES = 3
_SCOUTS = 10  # cells of each finer grid that are searched afresh, for valleys that were missed
_GAIN = 0.98  # a cell descends again from a start this much better than its own
_AT_ONCE = 4096  # starts, which bounds the memory


def refit_cost(problem: Problem, cells: int) -> int:
    """About how many evaluations a refitted surface takes."""
    each = usual_steps(problem) * step_cost(problem)
    return round(
        min(cells, 16 + 2 * _SCOUTS) * _FIRST_STARTS * each + cells * (20 + _LATER_SHARE * each)
    )


def refitting(full: Surface, scored: Problem) -> Iterator[Surface]:
    """Fill an empty surface, coarse first, and yield the finest grid that is complete.

    `scored` gives the fitness, and its bounds hold the axes. Cells descend together, each from the
    best of its neighbours' answers, and later try those again. A few are searched afresh.
    """
    grid = _Grid(full, scored)
    shown, coarser = thinned(grid.full, [np.arange(0)] * len(full.axes)), 0.0
    for kept in nested_indices(full):
        block = np.arange(full.values.size).reshape(full.values.shape)[np.ix_(*kept)]
        passes = [grid.exchanging(block) for _ in range(_EXCHANGES)]
        scouts = [grid.scouting(block)] if coarser else []
        for work in (grid.adding(block), passes[0], *scouts, *passes[1:]):
            yield from (replace(shown, progress=coarser) for _ in work)
            coarser += (block.size / full.values.size - coarser) / 2
            shown = replace(thinned(grid.full, kept), failures=tuple(grid.reasons))
            yield replace(shown, progress=coarser)
    yield replace(shown, progress=1.0, bettered=grid.bettered)


class _Grid:
    """The best answer so far in each cell. Cells are numbered as in `values.flat`."""

    def __init__(self, full: Surface, scored: Problem) -> None:
        self._problem, self.reasons = scored, dict[str, None]()
        columns = [scored.free.index(name) for name in full.names]
        rows = grid_points(full.axes, columns, np.clip(full.through, *scored.bounds.T))
        self.full = replace(full, points=rows.reshape(*full.values.shape, -1), repetitions=None)
        self._points, self._values = rows, full.values.reshape(-1)  # views of the surface's own
        self._units = scored.to_unit(rows)
        self._held = self._units[0].copy()
        self._moving = ~np.isin(np.arange(scored.dimension), columns)
        self.bettered = 0.0
        self._tried = np.zeros(len(rows), dtype=bool)
        self._changed = np.zeros(len(rows), dtype=bool)
        self._rng = generator(scored.seed, Stream.DESIGN, 1)
        if full.feasible is not None:
            full.feasible[:] = False

    def adding(self, block: Integers) -> Iterator[None]:
        """Refit each cell of a block that is new."""
        new, around = ~self._tried[block.ravel()], self._around(block)
        cells, around = block.ravel()[new], around[new]
        self._tried[cells] = True
        known = ~np.isnan(around[..., 0])
        beside = known.any(axis=1)
        between = np.nansum(around[beside], axis=1) / known[beside].sum(axis=1, keepdims=True)
        starts = np.concatenate([around[beside], between[:, None]], axis=1)
        yield from self._improving(cells[beside], starts)
        if len(lonely := cells[~beside]):
            first = not beside.any()  # later ones lie where simulations fail, and get less
            yield from self._afresh(lonely, _FIRST_STARTS if first else 1)

    def scouting(self, block: Integers) -> Iterator[None]:
        """Search a few cells afresh, and note the share in which that was clearly better."""
        worked = block[~np.isnan(self._values[block])]
        cells = self._rng.choice(worked, min(_SCOUTS, len(worked)), replace=False)
        before = self._values[cells]
        yield from self._afresh(cells, _FIRST_STARTS)
        gains = before - self._values[cells]
        self.bettered = np.sum(gains > 0.1 * np.abs(before) + 0.5) / max(1, len(cells))

    def _afresh(self, cells: Integers, descents: int) -> Iterator[None]:
        """Descend from the best of some blind starts, and of the values held."""
        blind = sobol_points(_BLIND * int(self._moving.sum()), len(self._moving), self._rng)
        starts = np.tile(np.vstack([self._held, blind]), (len(cells), 1, 1))
        return self._improving(cells, starts, descents, afresh=True)

    def exchanging(self, block: Integers) -> Iterator[None]:
        """Let each cell try the answers of those neighbours that have changed since it last did."""
        around, self._changed = self._around(block, changed=True), np.zeros_like(self._changed)
        yield from self._improving(block.ravel(), around)

    def _around(self, block: Integers, *, changed: bool = False) -> Floats:
        """(cells, neighbours, d) the answers round each cell of a block; NaN where none is."""
        usable = ~np.isnan(self._values) & (self._changed | (not changed))
        answers = np.where(usable[:, None], self._units, np.nan)[block]
        padded = np.pad(answers, [(1, 1)] * block.ndim + [(0, 0)], constant_values=np.nan)
        shifted = [
            padded[tuple(slice(at, at + size) for at, size in zip(shift, block.shape, strict=True))]
            for shift in itertools.product(range(3), repeat=block.ndim)
            if set(shift) != {1}
        ]
        return np.stack(shifted, axis=-2).reshape(block.size, len(shifted), -1)

    def _improving(
        self, cells: Integers, starts: Floats, descents: int = 1, *, afresh: bool = False
    ) -> Iterator[None]:
        """Descend from the best few of each cell's starts (cells, k, d), if they look promising."""
        size = max(1, _AT_ONCE // starts.shape[1])
        steps = round((1 if afresh else _LATER_SHARE) * usual_steps(self._problem))
        for first in range(0, len(cells), size):
            own = cells[first : first + size]
            units = np.where(self._moving, starts[first : first + size], self._units[own, None])
            values = self._looked_at(own, units)
            yield None
            best = np.argsort(values, axis=1)[:, :descents]
            now = np.nan_to_num(self._values[own], nan=np.inf)
            to_beat = now + np.inf if afresh else np.minimum(_GAIN * now, now / _GAIN)
            rows, ranks = np.nonzero(np.take_along_axis(values, best, 1) < to_beat[:, None])
            if not len(rows):
                continue
            found = units[rows, best[rows, ranks]]
            moving = np.tile(self._moving, (len(rows), 1))
            for stage in descend(self._problem, found, steps, moving):
                found, lowest = stage
                yield None
            order = np.argsort(lowest, kind="stable")
            winners = order[np.unique(rows[order], return_index=True)[1]]
            winners = winners[lowest[winners] < now[rows[winners]]]
            self._keep(own[rows[winners]], found[winners])

    def _looked_at(self, cells: Integers, units: Floats) -> Floats:
        """(cells, k) the fitness of starts, which are made feasible in place; inf if they fail."""
        problem, given = self._problem, np.isfinite(units.sum(axis=-1))
        values = np.full(given.shape, np.inf)
        if not given.any():
            return values
        units[given] = problem.space.snapped(units[given])
        allowed = given.copy()
        allowed[given] = feasible(problem, units[given])
        # A cell whose starts are all ruled out may still have feasible points.
        stuck = np.flatnonzero(given.any(1) & ~allowed.any(1) & np.isnan(self._values[cells]))
        place = stuck, given[stuck].argmax(axis=1)
        units[place] = made_feasible(problem, units[place], np.tile(self._moving, (len(stuck), 1)))
        evaluation = self._evaluated(units[given])
        values[given] = np.nan_to_num(evaluation.values, nan=np.inf)
        if self.full.feasible is not None:
            allowed[given] = ~evaluation.ruled_out
            self.full.feasible.flat[cells[allowed.any(axis=1)]] = True
        return values

    def _keep(self, cells: Integers, units: Floats) -> None:
        if not len(cells):
            return
        self._units[cells], self._points[cells] = units, self._problem.from_unit(units)
        self._changed[cells] = True
        record(self.full, cells, self._evaluated(units))

    def _evaluated(self, units: Floats | Sequence[Floats]) -> Evaluation:
        evaluation = self._problem.evaluate(self._problem.from_unit(units))
        self.reasons |= dict.fromkeys(evaluation.failures.values())
        return evaluation
