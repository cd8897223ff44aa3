"""A Plotly chart that updates in place.

`st.plotly_chart` rebuilds itself on every change, so it blinks and loses its zoom, and it
reports no clicks on a heatmap.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import plotly
import plotly.graph_objects as go
import streamlit as st
from plotly.io.json import to_json_plotly
from streamlit.components.v1 import declare_component

_HERE = Path(__file__).parent
_ALWAYS = tuple(_HERE / f"chart{part}.js" for part in ("", "_keys", "_svg", "_titles"))
_MOVING = (_HERE / "chart_motion.js", _HERE / "chart_paint.js")
_HTML = '<div class="chart-frame"><div class="chart"></div></div>'
FRAMES_SCENE = (_HERE / "chart_frames.js",)  # plays a `calibration.plots.frames.Frames`


class Click(NamedTuple):
    """Where the user clicked, in data units. Panels are counted from 0."""

    x: float
    y: float
    panel: int


# In data units, by axis, such as "xaxis2". It is empty when zoomed out.
Ranges = Mapping[str, Sequence[float]]


class Motion(NamedTuple):
    """How a picture follows a drag, in the browser and with no word to the server.

    The `scene` is scripts that define `scene(data, held)` and `handles(data)`, as chart_motion.js
    describes. `on_move` is given the values, as text, at which a handle or the player came to rest.
    """

    scene: tuple[Path, ...]
    data: Mapping[str, Any]
    on_move: Callable[[Mapping[str, str]], None]


@cache
def _joined(*files: Path) -> str:
    return "\n".join(each.read_text(encoding="utf-8") for each in files)


def chart(
    figure: go.Figure,
    key: str,
    *,
    view: object = "",
    on_click: Callable[[Click], None] | None = None,
    on_zoom: Callable[[Ranges], None] | None = None,
    motion: Motion | None = None,
) -> None:
    """Draw a figure. The user's zoom is kept for as long as `view` stays the same."""

    def dispatch() -> None:
        event: dict[str, Any] = st.session_state[key].get("event") or {}
        if on_click and "click" in event:
            on_click(Click(*event["click"]))
        # Any event answers those before it, which it may have overtaken.
        st.session_state[f"{key}_answered"] = event.get("at", 0)
        if motion and "moved" in event:
            motion.on_move({name: str(value) for name, value in event["moved"].items()})
        if on_zoom and "zoom" in event:
            on_zoom(event["zoom"])
            st.session_state.chart_zoomed = True

    # A zoom changes what is computed, which is decided outside the chart's own fragment.
    if st.session_state.pop("chart_zoomed", False):
        st.rerun()
    # Declaring a folder as a component makes the server offer it, so the browser can cache it.
    library = declare_component("plotly", path=Path(plotly.__file__).parent / "package_data")
    name, scripts, moving = "fitscape_chart", _ALWAYS, {}
    if motion:
        name, scripts = f"{name}_{motion.scene[-1].stem}", (*scripts, *_MOVING, *motion.scene)
        answered = st.session_state.get(f"{key}_answered", 0)
        moving = {"motion": to_json_plotly(motion.data), "answered": answered}
    component = st.components.v2.component(
        name, html=_HTML, js=_joined(*scripts), isolate_styles=False
    )
    grows = figure.layout.meta or (motion and "player" in motion.data)  # or a reflow changes it
    component(
        key=key,
        data={
            "key": key,
            "figure": figure.update_layout(uirevision=str(view)).to_json(),
            "library": f"component/{library.name}/plotly.min.js?v={plotly.__version__}",
            "clicks": on_click is not None,
            "zooms": on_zoom is not None,
            **moving,
        },
        height="content" if grows else figure.layout.height,
        on_event_change=dispatch,
    )
