"""One visual language: each role has one colour and one marker, readable in light and dark.

Roles differ in shape or dash as well as in colour. Simulated things are solid and continuous;
emulated things are dashed or banded.
"""

import html
import json
from functools import lru_cache
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike
from plotly.colors import hex_to_rgb
from plotly.io.json import to_json_plotly
from plotly.subplots import make_subplots

from abm_core import Parameter

INK = "#1d2733"
NEUTRAL = "#8592a3"
SIMULATED = "#12a08a"
EMULATED = "#3d8fe0"
TRUTH = "#e8484f"
# Data is in ink, so that it differs from a simulation in lightness, for every eye and in print.
# It is one step from INK, by which chart.js knows it and turns it pale in the dark theme.
TARGET = "#1d2734"
BEST = "#ffa41b"
NEXT = ACQUISITION = "#d94fc0"
POSTERIOR = "#8a5fd6"
FAILED = "#9aa0a8"
RULED_OUT = "#c9a27e"  # by the model's constraint, and so never simulated
OUTLINE = "#f2762e"  # of where a search may go

FITNESS_COLOURS = ["#fdf7c3", "#b5e3ae", "#58c2b5", "#2496be", "#2560a8", "#22338a", "#131a4a"]
UNCERTAINTY_COLOURS = ["#f3f1f9", "#bcb6dd", "#7d6cb8", "#3d2478"]
GAIN_COLOURS = ["#241432", "#6e2a72", "#c4508f", "#f59d9a", "#fdeed2"]

# After Okabe and Ito: any two differ for a colour-blind eye too. Each also has a marker.
RIVALS = (
    (BEST, "diamond"),
    ("#56b4e9", "circle"),
    ("#009e73", "square"),
    ("#cc79a7", "triangle-up"),
    ("#306ca8", "cross"),
    ("#d55e00", "pentagon"),
    ("#a8b478", "hourglass"),
)

# A fitness sounds like something to raise, and a loss like the objective.
FITNESS = "Fitness (lower is better)"
FITNESS_STACKED = "Fitness<br>(lower is better)"  # for an axis of a short panel
BEST_FITNESS = "Best fitness<br>(lower is better)"
DISTANCE = "Distance<br>to truth"

_GRID = "rgba(133, 146, 163, 0.18)"
_MARKERS = {
    "truth": ("Truth", "star", 13, TRUTH, "#7a1016"),
    "best": ("Best so far", "diamond", 13, BEST, INK),
    "next": ("Next point", "triangle-down", 14, NEXT, "white"),
    "initial": ("Initial points", "square", 7, "white", INK),
    "chosen": ("Chosen points", "circle", 8, INK, "white"),
    "corner": ("Corners", "hexagon", 9, OUTLINE, INK),
    "failed": ("Failed", "x", 9, FAILED, INK),
    "ruled out": ("Ruled out", "square", 9, RULED_OUT, RULED_OUT),
    "selected": ("Selected", "circle-open", 20, NEXT, NEXT),
    "before": ("Minimum before", "diamond-open", 13, BEST, BEST),
}
_AXIS = {
    "gridcolor": _GRID,
    "zeroline": False,
    "linecolor": "rgba(133, 146, 163, 0.5)",
    "automargin": True,
    "exponentformat": "power",
    "title": {"standoff": 6, "font": {"size": 14}},
}
_TEMPLATE = go.layout.Template(
    layout={
        "font": {"family": '"Source Sans", "Source Sans Pro", sans-serif', "size": 13},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "margin": {"l": 56, "r": 12, "t": 30, "b": 44},
        "xaxis": _AXIS,
        "yaxis": _AXIS,
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1,
            "yref": "container",
            "yanchor": "top",
            "font": {"size": 12},
        },
        "hoverlabel": {"bgcolor": INK, "font": {"color": "white"}, "bordercolor": NEUTRAL},
        "hovermode": "closest",
    }
)
_LETTERS_A_ROW = 140  # of axis titles, across a laptop's page


def text(words: object) -> str:
    """Keep a name literal: Plotly reads tags in any text, and `%{...}` in hover templates."""
    return html.escape(str(words), quote=False).replace("%{", "&#37;{").replace("$", "&#36;")


def axis_title(parameter: Parameter, abreast: int = 1) -> str:
    """A parameter's symbol, and its meaning if there is room with so many panels in a row."""
    crowded = abreast > 1 and abreast * len(parameter.label) > _LETTERS_A_ROW
    return symbol(parameter) if crowded else text(parameter.label)


def symbol(parameter: Parameter) -> str:
    """A parameter's symbol alone."""
    return text(parameter.symbol or parameter.name)


def posterior_colour(rank: int) -> str:
    """The colour of the posterior in hand, at rank 0, or of one that is set against it."""
    return RIVALS[(rank - 1) % len(RIVALS)][0] if rank else POSTERIOR


def faint(colour: str, opacity: float = 0.2) -> str:
    """A see-through form of a hex colour."""
    return "rgba({}, {}, {}, {})".format(*hex_to_rgb(colour), opacity)


