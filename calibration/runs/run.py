"""A search on a problem: the loop that pages, commands and tests all consume."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.errors import whole_number
from abm_core.limits import MAX_BATCH
from calibration.columns import with_columns
from calibration.evaluation import all_failed
from calibration.problem import Problem, checked_problem
from calibration.search import Method, method_for
from calibration.search.base import Proposal
from calibration.search.loop import Search

DEFAULT_BUDGET = 50


@dataclass(frozen=True)
class Step:
    """One evaluation, numbered from 1. `failure` is the reason, or empty."""

    number: int
    proposal: Proposal
    value: float
    repetitions: Floats
    residuals: Floats | None
    failure: str
    seconds: float


class Run:
    """A calibration, finished or not. `advance` carries it on; the arguments are `calibrate`'s."""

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
        self.problem = checked_problem(problem)
        self.method = method_for(problem.objective, method).with_settings(settings)
        self.search = Search(
            self.method, problem.dimension, budget, initial, seed, problem.objective.total
        )
        self.budget = self.search.plan.budget
        self.steps: list[Step] = []
        self.id: str | None = None
        self.name = ""
        self.batch = whole_number("the batch", batch, 1, MAX_BATCH)
        self.recorder: Callable[[Sequence[Step]], None] | None = None

    def advance(self) -> Iterator[Step]:
        """Ask, simulate and tell until the budget is spent, yielding each step."""
        while not self.finished:
            started = time.perf_counter()
            proposals = self.search.ask_many(min(self.batch, self.budget - len(self.steps)))
            points = self.problem.from_unit([proposal.point for proposal in proposals])
            result = self.problem.evaluate(points)
            seconds = (time.perf_counter() - started) / len(proposals)
            steps = [
                Step(
                    len(self.steps) + row + 1,
                    proposal,
                    float(result.values[row]),
                    result.repetitions[row],
                    None if result.residuals is None else result.residuals[row],
                    result.failures.get(row, ""),
                    seconds,
                )
                for row, proposal in enumerate(proposals)
            ]
            # A batch is saved whole or not at all, so a resumed run forms the same batches.
            if self.recorder is not None:
                self.recorder(steps)
            for step in steps:
                self.add(step)
            yield from steps

    def extend(self, budget: int) -> None:
        """Raise the budget."""
        self.budget = whole_number(
            "the new budget", budget, self.budget, self.method.largest_budget
        )

    def finish(self, *, progress: bool = False) -> "Run":
        """Spend the rest of the budget. Raises if every simulation fails."""
        label, done = self.id and f"Run {self.id}", len(self.steps)
        with tqdm(
            desc=label, total=self.budget, initial=done, disable=not progress, leave=False
        ) as bar:
            for _ in self.advance():
                bar.update()
        self.best_index()
        return self

    def add(self, step: Step) -> None:
        """Take in a step, new or saved."""
        self.search.tell(step.proposal, step.value, step.repetitions, step.residuals)
        self.steps.append(step)

    @property
    def finished(self) -> bool:
        """Whether the budget is spent."""
        return len(self.steps) >= self.budget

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
    def best(self) -> dict[str, float]:
        """The best point seen, by name."""
        return dict(zip(self.problem.free, self.best_point.tolist(), strict=True))

    @property
    def best_value(self) -> float:
        """The fitness at `best`."""
        return self.steps[self.best_index()].value

    @property
    def loss(self) -> float | None:
        """The distance from `best` to the truth on the unit cube; None with real data."""
        return self.problem.loss(self.best_point)

    def convergence(self, count: int | None = None) -> tuple[Floats, Floats]:
        """The best fitness so far, and that point's loss, after each step. NaN where unknown."""
        evidence = self.search.evidence(len(self.steps) if count is None else count)
        best = np.fmin.accumulate(evidence.values)
        if self.problem.truth is None:
            return best, np.full(len(best), math.nan)
        gaps = evidence.points - self.problem.to_unit(self.problem.truth)
        losses = np.hypot.reduce(gaps, axis=1, initial=0)
        improved = evidence.values < np.nan_to_num(np.append(math.inf, best[:-1]), nan=math.inf)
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
        table = pd.DataFrame(points, index, list(self.problem.free))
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
        method: a name in `calibration.search.METHODS`; by default the best for the objective.
        budget: evaluations in all, the initial ones included.
        initial: points spread out before the method starts to learn.
        seed: decides the search. The problem's own seed decides the simulations.
        batch: points proposed at once, to keep several workers busy.
        progress: show a bar on standard error.
        settings: the method's, such as `kernel="rbf"` or `acquisition="thompson"`.
    """
    return Run(problem, method, budget, initial, seed, batch=batch, **settings).finish(
        progress=progress
    )
