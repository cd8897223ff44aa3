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
from calibration.diagnostics.confidence_sets import ConfidenceSets
from calibration.diagnostics.linearisation import Linearisation
from calibration.problem import Problem, checked_problem
from calibration.problem.timing import seconds_per_point
from calibration.study.base import Study
from calibration.study.card import Card

Progress = Iterator[float | Card]  # shares of a check that are done, and last its card
_USUAL_SECONDS = 120.0


class Effort(NamedTuple):
    """How much the checks simulate."""

    points: int  # about what one check evaluates; the profiles may take three times that
    refits: int  # for each of the two questions of robustness
    series: int  # simulated data sets, behind a p-value or an error


EFFORTS = {
    "quick": Effort(600, 3, 39),
    "usual": Effort(10_000, 8, 199),
    "thorough": Effort(100_000, 30, 999),
}


def usable_problem(source: object) -> Problem:
    """A problem, or a run's. Raises InputError if its model cannot simulate."""
    problem = checked_problem(source.problem if isinstance(source, Study) else source)
    if problem.model.unavailable:
        raise InputError(problem.model.unavailable.replace("continued", "checked"))
    return problem


def effort_for(problem: Problem, effort: str | None) -> str:
    """A name in `EFFORTS`: the one asked for, or else "usual" unless the model is slow."""
    if effort is None:
        cheap = 3 * EFFORTS["usual"].points * seconds_per_point(problem) < _USUAL_SECONDS
        return "usual" if cheap else "quick"
    return known_name("effort", effort, EFFORTS)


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
        problem = usable_problem(source)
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
        return cls(problem, point, run, effort_for(problem, effort))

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

    @cached_property
    def sets(self) -> ConfidenceSets:
        """Each parameter's profile, and the values on it that the data allow."""
        return ConfidenceSets(self.linear, self.alternatives, 3 * self.effort.points, self.rng(8))

    def preparing(self, *, profiles: bool = False) -> Iterator[float]:
        """Do the work that checks share, in pieces, so that a page can show it and stop it."""
        share = 0.1 if profiles else 0.9
        yield from (share * done for done in self.linear.replicas.simulating())
        if profiles:
            yield from (0.1 + 0.1 * done for done in self.alternatives.testing())
            yield from (0.2 + 0.7 * done for done in self.sets.tracing())

    def rng(self, use: int) -> np.random.Generator:
        """A generator for one check."""
        return generator(self.problem.seed, Stream.CHECKS, use)

    def simulated_at_point(self, seed: int) -> Problem:
        """The problem with a target laid out as its own is, simulated at the point."""
        return targets.simulated_at(self.problem, self.linear.replicas, seed)

    def reseeded(self, seed: int) -> Problem:
        """The problem with the same target, or the first of several, and other simulations."""
        return targets.reseeded(self.problem, seed)
