"""What can be done with one saved run: name, reopen, resume, export or delete it."""

import math
from functools import partial

import streamlit as st

from abm_core import InputError
from calibration import Run
from calibration.runs.exchange import export_csv, export_json
from calibration.runs.record import Saved
from calibration.runs.store import MAX_NAME, Summary
from pages.components import link, live_run, live_study, visitor, widgets
from pages.components.run_links import link_to
from pages.components.text import message


def run_actions(summary: Summary, run: Saved | None) -> None:
    """Draw the row of buttons. `run` is None if the file cannot be read."""
    with st.container(horizontal=True, vertical_alignment="center"):
        if run is not None:
            _name_box(summary)
            if not run.problem.model.unavailable:
                _continue_buttons(summary, run)
            _export_buttons(summary.id)
        with st.popover("Delete", icon=":material/delete:"):
            if st.button("Delete this run for good", type="primary"):
                live_run.forget(summary.id)
                live_study.forget(summary.id)
                visitor.store().delete(summary.id)
                naming = [field for field, text in link.fields().items() if text == summary.id]
                link.write(dict.fromkeys(["shown", *naming]))
                st.rerun()
    if failure := st.session_state.pop("rename_failure", ""):
        message(failure)


def _name_box(summary: Summary) -> None:
    def rename(name: str) -> None:
        try:
            visitor.store().rename(summary.id, name)
        except InputError as error:
            st.session_state.rename_failure = str(error)

    details = {"placeholder": "Name this run", "max_chars": MAX_NAME, **widgets.unlabelled(230)}
    widgets.controlled(st.text_input, "Name", f"name_{summary.id}", summary.name, rename, **details)


def _continue_buttons(summary: Summary, run: Saved) -> None:
    if st.button(f"Open in {_page_of(run).title()}", icon=":material/open_in_new:"):
        _open(run)
    if summary.status == "unfinished" and st.button("Resume", type="primary"):
        _open(run, resume=True)
    if not isinstance(run, Run):
        return
    most = min(run.method.largest_budget, visitor.quota().budget)
    if summary.status == "finished" and run.budget < most:
        with st.popover("More budget"):
            budget = st.number_input("New budget", run.budget + 1, most, min(2 * run.budget, most))
            if st.button("Carry on", type="primary"):
                visitor.store().extend(run, budget)
                _open(run, resume=True)


def _export_buttons(run_id: str) -> None:
    store = visitor.store()
    with st.popover("Export", icon=":material/download:"):
        for label, export, suffix, kind in (
            ("History, as CSV", export_csv, "csv", "text/csv"),
            ("Whole run, as JSON", export_json, "json", "application/json"),
        ):
            content = partial(export, store, run_id)
            st.download_button(label, content, f"{run_id}.{suffix}", kind, on_click="ignore")


def _page_of(run: Saved) -> str:
    return "calibrate" if isinstance(run, Run) else run.kind


def _open(run: Saved, *, resume: bool = False) -> None:
    link.replace(link_to(run))
    if resume and isinstance(run, Run):
        live_run.saved_run(str(run.id)).go(math.inf, pace=0)
    elif resume:
        live_study.saved_study(str(run.id)).go()
    st.switch_page(f"pages/{_page_of(run)}.py")
