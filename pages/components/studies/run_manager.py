"""What can be done with one saved run: name, reopen, resume, export or delete it."""

from functools import partial

import streamlit as st

from abm_core import InputError
from calibration import write_report
from calibration.runs.exchange import export_csv, export_json
from calibration.runs.store import MAX_NAME, Summary
from calibration.study.base import Study
from pages.components.elements import widgets
from pages.components.elements.text import message
from pages.components.session import link, visitor
from pages.components.studies import live_study
from pages.components.studies.run_links import check_button, link_to, report_button
from pages.components.studies.study_views import view_of


def run_actions(summary: Summary, run: Study | None) -> None:
    """Draw the row of buttons. `run` is None if the file cannot be read."""
    with st.container(horizontal=True, vertical_alignment="center"):
        if run is not None:
            _name_box(summary)
            if not run.problem.model.unavailable:
                _continue_buttons(summary, run)
            _export_buttons(summary.id)
        with st.popover("Delete", icon=":material/delete:"):
            if st.button("Delete this run for good", type="primary"):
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


def _continue_buttons(summary: Summary, run: Study) -> None:
    page = view_of(run.kind).page
    if page and st.button(f"Open in {page.title()}", icon=":material/open_in_new:"):
        _open(run)
    if run.has_estimate:
        check_button(run)
    elif run.finished and not page:
        report_button(run, partial(write_report, run))
    if summary.status == "unfinished" and st.button("Resume", type="primary"):
        _open(run, resume=True)
    most = min(run.largest_budget, visitor.most_budget(run))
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


def _open(run: Study, *, resume: bool = False) -> None:
    """Go to a run's own page, or stay here if it has none."""
    if page := view_of(run.kind).page:
        link.replace(link_to(run))
    if resume:
        live_study.saved_study(str(run.id)).go()
    st.switch_page(f"pages/{page or 'runs'}.py")
