"""Runs of every kind that live in the server, so that they outlast a page switch and a reload.

A page builds the study that its controls ask for, and `current_study` gives it the one to show.
The link names a saved one in its kind's `link_field`.
"""

import math
import threading
from collections.abc import Iterator
from typing import Generic, TypeVar

import streamlit as st

from abm_core import InputError, served_models
from calibration.runs.store import Store
from calibration.study.base import Study
from pages.components.session import link, visitor
from pages.components.work.jobs import Job

Kind = TypeVar("Kind", bound=Study)
_KEPT_AT_REST = 40
_PACE = 0.04  # the least seconds a round, so that the eye can follow a quick study


class LiveStudy(Generic[Kind]):
    """A study and the job that drives it. A `baseline` is kept level with it, for comparison."""

    def __init__(self, study: Kind) -> None:
        study.folder = visitor.folder()
        self.study = study
        self.baseline: Kind | None = None
        self.job = self._new_job()
        self._error_shown = False
        self._lock = threading.Lock()  # several tabs may show it at once

    @property
    def over(self) -> bool:
        """Whether it has finished or been stopped."""
        return self.study.finished or self.job.stopped

    @property
    def spoilt(self) -> bool:
        """Whether an error, such as a full disk, ended it and has been shown."""
        return self.job.error is not None and self._error_shown

    def check(self) -> None:
        """Raise whatever ended it early. It can then be opened again from its file."""
        self._error_shown = self.job.error is not None
        self.job.check()

    def go(self, rounds: float = math.inf, pace: float = _PACE) -> None:
        """Save the study, put it in the link, and carry on for some rounds or to the end."""
        if self.study.id is None:
            visitor.check_room()
            self.job.pause()
            self.job.wait(60)  # a round that ended during the saving would be left out
        store = visitor.store()
        run_id = store.save(self.study)
        _register(store, run_id, self)
        if visitor.shared():
            _pause_others(store, self)
        link.write({self.study.link_field(): run_id})
        with self._lock:
            if self.job.finished:  # by an error, or before it was given more budget
                self.job = self._new_job()
            self.job.pace = pace
            self.job.start(rounds)

    def catch_up(self) -> None:
        """Take in whatever another process has added to its file."""
        with self._lock:
            if not self.job.running:
                visitor.store().catch_up(self.study)

    def keep_pace(self) -> None:
        """Bring the baseline level with the study."""
        with self._lock:
            while self.baseline is not None and self.baseline.spent < self.study.spent:
                next(self.baseline.advance())

    def _new_job(self) -> Job[object]:
        def rounds() -> Iterator[object]:
            for added in self.study.advance():
                self.keep_pace()
                yield added

        return Job(rounds(), turn=visitor.turn())


_STUDIES: dict[tuple[Store, str], LiveStudy] = {}  # the one used longest ago first
_LOCK = threading.Lock()


def saved_study(run_id: str) -> LiveStudy:
    """Return one of this visitor's runs, with whatever another process has added."""
    store = visitor.store()
    live, summary = _STUDIES.get((store, run_id)), store.summary(run_id)
    if live is not None and live.job.running:
        return live
    if live is None or summary.fault or live.spoilt or _model_is_back(live.study, store):
        live = LiveStudy(store.open(run_id, served_models()))
    else:
        live.catch_up()
    _register(store, run_id, live)
    return live


def forget(run_id: str) -> None:
    """End a run that is about to be deleted."""
    with _LOCK:
        live = _STUDIES.pop((visitor.store(), run_id), None)
    if live is not None:
        live.job.stop()


def linked_study(kind: type[Kind]) -> LiveStudy[Kind] | None:
    """Return the saved run of this kind that the link names, if any."""

    def read(run_id: str) -> LiveStudy[Kind]:
        if (found := (live := saved_study(run_id)).study.kind) != kind.kind:
            raise InputError(f"Run {run_id} is of the kind {found}: open it under Runs.")
        return live

    return link.read(kind.link_field(), read, None)


def fresh_study(wanted: Kind, preview: int) -> LiveStudy[Kind]:
    """Return this session's unsaved run for the choices in `wanted`.

    A new one takes `preview` rounds unasked and unsaved, so that the page opens on a picture.
    """
    link.fields().pop(wanted.link_field(), None)
    asked, live = st.session_state.get(f"fresh_{wanted.kind}", (None, None))
    if asked != _question(wanted) or live.study.id is not None:
        if live is not None and live.study.id is None:
            live.job.pause()
        live = LiveStudy(wanted)
        st.session_state[f"fresh_{wanted.kind}"] = _question(wanted), live
        if preview:
            live.job.start(preview)
            live.job.wait(0.5)
    return live


def current_study(wanted: Kind, preview: int = 0) -> LiveStudy[Kind]:
    """Return the linked study until the controls move away from it, and otherwise a fresh one."""
    visitor.check("points a run", wanted.budget, visitor.most_budget(wanted))
    if (linked := linked_study(type(wanted))) is not None:
        asked = st.session_state.setdefault(f"asked_{linked.study.id}", _question(wanted))
        if asked == _question(wanted) and linked.study.problem == wanted.problem:
            return linked
        if linked.job.running:
            st.toast("This run keeps the settings that it began with. Stop it to use the new ones.")
            return linked
        del st.session_state[f"asked_{linked.study.id}"]
    return fresh_study(wanted, preview)


def _question(study: Study) -> tuple[object, ...]:
    return study.problem, study.method, study.budget, repr(study.details())


def _model_is_back(study: Study, store: Store) -> bool:
    """Whether a run that was opened without its model could now be opened with it."""
    model = study.problem.model
    served = served_models().get(model.name)
    if not model.unavailable or served is None or served.fingerprint != model.fingerprint:
        return False
    return not store.open(str(study.id), served_models()).problem.model.unavailable


def _register(store: Store, run_id: str, live: LiveStudy) -> None:
    with _LOCK:
        _STUDIES.pop((store, run_id), None)
        resting = [key for key, each in _STUDIES.items() if not each.job.running]
        for key in resting[:-_KEPT_AT_REST]:
            del _STUDIES[key]
        _STUDIES[store, run_id] = live


def _pause_others(store: Store, live: LiveStudy) -> None:
    """A visitor to a shared server has one run at work at a time."""
    with _LOCK:
        for (owner, _), other in _STUDIES.items():
            if owner == store and other is not live:
                other.job.pause()
