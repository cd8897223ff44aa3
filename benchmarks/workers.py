"""Evaluations a minute with one worker and with eight, on a model that sleeps for a second."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from abm_core.workers import using, worker_count
from benchmarks.table import Table
from calibration import Problem, calibrate, surface

_MODEL = """
import time
import numpy as np

PARAMETERS = {"mean": (-1, 1, 0.2), "spread": (0.5, 2, 1)}
OUTPUTS = ["x"]

def simulate(theta, length, seed):
    time.sleep(1)
    return np.random.default_rng(seed).normal(*theta, length)
"""


def _surface(problem: Problem) -> int:
    return surface(problem, 4 if worker_count() == 1 else 8).values.size


def _calibration(problem: Problem) -> int:
    budget = 16 if worker_count() == 1 else 48
    return len(calibrate(problem, budget=budget, initial=8, batch=worker_count()).steps)


def run() -> list[Table]:
    calibrate(Problem("ar1"), budget=8)  # imports and compiles
    rows = []
    for label, work in {"Surface": _surface, "Calibration": _calibration}.items():
        alone, together = _rate(work, 1), _rate(work, 8)
        figures = [f"{alone:.0f}", f"{together:.0f}", f"{together / alone:.1f}"]
        rows.append([label, *figures])
    header = ["Job", "1 worker", "8 workers", "Ratio"]
    return [Table("Evaluations a minute by the clock, with starting the workers.", header, rows)]


def _rate(work: Callable[[Problem], int], workers: int) -> float:
    with tempfile.TemporaryDirectory() as folder, using(workers):
        path = Path(folder, "sleeper.py")
        path.write_text(_MODEL)
        problem = Problem(path, repetitions=1)
        problem.prepare()
        started = time.perf_counter()
        return 60 * work(problem) / (time.perf_counter() - started)
