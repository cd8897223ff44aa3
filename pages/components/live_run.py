"""Calibrations that live in the server, so that they outlast a page switch and a reload."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, field

import streamlit as st

from abm_core import InputError, served_models
from abm_core.workers import worker_count
from calibration import Problem, Run
from calibration.runs.run import Step
from calibration.runs.store import Store
from calibration.search import Method
from calibration.timing import seconds_per_point
from pages.components import link, visitor
from pages.components.jobs import Job

_KEPT_AT_REST = 40
_BASELINE_SECONDS = 0.05  # a point: any dearer, and random search is not worth its simulations
_PREVIEW_SECONDS = 1.0
_LARGEST_PREVIEW = 100


@dataclass
class LiveRun:
    """A run, the random search that keeps pace with it, and the job that drives both."""

    run: Run
    baseline: Run | None = None
    error_shown: bool = False
    job: Job[Step] = field(init=False)

    def __post_init__(self) -> None:
        run = self.run
        if run.problem.model.unavailable:
            raise InputError(run.problem.model.unavailable)
        if run.method.uses_initial and seconds_per_point(run.problem) < _BASELINE_SECONDS:
            self.baseline = Run(run.problem, "random", run.budget, seed=run.search.plan.seed)
        self._keep_pace()
        self.job = Job(self._steps(), turn=visitor.turn())

    @property
    def over(self) -> bool:
        """Whether it has spent its budget or been stopped."""
        return self.run.finished or self.job.stopped

    @property
    def spoilt(self) -> bool:
        """Whether an error, such as a full disk, ended it and has been shown."""
        return self.job.error is not None and self.error_shown

    def check(self) -> None:
        """Raise whatever ended it early. It can then be opened again from its file."""
        self.error_shown = self.job.error is not None
        self.job.check()

    def preview(self) -> None:
        """Take the initial design and one chosen step, if that is quick, so that there is a GP."""
        steps = self.run.search.plan.initial + 1 if self.run.method.uses_initial else 1
        cost = steps * seconds_per_point(self.run.problem)
        if steps < min(self.run.budget, _LARGEST_PREVIEW) and cost < _PREVIEW_SECONDS:
            self.job.start(steps)
            self.job.wait(0.5)

    def go(self, steps: float, pace: float) -> None:
        """Save the run, put it in the link, and carry on."""
        if self.run.id is None:
            visitor.check_room()
        store = visitor.store()
        run_id = store.save(self.run)
        with _LOCK:
            _RUNS[store, run_id] = self
            for (owner, _), other in _RUNS.items():
                if visitor.shared() and owner == store and other is not self:
                    other.job.pause()
            resting = [key for key, live in _RUNS.items() if not live.job.running]
            for key in resting[:-_KEPT_AT_REST]:
                del _RUNS[key]
        link.write({"run": run_id})
        self.job.pace = pace
        self.job.start(steps)

    def _steps(self) -> Iterator[Step]:
        for step in self.run.advance():
            self._keep_pace()
            yield step

    def _keep_pace(self) -> None:
        while self.baseline is not None and len(self.baseline.steps) < len(self.run.steps):
            next(self.baseline.advance())


_RUNS: dict[tuple[Store, str], LiveRun] = {}
_LOCK = threading.Lock()


def linked_run() -> LiveRun | None:
    """Return the run that the link names, if any."""
    return link.read("run", saved_run, None)


def saved_run(run_id: str) -> LiveRun:
    """Return one of this visitor's runs: from memory, unless its file has moved on since."""
    store = visitor.store()
    live, summary = _RUNS.get((store, run_id)), store.summary(run_id)
    if live is not None and live.job.running:
        return live
    on_disk = (summary.evaluations, summary.budget)
    if live is None or on_disk != (len(live.run.steps), live.run.budget) or live.spoilt:
        live = LiveRun(store.load(run_id, served_models()))
        with _LOCK:
            _RUNS[store, run_id] = live
    return live


def forget(run_id: str) -> None:
    """End a run that is about to be deleted."""
    with _LOCK:
        live = _RUNS.pop((visitor.store(), run_id), None)
    if live is not None:
        live.job.stop()


def fresh_run(problem: Problem, method: Method, budget: int, initial: int) -> LiveRun:
    """Return this session's unsaved run for these choices."""
    key = (problem, method, budget, initial)
    old_key, live = st.session_state.get("fresh_run", (None, None))
    if old_key != key or live.run.id is not None:
        if live is not None and live.run.id is None:
            live.job.pause()
        live = LiveRun(Run(problem, method, budget, initial, problem.seed, batch=worker_count()))
        st.session_state.fresh_run = key, live
        live.preview()
    return live
