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
from pages.components.session import link, visitor
from pages.components.session.guard import guarded
from pages.components.work.slow import awaited

_HERE = Path(__file__).parent


def page(draw: Callable[[Problem], None], *, simulates: bool = True) -> None:
    """Draw a page for the current problem. It works whether or not `app.py` has run."""
    logo = str(_HERE / "logo.svg")
    st.set_page_config(page_title="Fitscape", page_icon=logo, layout="wide")
    st.logo(logo, size="large")
    st.html(_HERE / "frame.css")
    link.follow_address()
    with guarded():
        notes = st.container()
        with st.sidebar:
            problem = problem_sidebar(notes)
        link.publish()
        if problem is not None:
            steps = (problem.length + problem.burn_in) * problem.repetitions
            visitor.check("steps at a point", steps, visitor.quota().steps_per_point)
            with notes:
                ready = _is_studied(problem, simulates)
            if ready or not simulates:
                draw(problem)
    with st.sidebar:
        visitor.greet()


def _is_studied(problem: Problem, simulates: bool) -> bool:
    """Do the first simulations off the page's thread, and say what the problem was taken to be."""
    key = (problem, problem.account, simulates)
    doing = "Timing the model, to say how long each job will take"
    work = partial(_timed if simulates else _summary, problem)
    doing = doing if simulates else "Studying the sidebar's target"
    summary = awaited("timing", key, work, doing, lambda: problem.model.compiling)
    if summary is None:
        return False
    for warning in summary.warnings:
        message(warning, "warning")
    with st.sidebar.expander("Summary of the problem"):
        for heading, words in summary.lines.items():
            caption(f"{heading}: {words}")
    return True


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
