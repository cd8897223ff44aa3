"""DFO-LS on the weighted moment residuals: with its default settings, or with its own restarts."""

from collections.abc import Callable
from contextlib import suppress

import dfols
import numpy as np

from abm_core.arrays import Floats
from benchmarks.race.recorder import BudgetSpentError, Recorder

_FAR = 1e6  # a residual


class _FailedStartError(Exception):
    """No simulation has worked yet, so there are no residuals to stand in for a failure."""


def from_middle(recorder: Recorder) -> None:
    _search(recorder, np.full(recorder.problem.dimension, 0.5))


def from_design(recorder: Recorder) -> None:
    recorder.spend_initial()
    _search(recorder, recorder.points[int(np.argmin(recorder.log_values()))])


def with_restarts(recorder: Recorder, seed: int) -> None:
    """From the middle. It restarts itself, and is told that a failure is far off."""
    problem = recorder.problem

    def residuals(point: Floats) -> Floats:
        found = problem.evaluate(problem.from_unit(point[None]))
        recorder.add(point, float(found.values[0]))
        assert found.residuals is not None
        return np.clip(np.nan_to_num(found.residuals.ravel(), nan=_FAR), -_FAR, _FAR)

    np.random.seed(seed)
    _solve(residuals, np.full(problem.dimension, 0.5), recorder, {"restarts.use_restarts": True})


def _search(recorder: Recorder, start: Floats) -> None:
    """Solve from `start`, then from random points for as long as it stops early."""
    rng = np.random.default_rng(recorder.problem.seed)
    np.random.seed(recorder.problem.seed)  # DFO-LS draws from the global generator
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
        _solve(residuals, start, recorder)
        start = rng.random(len(start))


def _solve(
    residuals: Callable[[Floats], Floats],
    start: Floats,
    recorder: Recorder,
    options: dict[str, bool] | None = None,
) -> None:
    cube = np.zeros(len(start)), np.ones(len(start))
    with suppress(BudgetSpentError, _FailedStartError):
        dfols.solve(
            residuals, start.copy(), bounds=cube, maxfun=recorder.budget, user_params=options
        )
