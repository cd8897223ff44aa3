"""The link that opens a saved run on its own page."""

from collections.abc import Callable

import streamlit as st

from calibration.links import problem_fields, write_pairs
from calibration.report.document import Report
from calibration.runs.record import Saved
from calibration.runs.study import Study
from calibration.settings import as_text
from pages.components import link
from pages.components.study_views import STUDY_VIEWS
from pages.components.upload import fields_for


def link_to(run: Saved) -> dict[str, str]:
    """Return the fields that restore a run's problem and method, and name the run."""
    if isinstance(run, Study):
        own = {**STUDY_VIEWS[run.kind].fields(run), run.kind: run.id}
    else:
        own = {
            "method": run.method.name,
            "method_options": write_pairs(run.method.changes),
            "budget": run.budget,
            "initial": run.search.plan.initial,
            "run": run.id,
        }
    data = fields_for(run.problem.data) if run.problem.data else {}
    texts = {name: as_text(v) for name, v in (problem_fields(run.problem) | data | own).items()}
    return {name: text for name, text in texts.items() if text}


def check_button(run: Saved) -> None:
    """Lead on to a run's checks, and so to its report."""
    if st.button("Check and report", icon=":material/fact_check:"):
        kept = {field: link.fields().get(field) for field in ("tour", "effort")}
        link.write({"*": None, **link_to(run), **kept, "checked": run.id})
        st.switch_page("pages/checks.py")


def report_button(run: Saved | None, report: Callable[[], Report] | None) -> None:
    """Offer a report, or show that one is coming."""
    st.download_button(
        "Download the report",
        (lambda: report().html()) if report else "",
        f"fitscape-{run.id if run else 'checks'}.html",
        "text/html",
        icon=":material/download:",
        type="primary",
        on_click="ignore",
        disabled=report is None,
        help="One HTML file that opens offline, with its tables as LaTeX and CSV.",
    )
