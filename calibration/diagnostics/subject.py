"""What is checked: a point of a problem, and perhaps the run that found it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.errors import known_name
from abm_core.seeds import Stream, generator
from calibration.diagnostics import targets
from calibration.diagnostics.alternatives import Alternatives
from calibration.diagnostics.linearisation import Linearisation
from calibration.problem import Problem, checked_problem
from calibration.problem.timing import seconds_per_point
from calibration.study.base import Study
from calibration.study.card import Card

Progress = Iterator[float | Card]  # shares of a check that are done, and last its card
_USUAL_SECONDS = 120.0


class Effort(NamedTuple):
    """How much the checks simulate."""

    points: int  # about the most that any one check evaluates
    refits: int  # for each of the two questions of robustness
    series: int  # simulated data sets, behind a p-value or an error


EFFORTS = {
    "quick": Effort(600, 3, 39),
    "usual": Effort(10_000, 8, 199),
    "thorough": Effort(100_000, 30, 999),
}


@dataclass(frozen=True, eq=False)
class Subject:
    """`point` is (d,), in natural units. With no `run` it is the problem's own values."""

    problem: Problem
    point: Floats
    run: Study | None
    effort_name: str

    @classmethod
    def of(cls, source: object, effort: str | None = None) -> "Subject":
        """Check a problem at its values, a calibration at its best, or a posterior at its mean."""
        run = source if isinstance(source, Study) else None
        problem = checked_problem(source if run is None else run.problem)
        if problem.model.unavailable:
            raise InputError(problem.model.unavailable.replace("continued", "checked"))
        point = problem.held if run is None else run.estimate
        for name, value, (low, high) in zip(problem.free, point, problem.bounds, strict=True):
            if not low - 1e-9 * (high - low) <= value <= high + 1e-9 * (high - low):
                raise InputError(
                    f"The value of {name} ({value:g}) is outside its bounds: change either."
                )
        point = problem.space.rounded(point)
        if not problem.feasible(point[None])[0]:
            raise InputError(
                "The model's constraint rules out these values: change them."
                if run is None
                else "The model's constraint rules out this run's estimate: check a calibration."
            )
        if effort is None:
            cheap = 3 * EFFORTS["usual"].points * seconds_per_point(problem) < _USUAL_SECONDS
            effort = "usual" if cheap else "quick"
        return cls(problem, point, run, known_name("effort", effort, EFFORTS))

    @property
    def effort(self) -> Effort:
        """How much to simulate."""
        return EFFORTS[self.effort_name]

    @property
    def unit(self) -> Floats:
        """The point on the unit cube."""
        return np.clip(self.problem.to_unit(self.point), 0, 1)

    @property
    def noun(self) -> str:
        """What to call the point."""
        return "these values" if self.run is None else "the estimate"

    @cached_property
    def linear(self) -> Linearisation:
        """How the gaps to the target answer to each parameter, there."""
        steadier = np.clip(self.effort.points // (60 * self.problem.dimension), 1, 4)
        return Linearisation(self.problem, self.unit, int(steadier), self.effort.series)

    @cached_property
    def alternatives(self) -> Alternatives:
        """The other values of each choice, and of each whole number that has few."""
        return Alternatives(self.linear, self.rng(7))

    def preparing(self, *, alternatives: bool = False) -> Iterator[float]:
        """Do the work that checks share, in pieces, so that a page can show it and stop it."""
        share = 0.3 if alternatives and not self.linear.sloped.all() else 0.9
        yield from (share * done for done in self.linear.replicas.simulating())
        if alternatives:
            yield from (share + (0.9 - share) * done for done in self.alternatives.testing())

    def rng(self, use: int) -> np.random.Generator:
        """A generator for one check."""
        return generator(self.problem.seed, Stream.CHECKS, use)

    def simulated_at_point(self, seed: int) -> Problem:
        """The problem with a target laid out as its own is, simulated at the point."""
        return targets.simulated_at(self.problem, self.linear.replicas, seed)

    def reseeded(self, seed: int) -> Problem:
        """The problem with the same target, or the first of several, and other simulations."""
        return targets.reseeded(self.problem, seed)
