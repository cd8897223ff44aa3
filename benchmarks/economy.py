"""The Keynes-meets-Schumpeter economy's speed, and what its first compilation costs."""

import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np

from abm_core import get_model
from benchmarks.table import Table, verdict
from benchmarks.timing import best_seconds

PERIODS, RUNS = 200, 30
TARGET = 0.05  # milliseconds a period
_FIRST_CALL = """
from abm_core import get_model
from benchmarks.timing import timed
model = get_model("keynes-schumpeter")
print(timed(lambda: model.simulate(model.point()[None], [0], 1))[1])
"""


def run() -> list[Table]:
    model = get_model("keynes-schumpeter")
    low, high = np.array([(each.low, each.high) for each in model.parameters]).T
    anywhere = np.random.default_rng(0).uniform(low, high, (RUNS, len(low)))
    jobs = {
        "The defaults": partial(model.simulate, model.point()[None], range(RUNS), PERIODS),
        "Random points in the box": partial(model.simulate, anywhere, [0], PERIODS),
    }
    times = 1000 * np.array(best_seconds(list(jobs.values()), 9)) / (RUNS * PERIODS)
    speed = Table(
        f"{RUNS} runs of {PERIODS} periods, founding included.",
        ["At", "ms a period", "Target"],
        [
            [label, f"{time:.3f}", verdict(f"at most {TARGET}", time <= TARGET)]
            for label, time in zip(jobs, times, strict=True)
        ],
    )
    with tempfile.TemporaryDirectory() as cache:
        rows = [[label, f"{_first_call(cache):.1f}"] for label in ("Compiling", "From the cache")]
    return [speed, Table("The first simulation of a process.", ["", "Seconds"], rows)]


def _first_call(cache: str) -> float:
    command, settings = [sys.executable, "-c", _FIRST_CALL], os.environ | {"NUMBA_CACHE_DIR": cache}
    return float(subprocess.run(command, env=settings, capture_output=True, check=True).stdout)
