"""The memory that a large surface adds to a process."""

import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor

import psutil

from benchmarks import workload
from benchmarks.table import Table
from calibration import surface

_SIDE = 500


def run() -> list[Table]:
    # A process that is merely spawned can inherit this one's peak.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        before, after = pool.submit(_peaks).result()
    added = after - before
    return [
        Table(
            "Peak resident memory of a new process.",
            ["After a 2 x 2 surface, MB", f"After {_SIDE} x {_SIDE}, MB", "Added, MB"],
            [[f"{before:.0f}", f"{after:.0f}", f"{added:.0f}"]],
        )
    ]


def _peaks() -> tuple[float, float]:
    problem = workload.problem()
    surface(problem, 2)
    before = _peak_megabytes()
    surface(problem, _SIDE)
    return before, _peak_megabytes()


def _peak_megabytes() -> float:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
