"""Coloured maps over two parameters. `values[i, j]` is at `axes[0][i]`, `axes[1][j]`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.plots import style
from calibration.plots.scales import FitnessScale

_BANDS = 14


def colour_bar(scale: FitnessScale, title: str = "") -> dict[str, Any]:
    """An upright colour bar."""
    heading = {"text": title + (" (top end capped)" if scale.capped else ""), "side": "right"}
    return {"thickness": 12, "outlinewidth": 0, "title": heading, "ypad": 0, **scale.ticks()}


def bar_above(figure: go.Figure, column: int, scale: FitnessScale) -> dict[str, Any]:
    """A flat colour bar between a panel and its title."""
    left, right = figure.get_subplot(1, column).xaxis.domain
    return {
        "orientation": "h",
        "thickness": 7,
        "outlinewidth": 0,
        "x": left,
        "xanchor": "left",
        "len": right - left,
        "y": 1.0,
        "yanchor": "bottom",
        "xpad": 0,
        "ypad": 3,
        "tickangle": 0,
        "tickfont": {"size": 11},
        "exponentformat": "power",
        **scale.ticks(4),
    }


def coloured(
    axes: Sequence[Floats],
    values: Floats,
    scale: FitnessScale,
    bar: dict[str, Any],
    *,
    look: str = "heatmap",
    colours: Sequence[str] = style.FITNESS_COLOURS,
    label: str = "fitness",
) -> go.Heatmap | go.Contour:
    """A "heatmap" or "contour" of simulated values, or "emulated" ones in dotted bands."""
    low, high = scale.ends
    shared = {
        "x": axes[0],
        "y": axes[1],
        "z": scale.position(values).T,
        "customdata": values.T,
        "zmin": low,
        "zmax": high,
        "colorscale": list(colours),
        "colorbar": bar,
        "hovertemplate": f"%{{x:.4g}}, %{{y:.4g}}<br>{label} %{{customdata:.4g}}<extra></extra>",
    }
    if look == "heatmap":
        return go.Heatmap(**shared)
    step = (high - low) / _BANDS
    levels = {"start": low + step, "end": high - step / 2, "size": step}
    if look == "emulated":
        lines = {"color": "rgba(255,255,255,0.65)", "width": 0.9, "dash": "dot"}
        return go.Contour(contours=levels, line=lines, **shared)
    lines = {"color": "rgba(255,255,255,0.4)", "width": 0.8}
    return go.Contour(contours=levels | {"coloring": "heatmap"}, line=lines, **shared)


def failed_cells(axes: Sequence[Floats], values: Floats) -> list[go.Heatmap | go.Scatter]:
    """Grey cells where the simulation failed, with their entry in the legend."""
    if not np.isnan(values).any():
        return []
    cells = go.Heatmap(
        x=axes[0],
        y=axes[1],
        z=np.where(np.isnan(values), 1, np.nan).T.astype(np.float32),
        colorscale=[style.FAILED, style.FAILED],
        showscale=False,
        hoverongaps=False,
        hovertemplate="%{x:.4g}, %{y:.4g}<br>simulation failed<extra></extra>",
    )
    swatch = {"symbol": "square", "size": 12, "color": style.FAILED}
    return [
        cells,
        go.Scatter(x=[None], y=[None], mode="markers", marker=swatch, name="Failed cells"),
    ]


def within(axes: Sequence[Floats], point: Sequence[float] | Floats) -> bool:
    """Whether a point falls on a grid."""
    return all(axis[0] <= value <= axis[-1] for axis, value in zip(axes, point, strict=True))
