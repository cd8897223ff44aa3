"""The pages, and the bar that shows them all, the one that is open, and the next step."""

from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import streamlit as st
from streamlit.runtime.scriptrunner import get_script_run_ctx

_FOLDER = Path(__file__).parents[2]


class Place(NamedTuple):
    """The page `pages/NAME.py`. It leads on to the one called `then`, or else to the next listed.

    `short` stands for the title in the bar, which must fit a screen of 1366 pixels.
    """

    name: str
    title: str
    group: str = ""
    short: str = ""
    then: str = ""

    @property
    def label(self) -> str:
        """Its name in the bar."""
        return self.short or self.title

    @property
    def script(self) -> Path:
        """Its file."""
        return _FOLDER / f"{self.name}.py"


PLACES = (
    Place("start", "Start"),
    Place("model", "Model", "Explore"),
    Place("surface", "Surface", "Explore", then="calibrate"),
    Place("equivalence", "Two models", "Explore", then="calibrate"),
    Place("calibration_basics", "Calibration basics", "Learn", short="Basics"),
    Place("gaussian_processes", "Gaussian processes", "Learn", short="GPs"),
    Place("bayesian_optimisation", "Bayesian optimisation", "Learn", short="Optimisation"),
    Place("calibrate", "Calibrate", "Fit", then="checks"),
    Place("compare", "Compare", "Fit", then="calibrate"),
    Place("posterior", "Posterior", "Fit", then="checks"),
    Place("regions", "Regions", "Fit", then="runs"),
    Place("checks", "Checks", "Results"),
    Place("what_if", "What if", "Results"),
    Place("runs", "Runs", "Results"),
)


def place_after(place: Place) -> Place | None:
    """The natural next step. The last page has none."""
    later = PLACES[PLACES.index(place) + 1 :]
    return next((each for each in PLACES if each.name == place.then), later[0] if later else None)


def open_place() -> Place | None:
    """The page that is being drawn. None if it is run alone, and so can link to no other."""
    context = get_script_run_ctx()
    if context is None or len(pages := context.pages_manager.get_pages()) < 2:
        return None
    script = Path(pages[context.pages_manager.current_page_script_hash]["script_path"])
    return next((each for each in PLACES if each.name == script.stem), None)


def draw_menu() -> None:
    """Draw the bar. A page does so itself, as a deep link on a fresh server skips `app.py`."""
    if (here := open_place()) is None:
        return
    st.set_page_config(page_title=f"{here.title} · Fitscape")
    with st.container(key="menu", horizontal=True, vertical_alignment="bottom", gap=None):
        for number, (group, places) in enumerate(groupby(PLACES, lambda each: each.group)):
            with st.container(key=f"menu_group_{number}", horizontal=True, width="content"):
                st.html(f'<span class="menu-group">{group}</span>', width="content")
                for place in places:
                    within = st.container(key="menu_here", width="content") if place == here else st
                    within.page_link(place.script, label=place.label)
        if following := place_after(here):
            with st.container(key="menu_next", width="content"):
                st.page_link(following.script, label=f"Next: {following.label} →")