def new_figure(height: int, rows: int = 1, columns: int = 1, **subplots: Any) -> go.Figure:
    """An empty figure in the house style."""
    figure = go.Figure(_panels(rows, columns, to_json_plotly(subplots)))
    figure.layout.template, figure.layout.height = _TEMPLATE, height
    return figure


@lru_cache(maxsize=256)
def _panels(rows: int, columns: int, options: str) -> go.Figure:
    """Laying panels out takes Plotly twenty times as long as copying them."""
    subplots = json.loads(options)
    figure = make_subplots(rows, columns, figure=go.Figure(layout={"template": {}}), **subplots)
    if subplots.get("subplot_titles"):
        figure.update_annotations(font_size=14).update_layout(margin_t=54)
    return figure


def one_legend(figure: go.Figure) -> go.Figure:
    """List each name once, however many panels it appears in."""
    seen = set()
    for trace in figure.data:
        if trace.name and trace.showlegend is not False:
            trace.update(legendgroup=trace.name, showlegend=trace.name not in seen)
            seen.add(trace.name)
        else:
            trace.showlegend = False
    return figure.update_layout(showlegend=True, legend_tracegroupgap=0)


def marker_style(role: str) -> dict[str, Any]:
    """The marker of a role."""
    _, shape, size, colour, outline = _MARKERS[role]
    width = 2.5 if shape.endswith("open") else 1.2
    line = {"color": outline, "width": width}
    return {"symbol": shape, "size": size, "color": colour, "line": line}


def markers(role: str, x: ArrayLike, y: ArrayLike, **changes: Any) -> go.Scatter:
    """Points in a role, such as "truth" or "next"."""
    name = changes.pop("name", _MARKERS[role][0])
    options = {"hovertemplate": f"{name}<br>%{{x:.4g}}, %{{y:.4g}}<extra></extra>", **changes}
    return go.Scatter(
        x=np.atleast_1d(x),
        y=np.atleast_1d(y),
        mode="markers",
        marker=marker_style(role),
        name=name,
        cliponaxis=False,
        **options,
    )


def line(
    x: ArrayLike, y: ArrayLike, name: str, colour: str, dash: Any = "solid", **changes: Any
) -> go.Scatter:
    """A named curve."""
    hover = f"{name}<br>%{{x:.4g}}, %{{y:.4g}}<extra></extra>"
    style = {"color": colour, "dash": dash, "width": 2.2}
    trace = go.Scatter(x=x, y=y, name=name, mode="lines", line=style, hovertemplate=hover)
    return trace.update(**changes) if changes else trace


def band(x: ArrayLike, low: ArrayLike, high: ArrayLike, name: str, colour: str) -> go.Scatter:
    """A shaded range, broken where it is unknown."""
    x, low, high = (np.asarray(each, dtype=float) for each in (x, low, high))
    known = np.flatnonzero(np.isfinite(low) & np.isfinite(high))
    pieces = np.split(known, np.flatnonzero(np.diff(known) > 1) + 1)
    return go.Scatter(
        x=np.concatenate([np.r_[x[piece], x[piece][::-1], np.nan] for piece in pieces]),
        y=np.concatenate([np.r_[low[piece], high[piece][::-1], np.nan] for piece in pieces]),
        name=name,
        mode="none",
        fill="toself",
        fillcolor=faint(colour),
        hoverinfo="skip",
    )


def ranged(
    centres: ArrayLike, low: ArrayLike, high: ArrayLike, rows: ArrayLike, name: str, colour: str
) -> go.Scatter:
    """A dot on a level bar in each row."""
    reach = {"array": np.subtract(high, centres), "arrayminus": np.subtract(centres, low)}
    return go.Scatter(
        x=centres,
        y=rows,
        mode="markers",
        name=name,
        marker={"color": colour, "size": 10, "line": {"color": "white", "width": 1}},
        error_x={**reach, "color": colour, "thickness": 3, "width": 0},
        hovertemplate="%{x:.4g}<extra></extra>",
    )


def rule(x: float, ends: ArrayLike, role: str) -> go.Scatter:
    """An upright line through a role's value, with its marker at the first of two `ends`."""
    name, _, _, colour, _ = _MARKERS[role]
    style = marker_style(role)
    return go.Scatter(
        x=[x, x],
        y=ends,
        name=name,
        mode="lines+markers",
        line={"color": colour, "width": 1.5, "dash": "dot"},
        marker=style | {"opacity": [1, 0]},
        cliponaxis=False,
        hovertemplate=f"{name}<br>%{{x:.4g}}<extra></extra>",
    )


def note_in_panel(figure: go.Figure, words: str, column: int = 1, **changes: Any) -> None:
    """Write in a panel that has nothing to draw."""
    place = {"x": 0.5, "y": 0.5, "xref": "x domain", "yref": "y domain", **changes}
    figure.add_annotation(text=words, showarrow=False, opacity=0.75, **place, row=1, col=column)
