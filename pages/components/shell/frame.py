"""What surrounds every page: the style, the link, the sidebar and the first timing of a model."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import streamlit as st

from abm_core import seed_warning
from calibration import Problem
from calibration.problem.timing import seconds_per_point
from pages.components.elements.text import message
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
        with st.sidebar:
            problem = problem_sidebar()
        link.publish()
        steps = (problem.length + problem.burn_in) * problem.repetitions
        visitor.check("steps at a point", steps, visitor.quota().steps_per_point)
        if not simulates or _is_timed(problem):
            draw(problem)
    with st.sidebar:
        visitor.greet()


def _is_timed(problem: Problem) -> bool:
    """Do the first simulations off the page's thread, to learn what the rest will cost."""
    key = (problem.experiment, problem.objective)
    doing = "Timing the model, to say how long each job will take"
    warning = awaited(
        "timing", key, partial(_study, problem), doing, lambda: problem.model.compiling
    )
    if warning:
        message(warning, "warning")
    return warning is not None


def _study(problem: Problem) -> str:
    problem.prepare()
    seconds_per_point(problem)
    return seed_warning(problem.model, random=not problem.objective.fits_path)
