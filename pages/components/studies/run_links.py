"""The link that opens a saved run on its own page."""

from collections.abc import Callable

import streamlit as st

from abm_core import MODELS, InputError
from abm_core.served_moments import served_moments
from calibration import Problem
from calibration.objectives.msm import MSM
from calibration.problem.links import problem_fields, read_targets, write_pairs
from calibration.problem.target import target_of
from calibration.problem.usual import stated_scales
from calibration.report.document import Report
from calibration.settings import as_text
from calibration.study.base import Study
from pages.components.problem.upload import fields_for
from pages.components.session import link
from pages.components.studies.study_views import view_of

REPORT_SECONDS = 25.0  # for a part of a report that is simulated while its download waits


def link_to(run: Study) -> dict[str, str]:
    """Return the fields that restore a run's problem and method, and name the run."""
    own = {**view_of(run.kind).fields(run), run.link_field(): run.id}
    texts = {name: as_text(v) for name, v in (_fields_of(run.problem) | own).items()}
    return {name: text for name, text in texts.items() if text}


def _fields_of(problem: Problem) -> dict[str, object]:
    """A problem's fields, with all stated that the sidebar would decide otherwise by itself."""
    model, objective = problem.model, problem.objective
    fields = problem_fields(problem) | {"scale": write_pairs(stated_scales(problem))}
    if MODELS.get(model.name) is not model and len(model.outputs) > 1 and not problem.data:
        fields["outputs"] = problem.outputs  # or one that is constant would be left out
    if isinstance(objective, MSM) and served_moments():
        options = {"moments": objective.moments, **objective.changes}
        fields["objective_options"] = write_pairs(options)
    if problem.data and not _is_spelt_by(problem, str(fields["target"])):
        fields |= {"target": "", **fields_for(problem.data)}
    return fields


def _is_spelt_by(problem: Problem, text: str) -> bool:
    """Whether the `target` field gives back the data. Numbers from a file have their own name."""
    try:
        return target_of(problem.model, None, read_targets(text), None, None) == problem.data
    except InputError:
        return False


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
