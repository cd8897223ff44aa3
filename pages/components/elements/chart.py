"""A Plotly chart that updates in place.

`st.plotly_chart` rebuilds itself on every change, so it blinks and loses its zoom, and it
reports no clicks on a heatmap.
"""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import plotly
import plotly.graph_objects as go
import streamlit as st
from streamlit.components.v1 import declare_component

_SCRIPT = (Path(__file__).parent / "chart.js").read_text(encoding="utf-8")


class Click(NamedTuple):
    """Where the user clicked, in data units. Panels are counted from 0."""

    x: float
    y: float
    panel: int


# In data units, by axis, such as "xaxis2". It is empty when zoomed out.
Ranges = Mapping[str, Sequence[float]]


def chart(
    figure: go.Figure,
    key: str,
    *,
    view: object = "",
    on_click: Callable[[Click], None] | None = None,
    on_zoom: Callable[[Ranges], None] | None = None,
) -> None:
    """Draw a figure. The user's zoom is kept for as long as `view` stays the same."""

    def dispatch() -> None:
        event: dict[str, Any] = st.session_state[key].get("event") or {}
        if on_click and "click" in event:
            on_click(Click(*event["click"]))
        if on_zoom and "zoom" in event:
            on_zoom(event["zoom"])
            st.session_state.chart_zoomed = True

    # A zoom changes what is computed, which is decided outside the chart's own fragment.
    if st.session_state.pop("chart_zoomed", False):
        st.rerun()
    # Declaring a folder as a component makes the server offer it, so the browser can cache it.
    library = declare_component("plotly", path=Path(plotly.__file__).parent / "package_data")
    component = st.components.v2.component(
        "fitscape_chart", html='<div class="chart"></div>', js=_SCRIPT, isolate_styles=False
    )
    component(
        key=key,
        data={
            "key": key,
            "figure": figure.update_layout(uirevision=str(view)).to_json(),
            "library": f"component/{library.name}/plotly.min.js?v={plotly.__version__}",
            "clicks": on_click is not None,
            "zooms": on_zoom is not None,
        },
        height="content" if figure.layout.meta else figure.layout.height,  # a reflow changes it
        on_event_change=dispatch,
    )
