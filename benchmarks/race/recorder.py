"""The one count of evaluations that every contender is held to."""

import math

import numpy as np

from abm_core.arrays import Floats
from calibration import Problem
from calibration.search.designs import Random

_BEFORE_ANY_SUCCESS = 1e12  # stands in for the worst fitness so far
_LEAST = 1e-300  # shared noise allows a fitness of exactly 0


class BudgetSpentError(Exception):
    """A contender asked for one evaluation too many."""


class Recorder:
    """Evaluates points of the unit cube, and keeps each with its fitness (NaN if it failed)."""

    def __init__(self, problem: Problem, budget: int, initial: int) -> None:
        self.problem, self.budget, self.initial = problem, budget, initial
        self.points: list[Floats] = []
        self.values: list[float] = []

    @property
    def left(self) -> int:
        """The evaluations that remain."""
        return self.budget - len(self.values)

    def add(self, point: Floats, value: float) -> None:
        """Count one evaluation. Raises if the budget is spent."""
        if not self.left:
            raise BudgetSpentError
        self.points.append(np.array(point))
        self.values.append(value)

    def residuals(self, point: Floats) -> Floats | None:
        """Evaluate, and return a vector whose squares sum to the fitness, or None on failure."""
        result = self.problem.evaluate(self.problem.from_unit(point[None]))
        self.add(point, float(result.values[0]))
        if result.residuals is None or result.failed[0]:
            return None
        groups = result.residuals[0]
        return groups.ravel() / math.sqrt(len(groups))

    def log_fitness(self, point: Floats) -> float:
        """Evaluate, and return the log of fitness, or of the worst so far on failure."""
        self.residuals(point)
        return float(self.log_values()[-1])

    def log_values(self) -> Floats:
        """The log of every fitness so far, with the worst in place of each failure."""
        values = np.array(self.values)
        failed = np.isnan(values)
        values[failed] = _BEFORE_ANY_SUCCESS if failed.all() else np.nanmax(values)
        return np.log(np.maximum(values, _LEAST))

    def spend_initial(self) -> None:
        """Evaluate the initial design: the first points of our `random` search."""
        for index in range(self.initial):
            point = Random().point(index, self.initial, self.problem.dimension, self.problem.seed)
            self.residuals(point)
