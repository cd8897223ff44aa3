"""Simulating two models at the same points, under unrelated seeds."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from abm_core import InputError, get_model
from abm_core.arrays import Floats, Integers
from abm_core.errors import finite_number, whole_number
from abm_core.limits import MAX_REPETITIONS
from abm_core.parameters import Value
from abm_core.paths import is_deterministic
from abm_core.seeds import Stream, generator, simulation_seeds
from abm_core.statistics import Statistics
from calibration.emulators.exclusive import exclusive
from calibration.equivalence.cells import BATCHES, MomentCells
from calibration.equivalence.pairing import Pairing
from calibration.equivalence.steps import StepTest
from calibration.objectives.evaluation import RULED_OUT, all_failed
from calibration.problem import Problem
from calibration.problem.sampling import sobol_points
from calibration.problem.timing import seconds_per_point
from calibration.settings import names_in

USUAL_POINTS, USUAL_RUNS, USUAL_MARGIN = 32, 400, 0.5
MOST_POINTS, MOST_RUNS = 256, 10 * MAX_REPETITIONS
MARGINS = (0.01, 10.0)
_MOST_VALUES = 2000  # of a run, that the step test compares
_LARGEST = 1e100


@dataclass(frozen=True, eq=False)
class PairedRuns:
    """What the simulations gave.

    Attributes:
        steps: None for a sample, or if either model fails at the held point.
        seconds: a simulation of each model took.
        reasons: for each model, one for which a simulation failed, if any did.
    """

    cells: MomentCells
    steps: StepTest | None
    seconds: tuple[float, ...]
    reasons: tuple[str, ...]


@dataclass(frozen=True)
class EquivalencePlan:
    """What is to be simulated. `check_equivalence` says what its arguments are."""

    pairing: Pairing
    moments: tuple[str, ...]
    count: int
    runs: int

    @classmethod
    def of(
        cls,
        first: Any,
        second: Any = None,
        changes: Mapping[str, Value] | None = None,
        mapping: Mapping[str, str] | None = None,
        moments: str | Sequence[str] | None = None,
        points: int | str = USUAL_POINTS,
        runs: int | str = USUAL_RUNS,
    ) -> "EquivalencePlan":
        """Check the arguments."""
        problem = first if isinstance(first, Problem) else Problem.quietly(first)
        if isinstance(second, Problem):
            raise InputError("Give the second as a model, and its own values as changes.")
        if not all(isinstance(each, Mapping | None) for each in (changes, mapping)):
            raise InputError("Give changes and mapping as dicts, by name.")
        model = problem.model if second is None else get_model(second)
        if reason := problem.model.unavailable or model.unavailable:
            raise InputError(reason)
        pairing = Pairing.of(problem, model, changes or {}, mapping or {})
        count = whole_number("the number of points", points, 1, MOST_POINTS)
        runs = whole_number("the number of runs", runs, 2 * BATCHES, MOST_RUNS)
        if all(map(is_deterministic, pairing.models)):
            runs = BATCHES
        return cls(
            pairing, () if moments is None else names_in("the moments", moments), count, runs
        )

    @cached_property
    def points(self) -> Floats:
        """(n, shared) in natural units: only the held point, if no parameter varies."""
        pairing = self.pairing
        if not pairing.shared:
            return pairing.held
        rng = generator(pairing.problem.seed, Stream.EQUIVALENCE)
        units = sobol_points(self.count, len(pairing.shared), rng)
        return np.unique(pairing.space.from_unit(units), axis=0)

    @cached_property
    def statistics(self) -> Statistics:
        """The moments asked for; or the problem's, and the mean if those of a series lack it."""
        problem = self.pairing.problem
        scorer = problem.moment_scorer()
        names = self.moments or scorer.statistics.names
        if not self.moments and problem.shape == "series":
            means = scorer.objective.statistics(problem.experiment, ["mean"]).names
            names = tuple(dict.fromkeys([*means, *names]))
        statistics = scorer.objective.statistics(problem.experiment, names)
        statistics.check_length(problem.length)
        return statistics

    @property
    def simulations(self) -> int:
        """How many series it takes."""
        return 2 * (len(self.points) + 1) * self.runs

    def seconds(self) -> float:
        """About how long they take. It times each model, if nothing has yet."""
        problem, second = self.pairing.problem, self.pairing.second
        each = seconds_per_point(problem) / problem.repetitions
        if second is not problem.model:
            other = Problem.quietly(second, length=problem.length, burn_in=problem.burn_in)
            each = (each + seconds_per_point(other) / other.repetitions) / 2
        return each * self.simulations

    def advance(self) -> Iterator[float | PairedRuns]:
        """Yield shares done, and last the result."""
        problem, rows = self.pairing.problem, self.pairing.rows(self.points)
        seeds = np.reshape(
            simulation_seeds(problem.seed, 2 * self.runs, Stream.EQUIVALENCE), (2, -1)
        )
        values = np.full((2, len(self.points), len(self.statistics.names), self.runs), np.nan)
        paths: tuple[list[Floats], ...] = ([], [])
        seconds, reasons = np.zeros((2, BATCHES)), ["", ""]
        for number, batch in enumerate(np.array_split(np.arange(self.runs), BATCHES)):
            for side in range(2):
                own, started = seeds[side, batch].tolist(), time.perf_counter()
                values[side][..., batch], reason = self._measured(side, rows[side], own)
                seconds[side, number] = (time.perf_counter() - started) / len(own) / len(rows[0])
                reasons[side] = reasons[side] or reason
                paths[side].extend(self._paths(side, own))
                yield (2 * number + side + 1) / (2 * BATCHES + 1)
        if np.isnan(values).all():
            raise all_failed(reasons)
        steps = None
        if min(map(len, paths)) >= BATCHES:
            with exclusive():
                rng = generator(problem.seed, Stream.EQUIVALENCE, 1)
                steps = StepTest.of(self._steps, np.array(paths[0]), np.array(paths[1]), rng)
        typical = tuple(np.median(seconds, axis=1).tolist())  # the first may include compiling
        yield PairedRuns(MomentCells(values), steps, typical, tuple(reasons))

    def _measured(self, side: int, rows: Floats, seeds: list[int]) -> tuple[Floats, str]:
        """(points, moments, seeds) one model's moments, and a reason if any failed."""
        problem, model = self.pairing.problem, self.pairing.models[side]
        values = np.full((len(rows), len(seeds), len(self.statistics.names)), np.nan)
        reason = "" if (feasible := model.feasible(rows)).all() else RULED_OUT
        if feasible.any():
            sizes = problem.length, problem.burn_in, self.pairing.places(side)
            values[feasible], failures = self.statistics.simulate(
                model, rows[feasible], seeds, *sizes
            )
            reason = next(iter(failures.values()), reason)
        return np.where(np.abs(values) < _LARGEST, values, np.nan).swapaxes(1, 2), reason

    @cached_property
    def _steps(self) -> Integers:
        problem = self.pairing.problem
        length = min(model.fixed_length or problem.length for model in self.pairing.models)
        most = max(2, _MOST_VALUES // len(problem.outputs))
        return np.unique(np.linspace(0, length - 1, min(length, most)).astype(np.int64))

    def _paths(self, side: int, seeds: list[int]) -> list[Floats]:
        """The runs that work at the held point, each (steps, outputs)."""
        problem, model = self.pairing.problem, self.pairing.models[side]
        row = self.pairing.rows(self.pairing.held)[side]
        if problem.shape not in ("series", "path") or not model.feasible(row)[0]:
            return []
        simulation = model.simulate(row, seeds, problem.length, problem.burn_in)
        runs = simulation.series[0][:, self._steps][..., self.pairing.places(side)]
        return [] if simulation.failures else [r for r in runs if (np.abs(r) < _LARGEST).all()]


def checked_margin(margin: object) -> float:
    """Refuse a margin that no test could meet, or that any would."""
    number = finite_number("the margin", margin)
    if not MARGINS[0] <= number <= MARGINS[1]:
        raise InputError(
            f"The margin must be from {MARGINS[0]:g} to {MARGINS[1]:g}, not {number:g}."
        )
    return number
