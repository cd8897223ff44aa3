"""How a surface's time grows with its points and with the length of its series."""

from functools import partial

from benchmarks import workload
from benchmarks.table import Table
from benchmarks.timing import best_seconds
from calibration import Problem, surface

# Points an axis, length and surfaces a timing. The base is repeated so that all timings last
# as long: the best of several short ones would find a quiet moment that no long one can.
_CASES = {
    "Base": (62, 1_000, 10),
    "10 times the points": (196, 1_000, 1),
    "10 times the length": (62, 10_000, 1),
}


def run() -> list[Table]:
    jobs = [
        partial(_repeat, workload.problem(length=length), side, count)
        for side, length, count in _CASES.values()
    ]
    totals = dict(zip(_CASES, best_seconds(jobs), strict=True))
    seconds = {label: totals[label] / count for label, (_, _, count) in _CASES.items()}
    rows = []
    for label, (side, length, _) in _CASES.items():
        ratio = seconds[label] / seconds["Base"]
        figures = [f"{side} x {side}", f"{length:,}", f"{seconds[label]:.3f}", f"{ratio:.1f}"]
        rows.append([label, *figures])
    header = ["Surface", "Points", "Length", "Seconds", "Ratio"]
    return [Table("Time against size.", header, rows)]


def _repeat(problem: Problem, side: int, count: int) -> None:
    for _ in range(count):
        surface(problem, side)
