"""A run as it stood at one step, and what it then believed along slices of the box."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from abm_core import Parameter
from abm_core.arrays import Flags, Floats
from calibration.emulators.belief import Belief
from calibration.problem.space import Space
from calibration.search.base import Evidence
from calibration.search.bo import part_of
from calibration.search.explanation import AcquisitionFunction, Embedding, Explanation
from calibration.search.run import Run
from calibration.study.saved_parts import StandIn
from calibration.surfaces import grid_axes, grid_points

# The shares of a curve's and of a map's cells with a gain, below which its picture looks empty.
_SOME_GAIN = {1: 0.01, 2: 0.1}


@dataclass(frozen=True)
class Slice:
    """A grid over some free parameters. Arrays have one axis for each; any may be missing."""

    columns: tuple[int, ...]
    axes: tuple[Floats, ...]
    simulated: Floats | None
    belief: Belief | None
    acquisition: Floats | None
    reach: Floats | None  # in an embedding: above 1 is outside the box
    barred: Flags  # where the search cannot go, and the other arrays are NaN
    ruled_out: Flags  # those of them that the model's constraint forbids
    criterion: AcquisitionFunction | None = None  # that `acquisition` holds

    @property
    def failed(self) -> Flags:
        """Where a simulation was run and failed."""
        if self.simulated is None:
            return np.zeros([len(axis) for axis in self.axes], dtype=bool)
        return np.isnan(self.simulated) & ~self.barred


@dataclass(frozen=True)
class Snapshot:
    """The moment at which evaluation `number`, counted from 1, was chosen. In natural units.

    At 0 nothing has been chosen yet.
    """

    run: Run
    number: int

    @cached_property
    def evidence(self) -> Evidence:
        """The evaluations before this one."""
        return self.run.search.evidence(max(self.number - 1, 0))

    @cached_property
    def explanation(self) -> Explanation:
        """Why this one was chosen."""
        if not self.number or isinstance(self.run.problem.objective, StandIn):
            return Explanation()
        return self.run.search.explain(self.number - 1)

    @property
    def space(self) -> Space:
        """What the columns of every point are, and how they map to the unit cube."""
        return self.run.problem.space

    @property
    def parameters(self) -> Sequence[Parameter]:
        """The columns."""
        return self.space.parameters

    @property
    def bounds(self) -> Floats:
        """(d, 2) the range of each column."""
        return self.space.bounds

    @property
    def truth(self) -> Floats | None:
        """(d,) the true point, if it is known."""
        return self.run.problem.truth

    @property
    def embedded(self) -> "Snapshot | None":
        """The same moment in the coordinates of the search's embedding, if it has one."""
        embedding = self.explanation.embedding
        return None if embedding is None else _EmbeddedSnapshot(self.run, self.number, embedding)

    def natural(self, points: ArrayLike) -> Floats:
        """Scale the unit cube to `bounds`."""
        return self.space.from_unit(points)

    @property
    def points(self) -> Floats:
        """(n, d) the points before this one."""
        return self.natural(self.evidence.points)

    @property
    def roles(self) -> dict[str, Flags]:
        """Which of `points` were initial, chosen or failed."""
        proposals = self.evidence.proposals[: len(self.evidence)]
        initial = np.array([each.initial for each in proposals], dtype=bool)
        failed = self.evidence.failed
        return {"initial": initial & ~failed, "chosen": ~initial & ~failed, "failed": failed}

    @property
    def best(self) -> Floats | None:
        """(d,) the best of `points`, if any worked."""
        if self.evidence.failed.all():
            return None
        return self.natural(self.evidence.best)

    @property
    def next(self) -> Floats | None:
        """(d,) the point that was chosen."""
        if not self.number:
            return None
        return self.run.problem.from_unit(self.run.steps[self.number - 1].proposal.point)

    @property
    def through(self) -> Floats:
        """(d,) where slices hold the other parameters: the best point, or else the middle."""
        return self.space.middle if self.best is None else self.best

    def slices(
        self, groups: Sequence[Sequence[int]], points: int, *, simulate: bool
    ) -> list[Slice]:
        """Return a slice for each group of columns, with about `points` an axis."""
        axes = [grid_axes(self.space, group, points) for group in groups]
        # The grids are stacked, so that the model and the emulator are each asked once.
        grids = [grid_points(a, group, self.through) for a, group in zip(axes, groups, strict=True)]
        rows, starts = np.vstack(grids), np.cumsum([0, *map(len, grids)])
        unit, explanation = self.space.to_unit(rows), self.explanation
        (reach, barred), points_of_model = self._limits(unit), self._of_the_model(rows)
        ruled_out = ~barred & ~self.run.problem.feasible(points_of_model)
        barred = barred | ruled_out
        simulated = self._simulate(points_of_model, barred) if simulate else None
        belief = explanation.believe(unit) if explanation.believe else None
        criterion = explanation.criterion
        acquisition = criterion.at(unit) if criterion else None
        fewest = _SOME_GAIN[len(groups[0])]
        if criterion and criterion.otherwise and np.mean(np.asarray(acquisition) > 0) < fewest:
            criterion = criterion.otherwise
            acquisition = criterion.at(unit)

        def unstacked(index: int) -> Slice:
            def grid(values: NDArray) -> NDArray:
                shape = [len(axis) for axis in axes[index]]
                return values[starts[index] : starts[index + 1]].reshape(shape)

            def masked(values: Floats) -> Floats:
                return np.where(grid(barred), np.nan, grid(values))

            return Slice(
                columns=tuple(groups[index]),
                axes=axes[index],
                simulated=None if simulated is None else grid(simulated),
                belief=None if belief is None else Belief(*map(masked, vars(belief).values())),
                acquisition=None if acquisition is None else masked(acquisition),
                reach=None if reach is None else grid(reach),
                barred=grid(barred),
                ruled_out=grid(ruled_out),
                criterion=criterion,
            )

        return [unstacked(index) for index in range(len(groups))]

    def _limits(self, unit: Floats) -> tuple[Floats | None, Flags]:
        """`Slice.reach` and `Slice.barred` at some points."""
        return None, np.zeros(len(unit), dtype=bool)

    def _of_the_model(self, rows: Floats) -> Floats:
        """The free parameters' values at some points."""
        return rows

    def _simulate(self, points: Floats, barred: Flags) -> Floats:
        values = np.full(len(points), np.nan)
        if not barred.all():
            values[~barred] = self.run.problem.evaluate(points[~barred]).values
        return values


