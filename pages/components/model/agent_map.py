"""A map of the agents, for a model that has one."""

import math
from functools import lru_cache

import numpy as np
import streamlit as st

from abm_core.arrays import Floats
from abm_core.capabilities import HasAgentMap, Trajectories
from calibration import Problem
from calibration.plots.agent_map import agent_map_figure
from pages.components.elements import widgets
from pages.components.elements.chart import chart
from pages.components.elements.text import caption

_MOST_PERIODS = 5_000
_FIRST_SHOWN = 100
_FRAMES = 500  # at most, in playing it all
_TICK = 0.3


def draw_agent_map(problem: Problem, row: Floats) -> None:
    """Follow the first repetition at a row of every parameter."""
    if not isinstance(problem.model, HasAgentMap):
        return
    periods = min(problem.burn_in + problem.length, _MOST_PERIODS)
    values = tuple(row)
    trajectories = _trajectories(problem.model, values, problem.experiment.seeds[0], periods)
    state = st.session_state
    playing = state.get("agent_map_playing", False)

    @st.fragment(run_every=_TICK if playing else None)
    def fragment() -> None:
        period = min(state.get("agent_map_period", _FIRST_SHOWN), periods)
        if playing:
            period = state.agent_map_period = min(period + math.ceil(periods / _FRAMES), periods)
        with st.container(horizontal=True, vertical_alignment="center"):
            label, icon = ("Pause", "pause") if playing else ("Play", "play_arrow")
            pressed = st.button(label, icon=f":material/{icon}:", key="agent_map_play", width=110)
            if pressed or (playing and period == periods):
                state.agent_map_playing = not playing
                state.agent_map_period = period if playing or period < periods else 0
                st.rerun()
            if playing:
                st.slider("Period", 0, periods, period, disabled=True)
            else:
                widgets.controlled(
                    st.slider,
                    "Period",
                    "agent_map_slider",
                    period,
                    lambda new: state.update(agent_map_period=new),
                    min_value=0,
                    max_value=periods,
                )
        chart(agent_map_figure(trajectories, period), "agent_map", view=(values, period))
        caption(trajectories.reading)

    fragment()


@lru_cache(maxsize=8)
def _trajectories(
    model: HasAgentMap, values: tuple[float, ...], seed: int, periods: int
) -> Trajectories:
    return model.voyage(np.array(values), seed, periods)
