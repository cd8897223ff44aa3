"""What Fitscape adds to a quick model file, and what its cache saves on a slow one."""

import os
import runpy
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.table import Table
from calibration import MSM, Problem, surface
from calibration.surfaces.grid import grid_axes, grid_points

ROUNDS = 7
_SIDE = 33
_MODEL = """
import time
import numpy as np

PARAMETERS = {{"alpha": (0.0, 0.9, 0.5), "sigma": (0.5, 2.0, 1.0)}}

def simulate(theta, length, seed):
    {wait}
    alpha, sigma = theta.tolist()
    x, series = 0.0, []
    for shock in np.random.default_rng(seed).standard_normal(length).tolist():
        x = alpha * x + sigma * shock
        series.append(x)
    return np.array(series)
"""


def run() -> list[Table]:
    with tempfile.TemporaryDirectory() as folder:
        quick, slow = Path(folder, "quick.py"), Path(folder, "slow.py")
        quick.write_text(_MODEL.format(wait=""))
        slow.write_text(_MODEL.format(wait="time.sleep(0.02)"))
        with mock.patch.dict(os.environ, FITSCAPE_HOME=str(Path(folder, "home"))):
            return [_quick(quick), _slow(slow)]


def _quick(path: Path) -> Table:
    problem, simulate = Problem(path), runpy.run_path(str(path))["simulate"]
    points = grid_points(grid_axes(problem.space, [0, 1], _SIDE), [0, 1], problem.held)
    seeds = problem.experiment.seeds

    def loop() -> None:
        for point in points:
            for seed in seeds:
                simulate(point, problem.length, seed)

    def on(cores: int) -> None:
        with mock.patch.dict(os.environ, FITSCAPE_THREADS=str(cores)):
            surface(problem, _SIDE)

    cores = os.cpu_count() or 1
    jobs = [loop, lambda: on(1), lambda: on(cores)]
    plain, alone, together = np.min(
        [[_seconds(job) for job in jobs] for _ in range(ROUNDS)], axis=0
    )
    count = len(points) * len(seeds)
    rows = [
        [label, f"{seconds / count * 1e6:.0f}", f"{seconds / plain:.2f}"]
        for label, seconds in (
            ("A plain loop, with no moments", plain),
            ("A surface, one worker", alone),
            (f"A surface, {cores} cores", together),
        )
    ]
    caption = f"{count:,} simulations of a Python file, by the clock; the best of {ROUNDS}."
    return Table(caption, ["Work", "µs a simulation", "Ratio"], rows)


def _slow(path: Path) -> Table:
    first = _seconds(lambda: surface(Problem(path), 9))
    other = _seconds(lambda: surface(Problem(path, objective=MSM(moments=("variance",))), 9))
    rows = [["The first", f"{first:.2f}"], ["With other moments", f"{other:.2f}"]]
    return Table("405 simulations of 20 ms, one worker.", ["Surface", "Seconds"], rows)


def _seconds(job: Callable[[], object]) -> float:
    started = time.perf_counter()
    job()
    return time.perf_counter() - started
