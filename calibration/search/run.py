"""A calibration: the study that searches a problem for its lowest fitness."""

import math
import time
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, Self

import numpy as np
import pandas as pd

from abm_core import InputError, Model
from abm_core.arrays import Floats
from abm_core.errors import whole_number
from abm_core.limits import MAX_BATCH
from abm_core.parameters import Value
from abm_core.seeds import Stream, generator
from calibration.emulators.belief import FittedEmulator
from calibration.objectives.evaluation import all_failed
from calibration.problem import Problem, checked_problem
from calibration.search import METHODS, Method, method_for, write_up
from calibration.search.base import Evidence, Proposal
from calibration.search.domain import Domain
from calibration.search.explanation import Region
from calibration.search.fresh_seeds import FreshFitness, fresh_fitness
from calibration.search.loop import Search, nowhere_to_go
from calibration.search.step import Step
from calibration.study.base import USUAL_PICTURE_POINTS, Study
from calibration.study.card import Card
from calibration.study.columns import typed_table, with_columns
from calibration.study.rounds import Row
from calibration.study.saved_parts import StandIn, find_part

DEFAULT_BUDGET = 50


class AbsentMethod(StandIn, Method):
    """Stands in for a user's method."""

    def propose(self, evidence: Evidence, rng: np.random.Generator) -> Proposal:
        raise self.refusal()


