"""How long a problem's simulations take, so that a page knows what it can afford."""

import math
import time

import numpy as np

from calibration.problem.definition import Problem

_LARGEST_BATCH = 192
_BATCH_SECONDS = 0.25
_SURELY_SLOW = 20.0  # seconds: more than starting a worker or compiling can explain
_TRUTH_SECONDS = 10.0
_TIMINGS: dict[tuple[object, ...], float] = {}


def seconds_per_point(problem: Problem) -> float:
    """Time a point, and ever larger batches while they are quick, as models gain from them.

    It is measured once for each model and size. A model that cannot run takes for ever.
    """
    if problem.model.unavailable:
        return math.inf
    key = (problem.model, problem.objective, problem.length, problem.repetitions, problem.burn_in)
    if key not in _TIMINGS:
        if len(_TIMINGS) > 1000:
            _TIMINGS.clear()
        _TIMINGS[key] = _measured(problem)
    return _TIMINGS[key]


def can_show_truth(problem: Problem, points: int) -> bool:
    """Whether so many points may be simulated only to draw the true surface behind a search."""
    return points * seconds_per_point(problem) < _TRUTH_SECONDS


def _measured(problem: Problem) -> float:
    problem.prepare()
    seconds = _timed(problem, 1)
    if seconds < _SURELY_SLOW:
        seconds = min(seconds, _timed(problem, 1))
    count, each = 1, seconds
    while seconds < _BATCH_SECONDS and count < _LARGEST_BATCH:
        count = min(6 * count, _LARGEST_BATCH)
        seconds = _timed(problem, count)
        if seconds > 2 * count * each:  # other work got in the way
            seconds = _timed(problem, count)
        each = min(each, seconds / count)
    return each


def _timed(problem: Problem, count: int) -> float:
    # Points that no cache has seen, a hair's breadth from the held one.
    toward_middle = (
        problem.bounds.mean(axis=1) - problem.held + 1e-3 * np.ptp(problem.bounds, axis=1)
    )
    points = problem.held + 1e-6 * np.random.default_rng().random((count, 1)) * toward_middle
    started = time.perf_counter()
    problem.evaluate(points)
    return time.perf_counter() - started
