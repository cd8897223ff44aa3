"""The agents behind a simulation, for a model that shows them."""

from functools import partial

import streamlit as st

from abm_core.arrays import Floats
from calibration import Problem
from calibration.study.point_pictures import agents_picture
from pages.components.elements.chart import chart
from pages.components.elements.text import caption
from pages.components.model.fit import unhurried


def draw_agents(problem: Problem, row: Floats) -> None:
    """Follow the first repetition at a row of every parameter."""
    work = partial(agents_picture, problem, row)
    if picture := unhurried(problem, row.tobytes(), work, slot="agents"):
        st.subheader("The agents", anchor=False)
        chart(picture.figure, "agents", view=problem)
        caption(picture.caption)
