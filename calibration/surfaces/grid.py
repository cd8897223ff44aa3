"""Fitness on a grid, computed coarse first and in batches that can be abandoned."""

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from abm_core import InputError, Parameter
from abm_core.arrays import Flags, Floats
from abm_core.workers import worker_count
from calibration.objectives.evaluation import RULED_OUT, Evaluation, all_failed
from calibration.objectives.msm import MSM
from calibration.problem import Problem
from calibration.problem.space import Space

_COARSEST = 2  # intervals an axis, so that a slow model soon has a picture
_FEW_VALUES = 32  # a whole number with no more has a row for each, however coarse the grid
_MOST_MOMENTS, _MOST_KEPT = 60, 5_000_000  # residuals that a surface keeps: a cell's, and in all
_OFTEN = 0.15
_BATCH_SECONDS = 0.1
_SPREAD_BATCH_SECONDS = 0.5  # long enough to hide a round trip to a cluster
_BATCH_VALUES = 100_000  # points times repetitions, which bounds the memory


@dataclass(frozen=True, eq=False)
class Surface:
    """Fitness over one or two parameters.

    Attributes:
        problem: whose fitness it is.
        names: the parameters that vary.
        axes: their values, evenly spread on each one's scale. A choice is its index.
        values: `values[i, j]` is at `axes[0][i]`, `axes[1][j]`; NaN where the simulation failed,
            or was ruled out.
        repetitions: (points, r) each repetition's fitness, along one parameter only.
        through: (d,) where the other free parameters are held.
        failures: the distinct reasons for failure.
        progress: the share of the finest grid that is computed.
        feasible: shaped as `values`, or None if the model has no constraint.
        points: with the others refitted, the whole point in each cell, along a last axis (d,).
        residuals: under `msm`, each cell's weighted gaps along a last axis, unless they are many.
        bettered: with the others refitted, the share of a few cells in which a search from
            scratch was clearly better. Above 0, other cells are likely too high as well.
        emulated_from: if it is emulated, the number of points that were simulated.
        emulation_error: then, the median factor by which it was off at the last cells tested.
        ruled_out: shaped as `values`: where the model's constraint forbade a simulation.
        failed: likewise, where one was run and failed.

    Example:
        >>> from fitscape import Problem, surface
        >>> curve = surface(Problem("ar1", length=200), points=5)
        >>> curve.names, curve.axes[0].tolist()
        (('alpha',), [0.0, 0.25, 0.5, 0.75, 1.0])
        >>> curve.values.shape, curve.repetitions.shape
        ((5,), (5, 5))
    """

    problem: Problem
    names: tuple[str, ...]
    axes: tuple[Floats, ...]
    values: Floats
    repetitions: Floats | None
    through: Floats
    failures: tuple[str, ...] = ()
    progress: float = 1.0
    feasible: Flags | None = None
    points: Floats | None = None
    residuals: Floats | None = None
    bettered: float = 0.0
    emulated_from: int = 0
    emulation_error: float = math.nan

    @property
    def parameters(self) -> list[Parameter]:
        """Those that vary, with the problem's scales."""
        return [self.problem.parameters[self.problem.free.index(name)] for name in self.names]

    @property
    def ruled_out(self) -> Flags:
        """Where the model's constraint forbade a simulation."""
        return np.zeros(self.values.shape, bool) if self.feasible is None else ~self.feasible

    @property
    def failed(self) -> Flags:
        """Where a simulation was run and failed."""
        return np.isnan(self.values) & ~self.ruled_out

    @property
    def minimum(self) -> Floats:
        """(d,) the best point of the grid."""
        self.check()
        if not self.values.size:
            raise InputError("This surface has no point yet.")
        cell = np.unravel_index(np.nanargmin(self.values), self.values.shape)
        return self.point([axis[index] for axis, index in zip(self.axes, cell, strict=True)])

    def point(self, coordinates: Sequence[float]) -> Floats:
        """(d,) the point at these values of the varied parameters, or the nearest refitted one."""
        if self.points is not None:
            pairs = zip(self.axes, coordinates, strict=True)
            return np.array(self.points[tuple(np.abs(axis - at).argmin() for axis, at in pairs)])
        point = self.through.copy()
        point[[self.problem.free.index(name) for name in self.names]] = coordinates
        return point

    def varied(self, point: Floats) -> list[float]:
        """The values of the varied parameters in a point (d,)."""
        return [float(point[self.problem.free.index(name)]) for name in self.names]

    @property
    def warning(self) -> str:
        """A sentence if the refits are in doubt; otherwise empty."""
        if self.bettered < _OFTEN or self.emulated_from:
            return ""
        return (
            f"In {self.bettered:.0%} of the cells that were searched afresh, a clearly better fit "
            "was found. The refits have many valleys, so the true surface is lower than this in "
            "places, and its good part larger."
        )

    def check(self) -> None:
        """Raise if every point failed or was ruled out."""
        if self.values.size and np.isnan(self.values).all():
            raise all_failed(self.failures or [RULED_OUT])


def emptied(surface: Surface, points: int | None = None) -> Surface:
    """The same grid with nothing computed, or its first few `points` an axis."""
    problem, axes = surface.problem, tuple(axis[:points] for axis in surface.axes)
    shape = tuple(map(len, axes))
    moments = len(problem.prepare().labels) if isinstance(problem.objective, MSM) else 0
    keeps_moments = 0 < moments <= _MOST_MOMENTS and moments * math.prod(shape) <= _MOST_KEPT
    return replace(
        surface,
        axes=axes,
        values=np.full(shape, np.nan),
        repetitions=np.full((*shape, problem.repetitions), np.nan) if len(axes) == 1 else None,
        feasible=np.ones(shape, dtype=bool) if problem.model.constrained else None,
        residuals=np.full((*shape, moments), np.nan) if keeps_moments else None,
    )


