"""What Checks and What if work on: a saved run or the sidebar's values, and with what effort."""

from collections.abc import Hashable
from functools import partial

import streamlit as st

from abm_core import InputError
from calibration import Problem
from calibration.diagnostics.checks import Checked, checking
from calibration.diagnostics.subject import EFFORTS, Subject
from calibration.problem.timing import seconds_per_point
from calibration.runs.kinds import STUDIES
from calibration.runs.store import Summary
from calibration.study.base import Study
from pages.components.elements import widgets
from pages.components.session import link, visitor
from pages.components.session.saved import label, opened
from pages.components.studies.run_links import link_to
from pages.components.work.jobs import Job, following, shown_busy

VALUES = "values"
UNASKED_SECONDS = 300.0  # longer than elsewhere, as the first cards come long before the last


def subject_controls(problem: Problem, title: str) -> Subject:
    """Draw the choice of run and of effort."""
    source = _source(problem, title)
    efforts = {name: f"{name.title()} effort" for name in EFFORTS if _allowed(name)}
    usual, look = Subject.of(source).effort_name, widgets.unlabelled(165)
    return Subject.of(
        source, widgets.choice("Effort", "effort", efforts, usual, known=EFFORTS, **look)
    )


def key_of(subject: Subject) -> Hashable:
    """What tells one subject's jobs from another's."""
    run_id = subject.run and subject.run.id
    return subject.problem, run_id, subject.point.tobytes(), subject.effort_name


def checks_job(subject: Subject) -> Job[Checked]:
    """This session's checks, which both pages share."""
    seconds = 3 * subject.effort.points * seconds_per_point(subject.problem)
    stages = partial(checking, subject)
    return following("checks", key_of(subject), stages, seconds, UNASKED_SECONDS)


def is_done(job: Job) -> bool:
    """Whether a job has ended well."""
    return not shown_busy(job) and job.finished and job.error is None


def _allowed(effort: str) -> bool:
    return not visitor.shared() or EFFORTS[effort].points <= visitor.quota().study_budget


def _source(problem: Problem, title: str) -> Problem | Study:
    """Choose a saved run, which brings its problem with it, or the sidebar's values."""
    kinds = {name: kind for name, kind in STUDIES.items() if kind.gives_estimate}
    saved = {s.id: s for s in visitor.store().summaries() if s.kind in kinds and s.evaluations}
    naming = ("checked", *(kind.link_field() for kind in kinds.values()))
    wanted = [link.fields().get(field) for field in naming]
    if wanted[0] not in (None, VALUES, *saved):
        raise link.LinkError("checked", InputError("It names none of your saved runs."))
    runs = [] if wanted[0] == VALUES else [opened(saved[each]) for each in wanted if each in saved]
    run = next((each for each in runs if each.problem == problem), None)
    if run is None and wanted[0] in saved:
        if st.session_state.get("checked_shown") == wanted[0]:  # the sidebar has moved on since
            link.write({"checked": None})
        else:
            if runs[0].problem.model.unavailable:
                raise link.LinkError("checked", InputError(runs[0].problem.model.unavailable))
            _choose(saved, wanted[0])
            st.session_state.checked_shown = wanted[0]
            st.rerun()
    st.session_state.checked_shown = run and run.id
    labels = {VALUES: "The sidebar's values"} | {key: label(each) for key, each in saved.items()}
    widgets.controlled(
        st.selectbox,
        title,
        "checked",
        VALUES if run is None else run.id,
        partial(_choose, saved),
        options=list(labels),
        format_func=labels.get,
        **widgets.unlabelled(400),
    )
    return run or problem


def _choose(saved: dict[str, Summary], run_id: str | None) -> None:
    try:
        if run_id in saved and not (run := opened(saved[run_id])).problem.model.unavailable:
            link.replace(link_to(run))
    except InputError:
        pass  # the page meets the same fault, and words it
    link.write({"checked": run_id})
