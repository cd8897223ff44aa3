"""How long a problem's simulations take, so that a page knows what it can afford."""

import time
from functools import lru_cache

import numpy as np

from calibration.problem import Problem

_BATCH = 192
_QUICK = 0.02


@lru_cache(maxsize=64)
def seconds_per_point(problem: Problem) -> float:
    """Time a point, and a whole batch if one is quick, since models gain from batches."""
    problem.prepare()
    # The first call may include compiling.
    seconds = min(_timed(problem, 1), _timed(problem, 1))
    return _timed(problem, _BATCH) / _BATCH if seconds < _QUICK else seconds


def _timed(problem: Problem, count: int) -> float:
    started = time.perf_counter()
    problem.evaluate(np.tile(problem.held, (count, 1)))
    return time.perf_counter() - started
