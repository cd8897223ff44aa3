"""Run a contender wherever it has no result yet."""

import sys

import numpy as np

from benchmarks.race import results
from benchmarks.race.contenders import Contender, Search
from benchmarks.race.protocol import BUDGET, INITIAL, SEEDS, Course
from benchmarks.race.recorder import Recorder
from benchmarks.timing import timed
from calibration import Problem


def fill_in(contender: Contender, course: Course, started: str) -> None:
    """Measure and keep each missing result."""
    missing = sorted(set(SEEDS) - set(results.load(contender.name, course)))
    if not missing:
        return
    search = contender.load()
    print(f"{contender.name} on {course.title}: {len(missing)} seeds", file=sys.stderr)
    search(Recorder(course.problem(0), INITIAL + 2, INITIAL))  # imports and compiles
    for seed in missing:
        results.save(contender.name, course, seed, measure(search, course.problem(seed), started))


def measure(search: Search, problem: Problem, started: str) -> results.Result:
    """Run one search. Raises unless it spends exactly the budget."""
    recorder = Recorder(problem, BUDGET, INITIAL)
    _, seconds = timed(lambda: search(recorder))
    if recorder.left:
        raise AssertionError(f"The search left {recorder.left} evaluations unspent.")
    best = int(np.nanargmin(recorder.values))
    loss = problem.loss(problem.from_unit(recorder.points[best]))
    failed = int(np.isnan(recorder.values).sum())
    return results.Result(recorder.values[best], loss, failed, seconds, started)
