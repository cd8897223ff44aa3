"""The other values of a choice, or of a whole number with few: which do the data reject?"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from abm_core.arrays import Flags, Floats
from calibration.diagnostics.linearisation import Linearisation
from calibration.problem.descent import descend, usual_steps
from calibration.problem.edges import feasible, made_feasible, on_bound, on_edge
from calibration.search.designs import Sobol

_LEVEL = 0.05
_BLIND = 8  # starts looked at for each other parameter, as the best of those may lie far off


@dataclass(frozen=True, eq=False)
class Alternative:
    """One other value of one parameter, with the rest refitted.

    Attributes:
        unit: (d,) the refitted point, on the unit cube.
        value: the fitness there.
        rejected: whether the data reject it in favour of the point that is checked.
        alike: whether no data of this kind could be expected to tell the two apart.
    """

    column: int
    unit: Floats
    value: float
    rejected: bool
    alike: bool


class Alternatives:
    """Every feasible other value of each parameter that has no slope."""

    def __init__(self, linear: Linearisation, rng: np.random.Generator) -> None:
        self._linear, self._rng = linear, rng
        self._found: list[Alternative] = []
        self._work = self._testing()

    def testing(self) -> Iterator[float]:
        """Test whatever is left, yielding the share done. Any other use does this at once."""
        for share in self._work:  # noqa: UP028 (`yield from` would end the work with this loop)
            yield share

    def kept(self, column: int | None = None) -> list[Alternative]:
        """Those that the data do not reject, of one parameter or of all."""
        for _ in self._work:
            pass
        return [each for each in self._found if not each.rejected and column in (None, each.column)]

    def _testing(self) -> Iterator[float]:
        linear, problem = self._linear, self._linear.problem
        point = problem.from_unit(linear.unit)
        others = [
            (int(column), number)
            for column in np.flatnonzero(~linear.sloped)
            for number in np.arange(problem.bounds[column, 0], problem.bounds[column, 1] + 1)
            if number != point[column]
        ]
        own_value = float(problem.evaluate(point[None]).values[0]) if others else np.nan
        for done, (column, number) in enumerate(others):
            moving = np.arange(problem.dimension) != column
            start = self._start(problem.to_unit(np.where(moving, point, number)), moving)
            for stage in descend(problem, start, usual_steps(problem), moving[None]):
                units, values = stage
                yield done / len(others)
            if np.isnan(values[0]):  # ruled out, or it cannot be simulated
                continue
            rejected, alike = yield from self._judged(column, units[0], done / len(others))
            rejected = rejected and values[0] > own_value
            self._found.append(Alternative(column, units[0], float(values[0]), rejected, alike))

    def _start(self, unit: Floats, moving: Flags) -> Floats:
        """(1, d) the best of the point and a few blind settings of the others."""
        problem = self._linear.problem
        starts = made_feasible(problem, unit[None], moving[None])
        if moving.any():
            blind = Sobol().draw(_BLIND * int(moving.sum()), len(unit), self._rng)
            blind = np.where(moving, blind, unit)
            starts = np.vstack([starts, blind[feasible(problem, blind)]])
        values = problem.evaluate(problem.from_unit(starts)).values
        return starts[[np.nan_to_num(values, nan=np.inf).argmin()]]

    def _judged(
        self, column: int, unit: Floats, share: float
    ) -> Generator[float, None, tuple[bool, bool]]:
        """Take the alternative as the truth, and ask whether the target leans too far our way.

        The statistic is the gaps along the line between the two, less what a refit could undo.
        To first order that is the difference in fitness, with its spread found by simulation.
        """
        linear, problem = self._linear, self._linear.problem
        there = linear.replicas.at(problem.complete(problem.from_unit(unit))[0])
        for _ in there.simulating():
            yield share
        if not (there.enough and linear.replicas.enough):
            return False, False
        line = there.expected_gaps(linear.replicas)
        # A parameter on a bound, here or there, cannot make up for the change.
        inside = ~linear.on_bound & ~on_bound(problem, unit) & ~on_edge(problem, unit)
        basis = linear.basis(inside & ~linear.drowned)
        line = line - basis @ (basis.T @ line)
        (error,) = there.errors(line[None], steady=True)
        if not line @ line > error:
            return False, True
        # The estimate is the best of several, any of which chance might have favoured.
        parameter = problem.parameters[column]
        rivals = max(2, len(parameter.choices) - 1)
        critical = special.stdtrit(min(there.degrees, 1e9), 1 - _LEVEL / rivals)
        return bool(line @ there.steady_gaps > critical * error), False
