"""The Keynes-meets-Schumpeter economy's speed, and what its first compilation costs."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np

from abm_core import get_model
from benchmarks.table import Table
from benchmarks.timing import best_seconds

PERIODS, RUNS = 200, 30
_FIRST_CALL = """
import sys
from abm_core import get_model
from benchmarks.timing import timed
model = get_model(sys.argv[1])
print(timed(lambda: model.simulate(model.point()[None], [0], 1))[1])
"""


def run() -> list[Table]:
    return speed_of("keynes-schumpeter", RUNS, PERIODS, repeats=9)


def speed_of(name: str, runs: int, periods: int, repeats: int) -> list[Table]:
    """Time a period of an economy, and then its first call."""
    model = get_model(name)
    low, high = np.array([(each.low, each.high) for each in model.parameters]).T
    anywhere = np.random.default_rng(0).uniform(low, high, (runs, len(low)))
    jobs = {
        "The defaults": partial(model.simulate, model.point()[None], range(runs), periods),
        "Random points in the box": partial(model.simulate, anywhere, [0], periods),
    }
    times = 1000 * np.array(best_seconds(list(jobs.values()), repeats)) / (runs * periods)
    speed = Table(
        f"{runs} runs of {periods} periods, founding included.",
        ["At", "ms a period"],
        [[label, f"{time:.3f}"] for label, time in zip(jobs, times, strict=True)],
    )
    with tempfile.TemporaryDirectory() as cache:
        rows = [
            [label, f"{_first_call(name, cache):.1f}"] for label in ("Compiling", "From the cache")
        ]
    return [speed, Table("The first simulation of a process.", ["", "Seconds"], rows)]


def _first_call(name: str, cache: str) -> float:
    command = [sys.executable, "-c", _FIRST_CALL, name]
    settings = os.environ | {"NUMBA_CACHE_DIR": cache}
    return float(subprocess.run(command, env=settings, capture_output=True, check=True).stdout)