class Run(Study[Step]):
    """A calibration, finished or not. `advance` carries it on by steps, `finish` to the end.

    Args:
        problem, method, budget, initial, seed, batch, settings: as for `calibrate`.

    Attributes:
        steps: the evaluations so far.
        best: the best point seen, by name. `best_point` is the same as an array (d,).
        best_value: its fitness.
        loss: its distance to the truth on the unit cube; None with real data.
        history: a table with one row an evaluation.
        exhausted: whether it ended because every feasible setting had been tried.

    Raises:
        InputError: as `calibrate` does; and on asking for the best point before any has worked.

    Example:
        >>> from fitscape import Problem, Run
        >>> run = Run(Problem("ar1", length=200), "sobol", budget=8)
        >>> next(run.advance()).number, run.finished
        (1, False)
        >>> len(run.finish().history)
        8
    """

    kind = "calibration"
    methods = METHODS
    gives_estimate = True
    method: Method

    def __init__(
        self,
        problem: Problem,
        method: str | Method | None = None,
        budget: int = DEFAULT_BUDGET,
        initial: int | None = None,
        seed: int = 0,
        *,
        batch: int = 1,
        **settings: Any,
    ) -> None:
        objective = checked_problem(problem).objective
        chosen = method_for(objective, method).with_settings(settings)
        self.search = Search(
            chosen, problem.dimension, budget, initial, seed, objective.total, Domain.of(problem)
        )
        super().__init__(problem, chosen, self.search.plan.budget, seed)
        self.batch = whole_number("the batch", batch, 1, MAX_BATCH)
        self.constrained = problem.model.constrained  # saved, as an absent model cannot say

    @property
    def steps(self) -> list[Step]:
        """The evaluations so far, which are its rounds."""
        return self.rounds

    def prepare(self) -> None:
        super().prepare()
        domain = self.search.domain
        if domain.restricted and domain.anywhere(generator(self.seed, Stream.PROPOSAL)) is None:
            raise nowhere_to_go(0)

    def next_batch(self) -> list[Step]:
        """Ask for up to `batch` points, and simulate them together."""
        started = time.perf_counter()
        proposals = self.search.ask_many(min(self.batch, self.budget - self.spent))
        points = self.problem.from_unit([proposal.point for proposal in proposals])
        result = self.problem.evaluate(points)
        seconds = (time.perf_counter() - started) / len(proposals)
        exhausted = self.search.exhausted(proposals)
        return [
            Step(
                self.spent + row + 1,
                proposal,
                float(result.values[row]),
                result.repetitions[row],
                None if result.residuals is None else result.residuals[row],
                result.failures.get(row, ""),
                seconds,
                exhausted and proposal is proposals[-1],
            )
            for row, proposal in enumerate(proposals)
        ]

    def add(self, step: Step) -> None:
        self.search.tell(step.proposal, step.value, step.repetitions, step.residuals)
        super().add(step)

    def finish(self, *, progress: bool = False) -> Self:
        """Spend the rest of the budget. Raises InputError if every simulation fails."""
        super().finish(progress=progress).best_index()
        return self

    @property
    def spent(self) -> int:
        return len(self.steps)

    @property
    def finished(self) -> bool:
        return self.spent >= self.budget or self.exhausted

    @property
    def exhausted(self) -> bool:
        """Whether every feasible setting has been tried, so that more budget would buy nothing."""
        return bool(self.steps) and self.steps[-1].last_setting

    @property
    def progress(self) -> float:
        return 1.0 if self.finished else super().progress

    @property
    def largest_budget(self) -> int:
        return self.method.largest_budget

    def extend(self, budget: int) -> None:
        self.budget = whole_number("the new budget", budget, self.budget, self.largest_budget)

    def details(self) -> dict[str, Any]:
        constraint = {"constrained": True} if self.constrained else {}
        return {"plan": asdict(self.search.plan), "batch": self.batch, **constraint}

    @classmethod
    def restored(
        cls, problem: Problem, head: Mapping[str, Any], models: Mapping[str, Model] | None
    ) -> Self:
        method = find_part(head["method"], "method", METHODS, models, AbsentMethod)
        plan = head["plan"]
        run = cls(
            problem, method, plan["budget"], plan["initial"], plan["seed"], batch=head["batch"]
        )
        run.extend(head["budget"])
        run.constrained |= bool(head.get("constrained"))
        return run

    def _read(self, row: Row) -> Step:
        step = Step.from_row(row)
        point = step.proposal.point
        sound = (
            point.shape == (self.problem.dimension,)
            and np.all(np.abs(point - 0.5) <= 0.5 + 1e-9)
            and len(step.repetitions) == self.problem.repetitions
            and isinstance(step.failure, str)
            and (np.isnan(step.value) if step.failure else np.isfinite(step.value))
            and 0 <= step.proposal.pending <= self.spent
        )
        if not sound:
            raise ValueError(f"step {step.number} is not valid")
        return step

    def check_rounds(self) -> None:
        """Each step is checked as it is read."""

    @property
    def failed(self) -> int:
        """The number of failed evaluations."""
        return sum(bool(step.failure) for step in self.steps)

    def best_index(self, count: int | None = None) -> int:
        """The place, from 0, of the lowest fitness among the first `count` steps, or all."""
        steps = self.steps[:count]
        if not steps:
            raise InputError("This run has no evaluation yet.")
        if all(step.failure for step in steps):
            raise all_failed(step.failure for step in steps)
        return int(np.nanargmin([step.value for step in steps]))

    @property
    def best_point(self) -> Floats:
        """(d,) the best point seen, in natural units."""
        return self.problem.from_unit(self.steps[self.best_index()].proposal.point)

    @property
    def best(self) -> dict[str, Value]:
        """The best point seen, by name: an int for a whole number, and the choice itself."""
        return self.problem.named(self.best_point)

    @property
    def best_value(self) -> float:
        """The fitness at `best`."""
        return self.steps[self.best_index()].value

    @property
    def fresh_fitness(self) -> FreshFitness | None:
        """The fitness at `best` under other seeds, which costs three evaluations.

        None under shared noise, and for a model without noise.
        """
        return fresh_fitness(self.problem, tuple(self.best_point.tolist()), self.best_value)

    @property
    def loss(self) -> float | None:
        """The distance from `best` to the truth on the unit cube; None with real data."""
        return self.problem.loss(self.best_point)

    @property
    def has_estimate(self) -> bool:
        return self.failed < self.spent

    @property
    def estimate(self) -> Floats:
        return self.best_point

    def emulator(self) -> FittedEmulator | None:
        if any(isinstance(part, StandIn) for part in self.parts):
            return None
        evidence = self.search.evidence()
        explanation = self.search.explain_next()
        if explanation.believe is None:
            return None
        # A method with a trust region believes its emulator only there.
        dimension = self.problem.dimension
        box = explanation.region or Region(np.zeros(dimension), np.ones(dimension))
        return FittedEmulator(
            evidence.points,
            box.low,
            box.high,
            explanation.believe,
            explanation.errors,
            explanation.believe_near_best,
        )

    def scatter(self, most: int) -> tuple[Floats, str]:
        return self.problem.from_unit(self.search.evidence().points[-most:]), "Its points"

    def repeated(self, problem: Problem, seed: int) -> Self:
        initial = self.search.plan.initial
        return type(self)(problem, self.method, self.budget, initial, seed, batch=self.batch)

    def result(self) -> dict[str, Any]:
        return write_up.result(self)

    def in_words(self) -> str:
        return write_up.in_words(self)

    def cards(self, points: int = USUAL_PICTURE_POINTS) -> dict[str, Card]:
        return {"estimate": write_up.estimate_card(self)}

    @classmethod
    def link_field(cls) -> str:
        return "run"

    @classmethod
    def command(cls) -> str:
        return "calibrate"

    def flags(self) -> dict[str, object]:
        plan, workers = self.search.plan, self.batch if self.batch > 1 else ""
        return super().flags() | {
            "budget": plan.budget,
            "initial": plan.initial,
            "workers": workers,
        }

    def later_commands(self) -> list[str]:
        if self.budget == self.search.plan.budget:
            return []
        return [f"fitscape resume THE_ID_JUST_PRINTED --budget {self.budget}"]

    def convergence(self, count: int | None = None) -> tuple[Floats, Floats]:
        """The best fitness so far, and that point's loss, after each step. NaN where unknown."""
        evidence = self.search.evidence(len(self.steps) if count is None else count)
        best = np.fmin.accumulate(evidence.values)
        if self.problem.truth is None:
            return best, np.full(len(best), math.nan)
        space = self.problem.space
        losses = space.distance(space.from_unit(evidence.points), self.problem.truth)
        # The best point so far is that of the last step to have beaten all before it.
        best_before = np.nan_to_num(np.append(math.inf, best[:-1]), nan=math.inf)
        improved = evidence.values < best_before
        leader = np.maximum.accumulate(np.where(improved, np.arange(len(best)), 0))
        return best, np.where(np.isnan(best), math.nan, losses[leader])

    @property
    def history(self) -> pd.DataFrame:
        """One row an evaluation: the parameters, `value`, `best_value`, `loss` and `failure`.

        A column whose name a parameter has already taken gets a trailing underscore.
        """
        steps = self.steps[:]
        best, losses = self.convergence(len(steps))
        points = self.problem.from_unit(self.search.evidence(len(steps)).points)
        index = pd.RangeIndex(1, len(steps) + 1, name="evaluation")
        table = typed_table(self.problem.parameters, points).set_index(index)
        results = {
            "value": [step.value for step in steps],
            "best_value": best,
            "loss": losses,
            "initial": [step.proposal.initial for step in steps],
            "failure": [step.failure for step in steps],
        }
        return with_columns(table, results)


