"""What every posterior method is: a pure function from the rounds so far to the next."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.limits import MAX_STUDY_BUDGET
from calibration.inference.draws import Draws
from calibration.inference.priors import Prior
from calibration.inference.rounds import Cost, SamplerRound
from calibration.objectives.evaluation import all_failed
from calibration.problem import Problem
from calibration.problem.timing import seconds_per_point
from calibration.settings import Configurable
from calibration.study.card import Card, Picture
from calibration.study.rounds import Round, of_type

_ROUNDS = 100  # so that a run stops, or loses when killed, a hundredth of its budget


@dataclass(frozen=True)
class Task:
    """A posterior at one moment: what was asked, and the rounds so far.

    Attributes:
        rivals: the priors of other models, each on a problem with the same target.
        folder: for files that outlive the run; None for the user's own.
    """

    prior: Prior
    budget: int
    seed: int
    rounds: Sequence[Round]
    rivals: tuple[Prior, ...] = ()
    folder: Path | None = None

    @property
    def problem(self) -> Problem:
        """The problem whose free parameters are inferred."""
        return self.prior.problem

    @property
    def spent(self) -> int:
        """How much of the budget is used."""
        return int(self.rounds[-1]["spent"]) if self.rounds else 0

    @property
    def portion(self) -> int:
        """How much of the budget the next round should use."""
        return min(self.budget - self.spent, math.ceil(self.budget / _ROUNDS))


@dataclass(frozen=True)
class Particles:
    """What is drawn moving over the surface, in natural units.

    Attributes:
        label: what `points` (n, d) are, such as "Particles".
        trails: (chains, steps, d) the chains' latest steps.
    """

    label: str
    points: Floats
    trails: Floats | None = None


@dataclass(frozen=True)
class EmulatedSurface:
    """Minus a log likelihood that an emulator gives, as a function of (n, d) natural points."""

    label: str
    at: Callable[[Floats], Floats]


Swarm, Landscape = Particles, EmulatedSurface  # earlier names, which users' samplers import


class Tallied:
    """Something that simulates for a round, and counts what that has cost."""

    _simulations, _failed, _reason = 0, 0, ""

    def tally(self) -> Cost:
        """What it has cost so far, for the round's record."""
        return {"simulations": self._simulations, "failed": self._failed, "reason": self._reason}


class Sampler(Configurable, ABC):
    """A sampler holds settings and no state.

    Each phase of its work makes its own subclass of `SamplerRound`, listed in `round_types` so
    that a saved run is read back as the same types. A round may also be a dict that has `spent`
    and `simulations`.
    """

    default_budget: ClassVar[int]
    smallest_budget: ClassVar[int] = 20
    largest_budget: ClassVar[int] = MAX_STUDY_BUDGET
    budget_unit: ClassVar[str]  # what the budget counts
    ignores_filter: ClassVar[bool] = False  # whether it never applies the objective's filter
    takes_rivals: ClassVar[bool] = False
    round_types: ClassVar[tuple[type[Round], ...]] = (SamplerRound,)

    @abstractmethod
    def next_round(self, task: Task, rng: np.random.Generator) -> Mapping[str, Any]:
        """Do the next piece of work. All randomness must come from `rng` or the task's seed."""

    @abstractmethod
    def draws(self, task: Task) -> Draws | None:
        """The posterior so far, or None if it is too soon. There is at least one round."""

    @abstractmethod
    def swarm(self, task: Task) -> Particles:
        """The particles: where the method is looking now. There is at least one round.

        It keeps this name because users' samplers define it.
        """

    def unsuitable(self, problem: Problem) -> str:
        """Why it cannot take a problem, as a sentence; empty if it can."""
        return ""

    def scored(self, problem: Problem) -> Problem | None:
        """The problem whose simulated surface it moves over, if any."""
        return problem

    def seconds(self, problem: Problem, budget: int) -> float:
        """About how long a whole run takes."""
        return budget * seconds_per_point(problem)

    def progress(self, task: Task) -> float:
        """The share of the work that is done. There is at least one round."""
        return task.spent / task.budget

    def landscape(self, task: Task) -> EmulatedSurface | None:
        """The emulated surface that it moves over instead, once there is one."""
        return None

    def status(self, task: Task) -> str:
        """A sentence on what it is doing."""
        return ""

    def picture(self, task: Task) -> Picture | None:
        """A chart of its own work so far, for the page. There is at least one round."""
        return None

    def cards(self, task: Task) -> list[Card]:
        """Pictures and verdicts of its own, once it has finished. They may simulate."""
        return []


def gathered(rounds: Sequence[Round], name: str) -> Floats:
    """Put end to end one array from each round that has it: for a sampler that makes dicts."""
    return np.concatenate([each[name] for each in rounds if name in each])


def failure_reasons(task: Task) -> list[str]:
    """One reason from each round in which a simulation failed."""
    return [each.reason for each in of_type(task.rounds, SamplerRound) if each.reason]


def nothing_worked(task: Task) -> InputError:
    """The error for a run whose simulations have failed."""
    return all_failed(failure_reasons(task))
