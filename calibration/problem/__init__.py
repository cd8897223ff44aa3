"""A calibration problem, and what can be said of it before any search."""

from calibration.problem.definition import DEFAULT_REPETITIONS, NOISES, Problem, checked_problem

__all__ = ["DEFAULT_REPETITIONS", "NOISES", "Problem", "checked_problem"]
