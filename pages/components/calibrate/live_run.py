"""The calibration that the Calibrate page shows, and the random search that keeps pace with it."""

from abm_core import InputError
from abm_core.workers import worker_count
from calibration import Problem, Run
from calibration.problem.timing import seconds_per_point
from calibration.search import Method
from pages.components.studies.live_study import LiveStudy, fresh_study, linked_study

_BASELINE_SECONDS = 0.05  # a point: any dearer, and random search is not worth its simulations
_PREVIEW_SECONDS = 1.0
_LARGEST_PREVIEW = 100


def linked_run() -> LiveStudy[Run] | None:
    """Return the calibration that the link names, if any."""
    live = linked_study(Run)
    if live is not None and live.study.problem.model.unavailable:
        raise InputError(live.study.problem.model.unavailable)
    return live


def fresh_run(problem: Problem, method: Method, budget: int, initial: int) -> LiveStudy[Run]:
    """Return this session's unsaved run for these choices.

    If that is quick, it takes the initial design and one chosen step, so that there is a GP.
    """
    run = Run(problem, method, budget, initial, problem.seed, batch=worker_count())
    steps = initial + 1 if method.uses_initial else 1
    quick = steps * seconds_per_point(problem) < _PREVIEW_SECONDS
    most = min(budget, run.search.domain.size)  # a preview must leave something to start
    return fresh_study(run, steps if quick and steps < min(most, _LARGEST_PREVIEW) else 0)


def add_baseline(live: LiveStudy[Run]) -> None:
    """Let a random search keep pace with a method that learns, if simulations are cheap."""
    run = live.study
    wanted = run.method.uses_initial and seconds_per_point(run.problem) < _BASELINE_SECONDS
    if wanted and (live.baseline is None or live.baseline.budget != run.budget):
        live.baseline = Run(run.problem, "random", run.budget, seed=run.seed)
    live.keep_pace()
