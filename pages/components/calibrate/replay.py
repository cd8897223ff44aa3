"""Choosing a step of a run, and a slice of it."""

import streamlit as st

from abm_core import InputError
from calibration import Problem, Run
from calibration.search.plots.slices import MOST_CURVES
from calibration.search.write_up import exhausted_in_words
from pages.components.elements import widgets
from pages.components.elements.text import message, point_in_words
from pages.components.surface.surface_view import axis_choices

_MAPS = {
    "all": "All the maps",
    "surface": "Enlarge: first",
    "mean": "Enlarge: mean",
    "doubt": "Enlarge: doubt",
    "next": "Enlarge: last",
}


def replay_slider(run: Run, running: bool) -> int:
    """Return the step to show: the latest, unless the user has gone back."""
    count = len(run.steps)
    if running:
        st.progress(count / run.budget, width=380)
    if running or count < 2:
        return count
    key = f"replay_{id(run)}_{count}"
    owner, number = st.session_state.get("replayed", (None, count))
    number = number if owner == key else count

    def replay(step: int) -> None:
        st.session_state.replayed = key, step

    widgets.controlled(
        st.slider,
        "Replay",
        key,
        number,
        replay,
        min_value=1,
        max_value=count,
        format="step %d",
        label_visibility="collapsed",
        width=380,
    )
    return number


def slice_controls(problem: Problem) -> tuple[bool, tuple[str, ...]]:
    """Return whether to draw maps rather than curves, and over which parameters."""
    if problem.dimension <= 2:
        return problem.dimension == 2, problem.free
    with st.container(horizontal=True, vertical_alignment="center"):
        if widgets.segments("Slices", "slices", {"curves": "Curves", "maps": "Maps"}) == "maps":
            return True, axis_choices(problem, 2)
        starts = range(0, problem.dimension, MOST_CURVES)
        pages = {
            str(start): f"Parameters {start + 1} to {min(start + MOST_CURVES, problem.dimension)}"
            for start in starts
        }
        first = int(widgets.segments("Page", "first", pages)) if len(pages) > 1 else 0
    return False, problem.free[first : first + MOST_CURVES]


def enlarged_control() -> int | None:
    """Choose one map to fill the row, counted from 0; None for all."""
    shown = widgets.choice("Maps", "map", _MAPS, **widgets.unlabelled(160))
    return None if shown == "all" else list(_MAPS).index(shown) - 1


def status_in_words(run: Run, number: int) -> str:
    """Say how a run stood after some evaluations."""
    words = f"Evaluation {number} of {run.budget}."
    try:
        best = run.steps[run.best_index(number)]
    except InputError:
        return f"{words} None has worked yet." if number else words
    words += f" Best fitness {best.value:.4g}"
    if run.problem.dimension <= 3:
        words += f" at {point_in_words(run.problem, run.problem.from_unit(best.proposal.point))}"
    return f"{words}."


def note_exhaustion(run: Run) -> None:
    """Say so if a run has tried every setting."""
    with st.container():  # always there, so that the charts below keep their places
        if run.exhausted:
            message(exhausted_in_words(run), "note")
