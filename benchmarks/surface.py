"""A surface against a plain numba loop, from a user's rule, and on two threads."""

import os
import time
from collections.abc import Callable
from functools import partial
from unittest.mock import patch

import numpy as np

from abm_core.arrays import Floats
from benchmarks import plain_loop, user_rule, workload
from benchmarks.table import Table
from benchmarks.timing import best_seconds
from calibration import Problem, surface

_THREADED_ROUNDS = 15


def run() -> list[Table]:
    problem, side = workload.problem(), workload.SIDE
    users = Problem(user_rule.__file__, problem.free, objective=problem.objective)
    ours = surface(problem, side)
    rows, scorer = workload.rows(ours), workload.scorer(problem)
    seeds, weights = problem.experiment.seeds, np.diag(scorer.root_weights) ** 2

    def plain(points: Floats) -> Floats:
        return plain_loop.fitness(points, seeds, problem.length, scorer.target, weights)

    others = np.concatenate([plain(row[None]) for row in rows]), surface(users, side).values.ravel()
    gap = max(workload.checked_gap(ours.values.ravel(), each) for each in others)
    jobs: dict[str, Callable[[], object]] = {
        "The built-in model": partial(surface, problem, side),
        "A user's `step` rule": partial(surface, users, side),
        "A plain numba loop": partial(plain, rows),
    }
    seconds = best_seconds(list(jobs.values()), rounds=9)
    steps = len(rows) * problem.repetitions * problem.length
    return [
        Table(
            f"{side} x {side} points, {problem.repetitions} repetitions of {problem.length:,} "
            f"steps, in {seconds[0]:.3f} s. Largest relative difference in fitness: {gap:.0e}.",
            ["Surface from", "ns a step", "Times the built-in model's"],
            [
                [label, f"{1e9 * each / steps:.1f}", f"{each / seconds[0]:.2f}"]
                for label, each in zip(jobs, seconds, strict=True)
            ],
        ),
        _threads(problem, side),
    ]


def _threads(problem: Problem, side: int) -> Table:
    def by_the_clock(threads: int) -> float:
        with patch.dict(os.environ, FITSCAPE_THREADS=str(threads)):
            started = time.perf_counter()
            surface(problem, side)
            return time.perf_counter() - started

    one, two = np.min([[*map(by_the_clock, (1, 2))] for _ in range(_THREADED_ROUNDS)], axis=0)
    return Table(
        "The built-in model's surface by the clock, which needs two idle cores.",
        ["One thread, s", "Two threads, s", "Ratio"],
        [[f"{one:.3f}", f"{two:.3f}", f"{one / two:.2f}"]],
    )
