"""Coloured maps over two parameters. `values[i, j]` is at `axes[0][i]`, `axes[1][j]`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from abm_core import Parameter
from abm_core.arrays import Flags, Floats
from calibration.plots import style
from calibration.plots.scales import FitnessScale

_BANDS = 14


def colour_bar(scale: FitnessScale, title: str = "") -> dict[str, Any]:
    """An upright colour bar."""
    if scale.capped:
        title = f"{title} (top end capped)".replace(") (", "; ")
    heading = {"text": title, "side": "right"}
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
    parameters: Sequence[Parameter] = (),
) -> go.Heatmap | go.Contour:
    """A "heatmap" or "contour" of simulated values, or "emulated" ones in dotted bands.

    If one of the `parameters` is a choice, it is drawn in strips, as nothing lies between two.
    """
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
    if any(each.choices for each in parameters):
        gaps = {f"{x}gap": 3 for x, each in zip("xy", parameters, strict=True) if each.choices}
        return go.Heatmap(**shared, **gaps, opacity=0.8 if look == "emulated" else 1)
    if look == "heatmap":
        return go.Heatmap(**shared)
    step = (high - low) / _BANDS
    levels = {"start": low + step, "end": high - step / 2, "size": step}
    if look == "emulated":
        lines = {"color": "rgba(255,255,255,0.65)", "width": 0.9, "dash": "dot"}
        return go.Contour(contours=levels, line=lines, **shared)
    lines = {"color": "rgba(255,255,255,0.4)", "width": 0.8}
    return go.Contour(contours=levels | {"coloring": "heatmap"}, line=lines, **shared)


def failed_cells(
    axes: Sequence[Floats], values: Floats, ruled_out: Flags | None = None
) -> list[go.Heatmap | go.Scatter]:
    """Grey cells where the simulation failed, and tan ones where the constraint forbade it."""
    if ruled_out is None:
        ruled_out = np.zeros(values.shape, dtype=bool)
    failed = np.isnan(values) & ~ruled_out
    return [
        *_plain_cells(axes, failed, style.FAILED, "Failed cells", "simulation failed"),
        *ruled_out_cells(axes, ruled_out),
    ]


def ruled_out_cells(axes: Sequence[Floats], ruled_out: Flags) -> list[go.Heatmap | go.Scatter]:
    """Tan cells where the model's constraint forbids a simulation, with their legend entry."""
    return _plain_cells(axes, ruled_out, style.RULED_OUT, "Ruled out", "ruled out, not simulated")


def _plain_cells(
    axes: Sequence[Floats], where: Flags, colour: str, name: str, hover: str
) -> list[go.Heatmap | go.Scatter]:
    if not where.any():
        return []
    cells = go.Heatmap(
        x=axes[0],
        y=axes[1],
        z=np.where(where, 1, np.nan).T.astype(np.float32),
        colorscale=[colour, colour],
        showscale=False,
        hoverongaps=False,
        meta="missing",
        hovertemplate=f"%{{x:.4g}}, %{{y:.4g}}<br>{hover}<extra></extra>",
    )
    swatch = {"symbol": "square", "size": 12, "color": colour}
    return [cells, go.Scatter(x=[None], y=[None], mode="markers", marker=swatch, name=name)]


def within(axes: Sequence[Floats], point: Sequence[float] | Floats) -> bool:
    """Whether a point falls on a grid."""
    return all(axis[0] <= value <= axis[-1] for axis, value in zip(axes, point, strict=True))


def missing_marks(x: Floats, failed: Flags, ruled_out: Flags, top: float) -> list[go.Scatter]:
    """Marks along the top of a curve's panel where it failed, and where it was ruled out."""
    return [
        style.markers(
            role,
            x[where],
            np.full(where.sum(), top),
            meta="missing",
            hovertemplate=f"{role}<extra></extra>",
        )
        for role, where in (("failed", failed), ("ruled out", ruled_out))
        if where.any()
    ]