@dataclass(frozen=True)
class _EmbeddedSnapshot(Snapshot):
    """One embedding's evaluations, in its coordinates, each from -1 to 1."""

    embedding: Embedding

    @cached_property
    def evidence(self) -> Evidence:
        own = part_of(self.run.search.evidence(self.number - 1), self.embedding.rows)
        return replace(own, points=self.embedding.points)

    @cached_property
    def explanation(self) -> Explanation:
        return self.embedding.explanation

    @cached_property
    def space(self) -> Space:
        numbers = range(1, len(self.embedding.next) + 1)
        return Space(tuple(Parameter(f"y{n}", -1, 1, 0, meaning="embedded axis") for n in numbers))

    @property
    def truth(self) -> Floats | None:
        """Only an embedding as large as the box is sure to pass through the truth."""
        problem, matrix = self.run.problem, self.embedding.polytope.matrix
        if problem.truth is None or len(self.embedding.next) < problem.dimension:
            return None
        centred = 2 * problem.to_unit(problem.truth) - 1  # the matrix maps onto -1 to 1
        return np.linalg.solve(matrix, centred).astype(float)

    @property
    def next(self) -> Floats:
        return self.natural(self.embedding.next)

    def _limits(self, unit: Floats) -> tuple[Floats | None, Flags]:
        reach = self.embedding.polytope.reach(unit)
        outside = reach > 1 + 1e-9
        return reach, outside & (not self.embedding.clips)  # a method that clips can go anywhere

    def _of_the_model(self, rows: Floats) -> Floats:
        return self.run.problem.from_unit(self.embedding.polytope.lift(self.space.to_unit(rows)))
