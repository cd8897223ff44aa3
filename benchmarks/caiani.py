"""The speed of Caiani's stock-flow economy, and what its first compilation costs."""

from benchmarks.economy import speed_of
from benchmarks.table import Table


def run() -> list[Table]:
    return speed_of("caiani", runs=4, periods=500, repeats=3)
