"""A calibration problem, and what can be said of it before any search."""

from calibration.problem.definition import DEFAULT_REPETITIONS, Problem, checked_problem
from calibration.problem.settling import NOISES

__all__ = ["DEFAULT_REPETITIONS", "NOISES", "Problem", "checked_problem"]
