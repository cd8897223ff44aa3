"""A run as it stood at one step, and what it then believed along slices of the box."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abm_core.arrays import Flags, Floats
from calibration.runs.run import Run
from calibration.search.base import Evidence
from calibration.search.explanation import Belief, Explanation
from calibration.surfaces import grid_points


@dataclass(frozen=True)
class Slice:
    """A grid over some free parameters. Arrays have one axis for each; any may be missing."""

    columns: tuple[int, ...]
    axes: tuple[Floats, ...]
    simulated: Floats | None
    belief: Belief | None
    criterion: Floats | None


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
        return self.run.search.explain(self.number - 1) if self.number else Explanation()

    @property
    def points(self) -> Floats:
        """(n, d) the points before this one."""
        return self.run.problem.from_unit(self.evidence.points)

    @property
    def roles(self) -> dict[str, Flags]:
        """Which of `points` were initial, chosen or failed."""
        proposals = self.evidence.proposals[: len(self.evidence)]
        initial, failed = np.array([each.initial for each in proposals], bool), self.evidence.failed
        return {"initial": initial & ~failed, "chosen": ~initial & ~failed, "failed": failed}

    @property
    def best(self) -> Floats | None:
        """(d,) the best of `points`, if any worked."""
        if self.evidence.failed.all():
            return None
        return self.run.problem.from_unit(self.evidence.best)

    @property
    def next(self) -> Floats | None:
        """(d,) the point that was chosen."""
        if not self.number:
            return None
        return self.run.problem.from_unit(self.run.steps[self.number - 1].proposal.point)

    @property
    def through(self) -> Floats:
        """(d,) where slices hold the other parameters: the best point, or else the middle."""
        return self.run.problem.bounds.mean(axis=1) if self.best is None else self.best

    def slices(
        self, groups: Sequence[Sequence[int]], points: int, *, simulate: bool
    ) -> list[Slice]:
        """Return a slice for each equally large group of columns, with `points` an axis."""
        problem, explanation = self.run.problem, self.explanation
        axes = [
            tuple(np.linspace(*problem.ranges[problem.free[c]], points) for c in group)
            for group in groups
        ]
        rows = np.vstack(
            [grid_points(a, group, self.through) for a, group in zip(axes, groups, strict=True)]
        )
        shape = (points,) * len(groups[0])
        size = math.prod(shape)
        unit = problem.to_unit(rows)
        simulated = problem.evaluate(rows).values if simulate else None
        belief = explanation.believe(unit) if explanation.believe else None
        criterion = explanation.criterion.at(unit) if explanation.criterion else None

        def part(values: Floats, index: int) -> Floats:
            return values[index * size : (index + 1) * size].reshape(shape)

        return [
            Slice(
                tuple(group),
                axes[index],
                None if simulated is None else part(simulated, index),
                belief and Belief(*(part(values, index) for values in vars(belief).values())),
                None if criterion is None else part(criterion, index),
            )
            for index, group in enumerate(groups)
        ]
