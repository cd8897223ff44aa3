"""What a search draws over its maps and curves: a trust region, a simplex, the edge of the box."""

import itertools

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.emulators.treed import cut_lines
from calibration.plots import style
from calibration.plots.scales import FitnessScale
from calibration.search.snapshot import Slice, Snapshot

_REGION, _SIMPLEX, _MOVE, _EDGE = "Trust region", "Simplex", "Move", "Edge of the box"
CUTS = "Cuts of the likeliest tree"


def on_map(snapshot: Snapshot, view: Slice) -> list[go.Trace]:
    """Outlines over two parameters."""
    columns, traces = list(view.columns), []
    if region := snapshot.explanation.region:
        (left, bottom), (right, top) = snapshot.natural([region.low, region.high])[:, columns]
        ring = [[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]]
        traces += _outline(np.array(ring), _REGION)
    if lines := _cuts(snapshot, view):
        traces += _outline(np.vstack([[*ends, [np.nan, np.nan]] for ends in lines]), CUTS, 1.5)
    if simplex := snapshot.explanation.simplex:
        corners = snapshot.points[simplex.corners][:, columns]
        # A NaN after each edge breaks the line, so one trace draws them all.
        edges = [[*pair, [np.nan, np.nan]] for pair in itertools.combinations(corners, 2)]
        traces += _outline(np.reshape(edges, (-1, 2)), _SIMPLEX, 2.5 if len(corners) < 5 else 1.2)
        if simplex.moved is not None and snapshot.next is not None:
            x, y = np.array([snapshot.points[simplex.moved], snapshot.next])[:, columns].T
            traces.append(style.line(x, y, _MOVE, style.NEXT, "dot"))
    if view.reach is not None and _crosses_edge(view.reach):
        edge = go.Contour(
            x=view.axes[0],
            y=view.axes[1],
            z=view.reach.T,
            contours={"coloring": "none", "start": 1, "end": 1, "size": 1},
            line={"color": style.OUTLINE, "width": 2.5, "smoothing": 0},
            name=_EDGE,
            showscale=False,
            hoverinfo="skip",
        )
        traces.append(edge)
    return traces


def on_curve(snapshot: Snapshot, view: Slice, scale: FitnessScale) -> list[go.Scatter]:
    """Spans along one parameter, and a simplex's corners at their own fitness."""
    (column,), traces = view.columns, []
    if region := snapshot.explanation.region:
        ends = snapshot.natural([region.low, region.high])[:, column]
        traces.append(_span(ends, _REGION, scale))
    for ends in _cuts(snapshot, view):
        traces.append(style.line(ends[:, 0], scale.edges, CUTS, style.OUTLINE, line_width=1.5))
    if simplex := snapshot.explanation.simplex:
        x, values = snapshot.points[:, column], snapshot.evidence.values
        y = np.where(np.isnan(values), scale.edges[1], scale.inside(values))
        traces.append(_span(x[simplex.corners], _SIMPLEX, scale))
        traces.append(style.markers("corner", x[simplex.corners], y[simplex.corners]))
        if simplex.moved is not None and snapshot.next is not None:
            way = [x[simplex.moved], snapshot.next[column]]
            traces.append(style.line(way, [y[simplex.moved]] * 2, _MOVE, style.NEXT, "dot"))
    if view.reach is not None and _crosses_edge(view.reach):
        traces.append(_span(view.axes[0][view.reach <= 1], "Inside the box", scale))
    return traces


def _cuts(snapshot: Snapshot, view: Slice) -> list[Floats]:
    """The two ends of each cut of a treed GP that crosses a slice, in its columns."""
    if not (cuts := snapshot.explanation.cuts):
        return []
    lines = cut_lines(cuts, view.columns, snapshot.space.to_unit(snapshot.through))
    return [snapshot.natural(ends)[:, list(view.columns)] for ends in lines]


def _crosses_edge(reach: Floats) -> bool:
    """Whether a slice of an embedding lies partly inside the box and partly outside."""
    return bool(reach.min() < 1 < reach.max())


def _outline(path: Floats, name: str, width: float = 2.5) -> list[go.Scatter]:
    """A line on a dark casing, which shows on any colour of a map."""
    x, y = path.T
    casing = style.line(x, y, "", style.INK, line_width=width + 1.5, hoverinfo="skip")
    line = style.line(x, y, name, style.OUTLINE, line_width=width)
    return [casing.update(hovertemplate=None), line]


def _span(x: Floats, name: str, scale: FitnessScale) -> go.Scatter:
    bottom, top = scale.edges
    left, right = x.min(), x.max()
    return go.Scatter(
        x=[left, right, right, left, left],
        y=[bottom, bottom, top, top, bottom],
        name=name,
        mode="lines",
        line={"color": style.OUTLINE, "width": 1},
        fill="toself",
        fillcolor=style.faint(style.OUTLINE, 0.1),
        hoverinfo="skip",
    )
