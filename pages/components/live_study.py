"""Studies that live in the server, so that they outlast a page switch and a reload.

A page builds the study that its controls ask for, and `current_study` gives it the one to show.
The link names a saved one in the field called after its kind.
"""

import threading
from dataclasses import dataclass, field
from functools import partial
from typing import Generic, TypeVar

import streamlit as st

from abm_core import InputError, served_models
from calibration.runs.store import Store
from calibration.runs.study import Round, Study
from pages.components import link, visitor
from pages.components.jobs import Job, shown_busy
from pages.components.text import caption, duration_in_words

Kind = TypeVar("Kind", bound=Study)
_KEPT_AT_REST = 20
_PACE = 0.04  # the least seconds a round, so that the eye can follow a quick study


@dataclass
class LiveStudy(Generic[Kind]):
    """A study and the job that drives it."""

    study: Kind
    job: Job[Round] = field(init=False)

    def __post_init__(self) -> None:
        self.study.folder = visitor.folder()
        self.job = Job(self.study.advance(), turn=visitor.turn())

    def go(self) -> None:
        """Save the study, put it in the link, and carry on."""
        if self.study.id is None:
            visitor.check_room()
            self.job.pause()
            self.job.wait(60)  # a round that ended during the saving would be left out
        store = visitor.store()
        run_id = store.save(self.study)
        with _LOCK:
            _STUDIES[store, run_id] = self
            for (owner, _), other in _STUDIES.items():
                if visitor.shared() and owner == store and other is not self:
                    other.job.pause()
        if self.job.error is not None:
            self.job = Job(self.study.advance(), turn=visitor.turn())
        link.write({self.study.kind: run_id})
        self.job.pace = _PACE
        self.job.start()


_STUDIES: dict[tuple[Store, str], LiveStudy] = {}
_LOCK = threading.Lock()


def saved_study(run_id: str) -> LiveStudy:
    """Return one of this visitor's studies, with whatever another process has added."""
    store = visitor.store()
    live, summary = _STUDIES.get((store, run_id)), store.summary(run_id)
    if live is not None and live.job.running:
        return live
    if live is None or summary.fault or live.study.problem.model.unavailable:
        study = store.open(run_id, served_models())
        if not isinstance(study, Study):
            raise InputError(f"Run {run_id} is a calibration: open it under Runs.")
        live = LiveStudy(study)
    elif (summary.evaluations, summary.done) != (live.study.spent, live.study.finished):
        store.catch_up(live.study)
    with _LOCK:
        _STUDIES.pop((store, run_id), None)
        _STUDIES[store, run_id] = live
        for key in [k for k, each in _STUDIES.items() if not each.job.running][:-_KEPT_AT_REST]:
            del _STUDIES[key]
    return live


def forget(run_id: str) -> None:
    """End a study that is about to be deleted."""
    with _LOCK:
        live = _STUDIES.pop((visitor.store(), run_id), None)
    if live is not None:
        live.job.stop()


def current_study(wanted: Kind, preview: int = 0) -> LiveStudy[Kind]:
    """Return the linked study until the controls move away from it, and otherwise `wanted`.

    A new one takes `preview` rounds unasked and unsaved, so that the page opens on a picture.
    """
    visitor.check("points a run", wanted.budget, visitor.quota().study_budget)
    question = (wanted.problem, wanted.method, wanted.budget, repr(wanted.details()))
    linked: LiveStudy | None = link.read(wanted.kind, saved_study, None)
    if linked is not None and linked.study.kind == wanted.kind:
        asked = st.session_state.setdefault(f"asked_{linked.study.id}", question)
        if asked == question and linked.study.problem == wanted.problem:
            return linked
        if linked.job.running:
            st.toast("This run keeps the settings that it began with. Stop it to use the new ones.")
            return linked
        del st.session_state[f"asked_{linked.study.id}"]
    link.fields().pop(wanted.kind, None)
    asked, live = st.session_state.get(f"fresh_{wanted.kind}", (None, None))
    if asked != question or live.study.id is not None:
        if live is not None and live.study.id is None:
            live.job.pause()
        live = LiveStudy(wanted)
        st.session_state[f"fresh_{wanted.kind}"] = question, live
        if preview:
            live.job.start(preview)
            live.job.wait(0.5)
    return live


def study_buttons(live: LiveStudy) -> None:
    """Draw the button that starts, stops, resumes or clears a study."""
    study, job = live.study, live.job
    begun, running = study.id is not None, shown_busy(job)
    if study.finished and begun:
        label, icon, action = "New run", "refresh", partial(link.write, {study.kind: None})
    elif running and begun and not job.stopped:
        label, icon, action = "Stop", "stop", partial(job.stop)
    else:
        label, icon, action = "Resume" if begun else "Start", "play_arrow", partial(live.go)
    if st.button(label, icon=f":material/{icon}:", type="primary", width=120):
        action()
        live.job.wait(0.3)
        st.rerun()


def study_status(live: LiveStudy, unit: str, words: str = "", seconds: float = 0.0) -> None:
    """Show how far a study has come. `seconds` is about what all of it takes."""
    study, running = live.study, live.job.running
    live.job.check()
    if running:
        st.progress(study.progress, width=240)
    left = 0 if study.finished else seconds * (1 - study.progress)
    parts = [f"{study.spent:,} of {study.budget:,} {unit}.", words]
    parts.append("Press Start." if study.id is None and not running else "")
    parts.append(f"The rest takes about {duration_in_words(left)}." if left > 10 else "")
    caption(" ".join(filter(None, parts)))
