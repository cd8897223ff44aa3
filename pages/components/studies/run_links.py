"""The link that opens a saved run on its own page."""

from collections.abc import Callable

import streamlit as st

from calibration.problem.links import problem_fields
from calibration.report.document import Report
from calibration.settings import as_text
from calibration.study.base import Study
from pages.components.problem.upload import fields_for
from pages.components.session import link
from pages.components.studies.study_views import view_of


def link_to(run: Study) -> dict[str, str]:
    """Return the fields that restore a run's problem and method, and name the run."""
    own = {**view_of(run.kind).fields(run), run.link_field(): run.id}
    data = fields_for(run.problem.data) if run.problem.data else {}
    texts = {name: as_text(v) for name, v in (problem_fields(run.problem) | data | own).items()}
    return {name: text for name, text in texts.items() if text}


def check_button(run: Study) -> None:
    """Lead on to a run's checks, and so to its report."""
    if st.button("Check and report", icon=":material/fact_check:"):
        kept = {field: link.fields().get(field) for field in ("tour", "effort")}
        link.write({"*": None, **link_to(run), **kept, "checked": run.id})
        st.switch_page("pages/checks.py")


def report_button(run: Study | None, report: Callable[[], Report] | None) -> None:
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
