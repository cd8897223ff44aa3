"""What can be laid over a surface, or drawn in its place: its region, points and moments."""

from typing import Any

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.plots import style
from calibration.surfaces import Surface
from calibration.surfaces.moments import MomentMaps

REGION = "95% region"
MOST_ZERO_LINES = 12
_FEW_POINTS = 150  # more would hide the map if they were solid
_DASHES = ("solid", "dash", "dot", "dashdot")
_GAP_TICKS = np.array([-1e4, -100, -10, -2, 0, 2, 10, 100, 1e4])
_PALE = ("#f6c77a", "#a6d4f2", "#60d8b4", "#c0a8f0", "#7890d8", "#f09c3c", "#f0e4b4", "#c0f0f0")


def region_outline(surface: Surface, limits: Floats) -> list[Any]:
    """Outline the cells whose fitness is under their limit; along one parameter, draw the limit."""
    if len(surface.names) == 1:
        return [style.line(surface.axes[0], limits, "95% limit", style.OUTLINE, "dash")]
    lowest = min(np.nanmin(surface.values), limits.min())
    with np.errstate(over="ignore"):
        heights = np.sqrt((surface.values - lowest) / np.maximum(limits - lowest, 1e-300))
    heights = np.minimum(np.nan_to_num(heights, nan=np.inf), 10)
    if any(each.choices for each in surface.parameters):  # no line can pass between two choices
        across, up = np.nonzero(heights <= 1)
        dots = style.markers("corner", surface.axes[0][across], surface.axes[1][up], name=REGION)
        return [
            dots.update(marker_size=5, marker_line_width=0, hoverinfo="skip", hovertemplate=None)
        ]
    return [_level_line(surface, heights, 1, REGION, {"color": style.OUTLINE, "width": 3})]


def crossing_zero(moments: MomentMaps) -> list[int]:
    """The places of the moments whose gap has both signs on the map."""
    both = (moments.gaps < 0).any(axis=(0, 1)) & (moments.gaps > 0).any(axis=(0, 1))
    return np.flatnonzero(both).tolist()


def zero_lines(surface: Surface, moments: MomentMaps) -> list[go.Contour]:
    """The line on which each moment is matched exactly, for those that have one."""
    lines = []
    for rank, place in enumerate(crossing_zero(moments)[:MOST_ZERO_LINES]):
        colour, dash = style.RIVALS[place % len(style.RIVALS)][0], _DASHES[rank % len(_DASHES)]
        gaps, name = np.arcsinh(moments.gaps[..., place]), style.text(moments.labels[place])
        name += " matched"
        lines.append(
            _level_line(surface, gaps, 0, name, {"color": colour, "dash": dash, "width": 2})
        )
    return lines


def gap_cells(surface: Surface, moments: MomentMaps, place: int) -> go.Heatmap:
    """One moment's gap, on a scale that is linear near 0 and logarithmic far out."""
    gaps = moments.gaps[..., place]
    reach = max(2.0, float(np.nanquantile(np.abs(np.arcsinh(gaps)), 0.98)))
    texts = [f"{tick:+,.0f}" if tick else "0" for tick in _GAP_TICKS]
    ticks = {"tickvals": np.arcsinh(_GAP_TICKS), "ticktext": texts}
    title = {"text": "Simulated less target, in errors", "side": "right"}
    return go.Heatmap(
        x=surface.axes[0],
        y=surface.axes[1],
        z=np.arcsinh(gaps).T,
        customdata=gaps.T,
        zmin=-reach,
        zmax=reach,
        colorscale=["#2b6fd0", "#f4f4f2", "#d55e00"],
        colorbar={"thickness": 12, "outlinewidth": 0, "ypad": 0, "title": title, **ticks},
        hovertemplate="%{x:.4g}, %{y:.4g}<br>%{customdata:+.3g} errors<extra></extra>",
    )


def dominant_cells(surface: Surface, moments: MomentMaps) -> list[Any]:
    """A colour for the moment that adds most to each cell's fitness, named where it lies."""
    dominant, traces = moments.dominant, []
    places, counts = np.unique(dominant[~np.isnan(dominant)].astype(int), return_counts=True)
    for rank, place in enumerate(places[np.argsort(-counts, kind="stable")]):
        name, colour = style.text(moments.labels[place]), _PALE[min(rank, len(_PALE) - 1)]
        own = dominant == place
        traces.append(
            go.Heatmap(
                x=surface.axes[0],
                y=surface.axes[1],
                z=np.where(own, 1, np.nan).T.astype(np.float32),
                colorscale=[colour, colour],
                name=name,
                showscale=False,
                showlegend=False,
                hoverongaps=False,
                hovertemplate=f"%{{x:.4g}}, %{{y:.4g}}<br>{name}<extra></extra>",
            )
        )
        swatch = {"symbol": "square", "size": 12, "color": colour}
        traces.append(go.Scatter(x=[None], y=[None], mode="markers", marker=swatch, name=name))
    return traces


def run_points(surface: Surface, points: Floats, name: str) -> go.Scatter:
    """Points (n, d) of a run, projected onto a map."""
    across, up = (points[:, surface.problem.free.index(each)] for each in surface.names)
    look = {"size": 5, "color": style.POSTERIOR, "opacity": 0.7, "line_width": 0.5}
    if len(points) <= _FEW_POINTS:
        look |= {"size": 8, "opacity": 1, "line_width": 1}
    dots = style.markers("chosen", across, up, name=name, hoverinfo="skip", hovertemplate=None)
    return dots.update(marker=look, cliponaxis=True)


def _level_line(
    surface: Surface, values: Floats, level: float, name: str, line: dict[str, Any]
) -> go.Contour:
    return go.Contour(
        x=surface.axes[0],
        y=surface.axes[1],
        z=values.T,
        contours={"start": level, "end": level, "size": 1, "coloring": "none"},
        line=line,
        name=name,
        showlegend=True,
        hoverinfo="skip",
    )