def calibrate(
    problem: Problem,
    method: str | Method | None = None,
    budget: int = DEFAULT_BUDGET,
    initial: int | None = None,
    seed: int = 0,
    *,
    batch: int = 1,
    progress: bool = False,
    **settings: Any,
) -> Run:
    """Search for the lowest fitness.

    Args:
        problem: what to calibrate.
        method: a name in `calibration.search.METHODS`; by default the best for the objective.
        budget: evaluations in all, the initial ones included. An infeasible point costs none, and
            the run ends early if every setting of whole numbers and choices has been tried.
        initial: points spread out before the method starts to learn.
        seed: decides the search. The problem's own seed decides the simulations.
        batch: points proposed at once, to keep several workers busy.
        progress: show a bar on standard error.
        settings: the method's, such as `kernel="rbf"` or `acquisition="thompson"`.

    Returns:
        The finished `Run`. Its `best` is the estimate.

    Raises:
        InputError: if an argument is unknown or out of range, the method cannot search this
            objective, no point is feasible, or every simulation fails.

    Example:
        >>> from fitscape import Problem, calibrate
        >>> problem = Problem("ar1", fixed={"alpha": 0.7}, length=200)
        >>> run = calibrate(problem, "nelder-mead", budget=30)
        >>> round(run.best["alpha"], 2)
        0.7
    """
    return Run(problem, method, budget, initial, seed, batch=batch, **settings).finish(
        progress=progress
    )
