"""How long a problem's simulations take, so that a page knows what it can afford."""

import math
import threading
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from abm_core.arrays import Floats
from abm_core.seeds import simulation_seeds
from calibration.objectives.evaluation import RULED_OUT, all_failed
from calibration.problem.definition import Problem

_LARGEST_BATCH = 192
_BATCH_SECONDS = 0.25
_SURELY_SLOW = 20.0  # seconds: more than starting a worker or compiling can explain
_DWARFS_SCORING = 0.02  # seconds a simulation: a model's own record then spares timing it
_TRUTH_SECONDS = 10.0
_SOUGHT = 4096  # points among which to look for a feasible one
_TIMINGS: dict[tuple[object, ...], float] = {}
_TURNS: dict[tuple[object, ...], "threading.RLock"] = {}


def seconds_per_point(problem: Problem) -> float:
    """Time a point, and ever larger batches while they are quick, as models gain from them.

    It is measured once for each model and size. A model that cannot run takes for ever.
    """
    if problem.model.unavailable:
        return math.inf
    key = (problem.model, problem.objective, problem.length, problem.repetitions, problem.burn_in)
    if (seconds := _TIMINGS.get(key)) is None:
        if len(_TIMINGS) > 1000:
            _TIMINGS.clear()
            _TURNS.clear()
        with _TURNS.setdefault(key, threading.RLock()):  # a class would time its own crowding
            if (seconds := _TIMINGS.get(key)) is None:
                seconds = _TIMINGS[key] = _measured(problem)
    return seconds


def can_show_truth(problem: Problem, points: int) -> bool:
    """Whether so many points may be simulated only to draw the true surface behind a search."""
    return points * seconds_per_point(problem) < _TRUTH_SECONDS


def _measured(problem: Problem) -> float:
    problem.prepare()
    recorded = problem.model.recorded_seconds(problem.length + problem.burn_in)
    if recorded is not None and recorded > _DWARFS_SCORING:
        count = problem.repetitions * len(problem.experiment.sizes)
        return recorded * count / problem.model.side_by_side(problem.length + problem.burn_in)
    if problem.model.slow_to_compile:  # or on a slow computer that would be taken for its pace
        problem.model.simulate(problem.model.point()[None], [0], 1)
    timed = partial(_timed, *_somewhere_feasible(problem))
    seconds = timed(1)
    if seconds < _SURELY_SLOW:
        seconds = min(seconds, timed(1))
    count, each = 1, seconds
    while seconds < _BATCH_SECONDS and count < _LARGEST_BATCH:
        count = min(6 * count, _LARGEST_BATCH)
        seconds = timed(count)
        if seconds > 2 * count * each:  # other work got in the way
            seconds = timed(count)
        each = min(each, seconds / count)
    return each


def _somewhere_feasible(problem: Problem) -> tuple[Problem, Floats]:
    """The held point if it is feasible; or else one that is, with more parameters free if need be.

    An infeasible point is not simulated, and so would seem to take no time.
    """
    if problem.feasible([problem.held])[0]:
        return problem, problem.held
    for wider in (problem, problem.replace(free="all")):
        points = wider.from_unit(np.random.default_rng(0).random((_SOUGHT, wider.dimension)))
        if (feasible := wider.feasible(points)).any():
            return wider, points[feasible.argmax()]
    raise all_failed([RULED_OUT])


def _timed(problem: Problem, centre: Floats, count: int) -> float:
    """Time some simulations that no cache has seen."""
    rng, space = np.random.default_rng(), problem.space
    toward_middle = space.middle - centre + 1e-3 * np.ptp(space.bounds, axis=1)
    points = centre + 1e-6 * rng.random((count, 1)) * toward_middle * ~space.discrete
    new = not space.discrete.all() and problem.feasible(points).all()
    points = points if new else np.tile(centre, (count, 1))
    scoring = _seconds(partial(problem.evaluate, points))
    if new:
        return scoring
    # No other point lies a hair's breadth away, so it is the seeds that are new.
    seeds = simulation_seeds(int(rng.integers(2**31)), count * len(problem.experiment.seeds))
    sizes = problem.length, problem.burn_in
    simulating = _seconds(
        partial(problem.model.simulate, problem.complete([centre]), seeds, *sizes)
    )
    return max(scoring, simulating)


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started
