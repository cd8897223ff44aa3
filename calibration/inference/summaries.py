"""What ABC compares: the weighted moments of one fresh series against those of one target."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from abm_core.arrays import Floats
from abm_core.threads import thread_count
from abm_core.workers import worker_count
from calibration.inference.base import Tallied
from calibration.inference.observed import observed_target
from calibration.objectives.base import OVERFLOWED
from calibration.problem import Problem

_WORTH_A_THREAD = 0.002  # seconds a simulation


class Summaries(Tallied):
    """Simulates data like the target: as long, at its times, and with its errors."""

    def __init__(self, problem: Problem) -> None:
        self._target = observed_target(problem)

    def gaps(self, problem: Problem, points: Floats, rng: np.random.Generator) -> Floats:
        """Return (n, m) weighted gaps, each from a seed of its own. NaN where one fails.

        `problem` may be a rival's, whose fitted outputs answer to the target's.
        """
        target, setup = self._target, problem.experiment
        rows, seeds = problem.complete(points), rng.integers(2**31, size=len(points)).tolist()
        measured = np.empty((len(rows), len(target.moments)))

        def measure(row: int) -> str:
            measured[row], reason = target.measure(setup, rows[row], seeds[row])
            return reason

        reasons = _each(measure, len(rows))
        with np.errstate(all="ignore"):
            gaps = np.einsum("nj,ij->ni", measured - target.moments, target.root_weights)
            failed = np.flatnonzero(~np.isfinite(np.square(gaps).sum(axis=1)))
        self._simulations += len(rows)
        self._failed += len(failed)
        for row in failed[:1]:
            self._reason = reasons[row] or OVERFLOWED
        gaps[failed] = np.nan
        return gaps


def distances(gaps: Floats) -> Floats:
    """The length of each row of gaps; infinite where the simulation failed."""
    return np.nan_to_num(np.sqrt(np.square(gaps).sum(axis=-1)), nan=np.inf, posinf=np.inf)


def _each(work: Callable[[int], str], count: int) -> list[str]:
    """Apply `work` to each row: at once if the first proves slow, as threads cost time too."""
    started = time.perf_counter()
    results = list(map(work, range(min(1, count))))
    if time.perf_counter() - started < _WORTH_A_THREAD:
        return results + list(map(work, range(1, count)))
    with ThreadPoolExecutor(max(thread_count(), worker_count())) as pool:
        return results + list(pool.map(work, range(1, count)))
