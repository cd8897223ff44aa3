"""What surrounds every page: the style, the link, the sidebar and the first timing of a model."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import streamlit as st

from abm_core import InputError
from calibration import Problem
from calibration.problem.summary import ProblemSummary
from calibration.problem.timing import seconds_per_point
from pages.components.elements.text import caption, message
from pages.components.problem.sidebar import problem_sidebar
from pages.components.session import link, presence, visitor
from pages.components.session.guard import guarded
from pages.components.shell.menu import draw_menu
from pages.components.work.sharing import wording_of
from pages.components.work.slow import awaited

_HERE = Path(__file__).parent


def page(draw: Callable[[Problem], None]) -> None:
    """Draw a page for the current problem. It works whether or not `app.py` has run."""
    _begin()
    with guarded():
        doing = "Timing the model, to say how long each job will take"
        if (problem := _studied(_timed, doing)) is not None:
            draw(problem)
    _end()


def page_without_problem(draw: Callable[[], None]) -> None:
    """Draw a page that does not wait for the sidebar's problem, however slow its model."""
    _begin()
    with guarded():
        _studied(_summary, "Studying the sidebar's target")
        draw()
    _end()


def page_of_lessons(draw: Callable[[Problem | None], None], needed: Callable[[], bool]) -> None:
    """Draw a page that has the sidebar, and its problem, only while they are `needed`."""
    _begin()
    with guarded():
        if not needed():
            draw(None)
        elif (problem := _studied(_timed, "Timing the model, to size the lesson")) is not None:
            draw(problem)
    visitor.greet()


def _begin() -> None:
    logo = str(_HERE / "logo.svg")
    st.set_page_config(page_title="Fitscape", page_icon=logo, layout="wide")
    st.logo(logo, size="large")
    st.html(_HERE / "frame.css")
    st.html(_HERE / "menu.css")
    st.html(_HERE.parent / "elements" / "chart.css")
    draw_menu()
    link.follow_address()
    presence.note_redraw()


def _end() -> None:
    with st.sidebar:
        visitor.greet()


def _studied(study: Callable[[Problem], ProblemSummary], doing: str) -> Problem | None:
    """Draw the sidebar, and return its problem once that has been studied off the page's thread."""
    notes = st.container()
    with st.sidebar:
        problem = problem_sidebar(notes)
        with st.container(key="sidebar_script"):
            st.html(_HERE / "fold_sidebar.html", unsafe_allow_javascript=True)
    link.publish()
    if problem is None:
        return None
    steps = (problem.length + problem.burn_in) * problem.repetitions
    visitor.check("steps at a point", steps, visitor.quota().steps_per_point)
    key, model = (problem, wording_of(problem), study), problem.model
    with notes:
        work = partial(study, problem)
        summary = awaited("timing", key, work, doing, lambda: model.compiling, shared=True)
        if summary is None:
            return None
        for warning in summary.warnings:
            message(warning, "warning")
    with st.sidebar.expander("Summary of the problem"):
        for heading, words in summary.lines.items():
            caption(f"{heading}: {words}")
    return problem


def _timed(problem: Problem) -> ProblemSummary:
    problem.prepare()
    seconds_per_point(problem)
    return problem.summary()


def _summary(problem: Problem) -> ProblemSummary:
    """For a page that works even if the target is unusable."""
    try:
        return problem.summary()
    except InputError as error:
        return ProblemSummary({"Target": str(error)}, ())