def record(full: Surface, cells: np.ndarray, evaluation: Evaluation) -> None:
    """Write what was found in some cells, numbered as in `values.flat`."""
    full.values.flat[cells] = evaluation.values
    if full.repetitions is not None:
        full.repetitions[cells] = evaluation.repetitions
    if full.residuals is not None and evaluation.residuals is not None:
        groups = evaluation.residuals
        means = np.einsum("ngm->nm", groups) / groups.shape[1]
        full.residuals.reshape(full.values.size, -1)[cells] = means


def grid_axes(space: Space, columns: Iterable[int], points: int) -> tuple[Floats, ...]:
    """Return the values of some columns on a grid of about `points` an axis."""

    def rows(each: Parameter) -> int:
        few = each.integer and each.high - each.low < _FEW_VALUES
        return max(points, _FEW_VALUES) if few else points

    return tuple(space.axis(column, rows(space.parameters[column])) for column in columns)


def grid_points(axes: Sequence[Floats], columns: Sequence[int], through: Floats) -> Floats:
    """Return the rows of a grid over some columns, with the others as in `through`."""
    mesh = np.meshgrid(*axes, indexing="ij")
    rows = np.tile(through, (mesh[0].size, 1))
    rows[:, list(columns)] = np.column_stack([coordinate.ravel() for coordinate in mesh])
    return rows


def fill(full: Surface) -> Iterator[Surface]:
    """Evaluate ever finer grids into `full`. Each reuses the cells of the one before."""
    done = np.zeros(full.values.shape, dtype=bool)
    reasons: dict[str, None] = {}  # a set that keeps its order
    shown = thinned(full, [np.arange(0)] * done.ndim)
    problem = full.problem
    finished, batch = 0, worker_count()
    for kept in nested_indices(full):
        wanted = np.zeros_like(done)
        wanted[np.ix_(*kept)] = True
        waiting = np.flatnonzero(wanted & ~done)
        done |= wanted
        if full.feasible is not None:  # ruled out first, as they would make a batch seem quick
            allowed = full.problem.feasible(_rows(full, waiting))
            full.feasible.flat[waiting] = allowed
            waiting, finished = waiting[allowed], finished + int((~allowed).sum())
        if not len(waiting):
            shown = thinned(full, kept)
            yield replace(shown, failures=tuple(reasons), progress=finished / done.size)
        while len(waiting):
            cells, waiting = waiting[:batch], waiting[batch:]
            started = time.perf_counter()
            reasons |= dict.fromkeys(_evaluate_cells(full, cells))
            cells_a_second = len(cells) / (time.perf_counter() - started)
            workers = problem.model.side_by_side(problem.length + problem.burn_in)
            batch = _batch_size(cells_a_second, max(workers, worker_count()), problem.repetitions)
            finished += len(cells)
            if not len(waiting):  # only a complete grid is shown
                shown = thinned(full, kept)
            yield replace(shown, failures=tuple(reasons), progress=finished / done.size)


def _batch_size(cells_a_second: float, workers: int, repetitions: int) -> int:
    """As many cells as fit in a moment, so that the caller can soon redraw or give up."""
    seconds = _BATCH_SECONDS if workers == 1 else _SPREAD_BATCH_SECONDS
    most = min(cells_a_second * seconds, _BATCH_VALUES / repetitions)
    # Whole rounds of points, so that no worker waits for the others at the end of a batch.
    return workers * max(1, int(most / workers))


def _rows(full: Surface, cells: np.ndarray) -> Floats:
    rows = np.tile(full.through, (len(cells), 1))
    indices = np.unravel_index(cells, full.values.shape)
    for name, axis, index in zip(full.names, full.axes, indices, strict=True):
        rows[:, full.problem.free.index(name)] = axis[index]
    return rows


def _evaluate_cells(full: Surface, cells: np.ndarray) -> list[str]:
    evaluation = full.problem.evaluate(_rows(full, cells))
    record(full, cells, evaluation)
    return list(evaluation.failures.values())


def nested_indices(full: Surface) -> Iterator[list[np.ndarray]]:
    """Yield ever finer subsets of each axis. Each holds both ends and the one before."""
    sizes = [len(axis) for axis in full.axes]
    # No choice can stand for its neighbours, so all are there from the start.
    halvings = [
        0 if each.choices else int(math.log2(max(1, (size - 1) / _COARSEST)))
        for each, size in zip(full.parameters, sizes, strict=True)
    ]
    for level in range(max(halvings), -1, -1):
        yield [
            np.union1d(np.arange(0, size, 2 ** min(level, most)), [size - 1])
            for size, most in zip(sizes, halvings, strict=True)
        ]


def thinned(full: Surface, kept: Sequence[np.ndarray]) -> Surface:
    """A copy with only some rows of each axis."""
    return replace(
        full,
        axes=tuple(axis[rows] for axis, rows in zip(full.axes, kept, strict=True)),
        values=full.values[np.ix_(*kept)],
        repetitions=None if full.repetitions is None else full.repetitions[kept[0]],
        feasible=None if full.feasible is None else full.feasible[np.ix_(*kept)],
        points=None if full.points is None else full.points[np.ix_(*kept)],
        residuals=None if full.residuals is None else full.residuals[np.ix_(*kept)],
    )
