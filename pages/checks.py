"""Checks: can I trust this run?"""

from functools import partial

import streamlit as st

from abm_core import InputError, served_models
from calibration import Problem
from calibration.diagnostics.checks import CHECKS, Checked, checking
from calibration.diagnostics.subject import EFFORTS, Subject
from calibration.problem.timing import seconds_per_point
from calibration.report.document import Report
from calibration.runs.kinds import STUDIES
from calibration.runs.store import Summary
from calibration.study.base import Study
from pages.components.elements import widgets
from pages.components.elements.cards import draw_card, draw_overall
from pages.components.elements.text import caption, heading, held_in_words, point_in_words
from pages.components.session import link, visitor
from pages.components.shell.frame import page
from pages.components.shell.tour import draw_tour
from pages.components.studies.coverage_view import draw_coverage
from pages.components.studies.run_links import link_to, report_button
from pages.components.work.jobs import Job, following, live, progress_bar, shown_busy

VALUES = "values"
MOST_SPELT_OUT = 9
UNASKED_SECONDS = 300.0  # longer than elsewhere, as the first cards come long before the last


def draw(problem: Problem) -> None:
    draw_tour("checks")
    heading("Checks", "Can I trust this run?")
    with st.container(horizontal=True, vertical_alignment="center"):
        source = source_controls(problem)
        usual = Subject.of(source).effort_name
        efforts = {name: f"{name.title()} effort" for name in EFFORTS if allowed(name)}
        effort = widgets.choice(
            "Effort", "effort", efforts, usual, known=EFFORTS, **widgets.unlabelled(165)
        )
        subject = Subject.of(source, effort)
        seconds = 3 * subject.effort.points * seconds_per_point(problem)
        key = (problem, getattr(source, "id", None), subject.point.tobytes(), effort)
        job = following("checks", key, partial(checking, subject), seconds, UNASKED_SECONDS)
        done = not shown_busy(job) and job.finished and job.error is None and job.latest
        report_button(subject.run, partial(Report.of, done) if done else None)
        if source is problem and st.button("Calibrate first", icon=":material/arrow_forward:"):
            st.switch_page("pages/calibrate.py")
    live(partial(draw_cards, subject, job), job, every=0.7)
    if done:
        draw_coverage(subject, key)


def allowed(effort: str) -> bool:
    return not visitor.shared() or EFFORTS[effort].points <= visitor.quota().study_budget


def source_controls(problem: Problem) -> Problem | Study:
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
            choose(saved, wanted[0])
            st.session_state.checked_shown = wanted[0]
            st.rerun()
    st.session_state.checked_shown = run and run.id
    labels = {VALUES: "The sidebar's values"} | {key: label(each) for key, each in saved.items()}
    widgets.controlled(
        st.selectbox,
        "What to check",
        "checked",
        VALUES if run is None else run.id,
        partial(choose, saved),
        options=list(labels),
        format_func=labels.get,
        **widgets.unlabelled(400),
    )
    return run or problem


def label(summary: Summary) -> str:
    about = f"{summary.method} on {summary.model}, {summary.target}"
    return f"{summary.name or about} ({summary.id[:4]})"


def opened(summary: Summary) -> Study:
    """Load a run once for each state of its file."""
    state, run = st.session_state.get("checked_runs", {}).get(summary.id, (None, None))
    if state != (summary.evaluations, summary.done, summary.name):
        run = visitor.store().open(summary.id, served_models())
        kept = list(st.session_state.get("checked_runs", {}).items())[-3:]
        state = (summary.evaluations, summary.done, summary.name)
        st.session_state.checked_runs = {**dict(kept), summary.id: (state, run)}
    return run


def choose(saved: dict[str, Summary], run_id: str | None) -> None:
    try:
        if run_id in saved and not (run := opened(saved[run_id])).problem.model.unavailable:
            link.replace(link_to(run))
    except InputError:
        pass  # the page meets the same fault, and words it
    link.write({"checked": run_id})


def draw_cards(subject: Subject, job: Job[Checked]) -> None:
    job.check()
    problem, checked = subject.problem, job.latest
    cards = {} if checked is None else checked.cards
    words = f"Checking {subject.noun}"
    if problem.dimension <= MOST_SPELT_OUT:
        words += f", {point_in_words(problem, subject.point)}"
    caption(f"{words}. {held_in_words(problem, problem.free)}")
    with st.container():  # one slot, so that the cards below keep theirs
        progress_bar(job, 0.0 if checked is None else checked.progress, "Checking")
        if job.finished and checked is not None:
            draw_overall(checked.overall, cards.values())
    for name in CHECKS:
        if name in cards:
            draw_card(cards[name], f"check_{name}")


page(draw)
