"""The loop of the models that simulate one point under one seed at a time."""

from collections.abc import Callable, Sequence

import numpy as np

from abm_core.arrays import Floats
from abm_core.model import Simulation
from abm_core.threads import spread


def simulate_each(
    run: Callable[[Floats, int], Floats | None],
    refusal: Callable[[Floats], str],
    points: Floats,
    seeds: Sequence[int],
    shape: tuple[int, int],
    overflowed: str = "",
) -> Simulation:
    """Refuse the points that have no meaning, and spread the others' runs over the threads.

    Args:
        run: gives the series of a point under a seed, or None if it overflows.
        refusal: says why a point has no meaning; empty if it has one.
        shape: of one series, (length, outputs).
        overflowed: if given, the reason for which a point fails when a series is not finite.
    """
    series = np.full((len(points), len(seeds), *shape), np.nan)
    failures = {row: why for row, point in enumerate(points) if (why := refusal(point))}

    def fill(job: tuple[int, int]) -> None:
        if (values := run(points[job[0]], seeds[job[1]])) is not None:
            series[job] = values

    spread(fill, [job for job in np.ndindex(len(points), len(seeds)) if job[0] not in failures])
    if overflowed:
        for row in np.flatnonzero(~np.isfinite(series).all(axis=(1, 2, 3))).tolist():
            failures.setdefault(row, overflowed)
            series[row] = np.nan
    return Simulation(series, failures)
