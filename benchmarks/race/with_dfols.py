"""DFO-LS on the weighted moment residuals, with its default settings."""

from contextlib import suppress

import dfols
import numpy as np

from abm_core.arrays import Floats
from benchmarks.race.recorder import BudgetSpentError, Recorder


class _FailedStartError(Exception):
    """No simulation has worked yet, so there are no residuals to stand in for a failure."""


def from_middle(recorder: Recorder) -> None:
    _search(recorder, np.full(recorder.problem.dimension, 0.5))


def from_design(recorder: Recorder) -> None:
    recorder.spend_initial()
    _search(recorder, recorder.points[int(np.argmin(recorder.log_values()))])


def _search(recorder: Recorder, start: Floats) -> None:
    """Solve from `start`, then from random points for as long as it stops early."""
    rng = np.random.default_rng(recorder.problem.seed)
    np.random.seed(recorder.problem.seed)  # DFO-LS draws from the global generator
    cube = np.zeros(len(start)), np.ones(len(start))
    seen: list[Floats] = []

    def residuals(point: Floats) -> Floats:
        found = recorder.residuals(point)
        if found is not None:
            seen.append(found)
            return found
        if not seen:
            raise _FailedStartError
        return max(seen, key=lambda each: each @ each)

    while recorder.left:
        with suppress(BudgetSpentError, _FailedStartError):
            dfols.solve(residuals, start.copy(), bounds=cube, maxfun=recorder.budget)
        start = rng.random(len(start))
