"""Simulated fitness surfaces: curves, maps and relief."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.plots import maps, style
from calibration.plots.axes import along, name_in_hover, parameter_axis
from calibration.plots.panels import parameter_panels
from calibration.plots.scales import FitnessScale
from calibration.problem.published import published_estimate
from calibration.surfaces import Surface

_MINIMUM = "Grid minimum"


class Layers(NamedTuple):
    """Traces drawn in place of a map's colours, and over a map or a curve."""

    cells: Sequence[Any] = ()
    over: Sequence[Any] = ()


def surface_figure(
    surface: Surface,
    look: str = "heatmap",
    *,
    log: bool = True,
    selected: Floats | None = None,
    before: Surface | None = None,
    height: int = 480,
    layers: Layers | None = None,
    scale: FitnessScale | None = None,
) -> go.Figure:
    """Draw a surface: a curve for one parameter; a "heatmap", "contour" or "3d" for two.

    `selected` (d,) is ringed, and `before`, an earlier surface, is dotted in. With a choice on an
    axis it is always a heatmap, as the others would join values that have no order.
    """
    if len(surface.names) == 1:
        earlier = [before] if before else []
        return curves_figure(
            [surface],
            log=log,
            selected=selected,
            before=earlier,
            height=height,
            layers=layers,
            scale=scale,
        )
    layers = layers or Layers()
    scale = scale or FitnessScale.for_colours(
        surface.values, log=log, signed=not surface.problem.objective.positive
    )
    parameters = surface.parameters
    ordered = not any(each.choices for each in parameters)
    if look == "3d" and ordered:
        return _relief(surface, scale, height)
    figure = style.new_figure(height)
    bar = maps.colour_bar(scale, f"{_title(surface)} (lower is better)")
    cells = (surface.axes, surface.values)
    look = "emulated" if surface.emulated_from else look
    coloured = maps.coloured(*cells, scale, bar, look=look, parameters=parameters)
    figure.add_traces(list(layers.cells) or [coloured.update(meta="fitness")])
    figure.add_traces([*maps.failed_cells(*cells, surface.ruled_out), *layers.over])
    if before is not None:
        figure.add_traces([_valley_outline(before)] if ordered else [])
        figure.add_trace(style.markers("before", *before.varied(before.minimum)))
    for role, point in (*_landmarks(surface), ("selected", selected)):
        if point is not None and maps.within(surface.axes, place := surface.varied(point)):
            name = {"name": _MINIMUM} if role == "best" else {}
            figure.add_trace(style.markers(role, *place, meta=role, **name))
    published = published_estimate(surface.problem)
    if published is not None and maps.within(surface.axes, place := surface.varied(published)):
        figure.add_trace(style.markers("truth", *place, name="Published estimate"))
    across, up = _axes(surface)
    figure.update_xaxes(**across, showgrid=False).update_yaxes(**up, showgrid=False)
    name_in_hover(figure.data, parameters)
    return style.one_legend(figure).update_layout(margin_t=36 + 20 * _extra_rows(figure))


def curves_figure(
    curves: Sequence[Surface],
    *,
    log: bool = True,
    selected: Floats | None = None,
    before: Sequence[Surface] = (),
    height: int = 480,
    layers: Layers | None = None,
    scale: FitnessScale | None = None,
) -> go.Figure:
    """Draw one-parameter surfaces side by side, with the spread of their repetitions."""
    log = log and curves[0].problem.objective.positive
    spreads = [curve.repetitions for curve in curves if curve.repetitions is not None]
    scale = scale or FitnessScale.of(*(curve.values for curve in curves), *spreads, log=log)
    parameters = [curve.parameters[0] for curve in curves]
    axes = [curve.axes[0] for curve in curves]
    figure, places = parameter_panels(parameters, axes, scale, height, widest=3)
    for curve, place in zip(curves, places, strict=True):
        traces = _curve(curve, scale, selected)
        traces += [
            style.line(old.axes[0], scale.inside(old.values), "Before", style.NEUTRAL, "dot")
            for old in before
            if old.names == curve.names
        ]
        figure.add_traces(along(curve.parameters[0], traces), rows=place["row"], cols=place["col"])
    figure.add_traces(list(layers.over) if layers else [])
    return style.one_legend(figure).update_layout(hovermode="x", hoverdistance=-1)


def _curve(curve: Surface, scale: FitnessScale, selected: Floats | None) -> list[go.Scatter]:
    x = curve.axes[0]
    traces = []
    if curve.repetitions is not None and curve.repetitions.shape[1] > 1:
        spread = scale.inside(curve.repetitions)
        name = "Range of repetitions"
        traces.append(style.band(x, spread.min(axis=1), spread.max(axis=1), name, style.SIMULATED))
    hover = {"customdata": curve.values, "hovertemplate": "%{customdata:.4g}<extra></extra>"}
    colour, dash = (style.EMULATED, "dash") if curve.emulated_from else (style.SIMULATED, "solid")
    traces.append(style.line(x, scale.inside(curve.values), _title(curve), colour, dash, **hover))
    traces[-1].meta = "fitness"
    traces += maps.missing_marks(x, curve.failed, curve.ruled_out, scale.edges[1])
    quiet = {"hoverinfo": "skip", "hovertemplate": None}
    for role, point in _landmarks(curve):
        if not maps.within(curve.axes, place := curve.varied(point)):
            continue
        if role == "truth":
            traces.append(style.rule(place[0], scale.edges[::-1], role).update(**quiet))
        else:
            lowest = scale.inside(np.nanmin(curve.values))
            traces.append(style.markers(role, place, lowest, name=_MINIMUM, meta=role, **quiet))
    if selected is not None and np.array_equal(
        curve.point(place := curve.varied(selected)), selected
    ):
        height = scale.inside(np.interp(place, x, curve.values))
        if maps.within(curve.axes, place):
            traces.append(style.markers("selected", place, height, meta="selected", **quiet))
    return traces


def _extra_rows(figure: go.Figure) -> int:
    """About how many more lines than one its legend takes."""
    return sum(8 + len(trace.name) for trace in figure.data if trace.showlegend) // 90


def _relief(surface: Surface, scale: FitnessScale, height: int) -> go.Figure:
    (x, y), heights = surface.axes, scale.position(surface.values)
    figure = go.Figure(layout={"template": style.new_figure(height).layout.template})
    figure.add_surface(
        x=x,
        y=y,
        z=heights.T,
        colorscale=style.FITNESS_COLOURS,
        colorbar=maps.colour_bar(scale, f"{_title(surface)} (lower is better)") | {"len": 0.8},
        lighting={"ambient": 0.85, "diffuse": 0.45, "specular": 0.1},
        hovertemplate="%{x:.4g}, %{y:.4g}<extra></extra>",
    )
    for role, point in _landmarks(surface):
        if maps.within(surface.axes, place := surface.varied(point)):
            marker = style.marker_style(role) | {"size": 6}
            figure.add_scatter3d(
                x=[place[0]] * 2,
                y=[place[1]] * 2,
                z=scale.ends,
                name=_MINIMUM if role == "best" else "Truth",
                marker=marker | {"symbol": "diamond" if role == "best" else "circle"},
                line={"color": marker["color"], "width": 4},
                hoverinfo="name",
            )
    for name, colour, where in (
        ("Failed cells", style.FAILED, surface.failed),
        ("Ruled out", style.RULED_OUT, surface.ruled_out),
    ):
        if len(cells := np.argwhere(where)):
            cells = cells[:: 1 + len(cells) // 4000]
            figure.add_scatter3d(
                x=x[cells[:, 0]],
                y=y[cells[:, 1]],
                z=np.full(len(cells), scale.ends[1]),
                name=name,
                mode="markers",
                marker={"color": colour, "size": 2, "symbol": "square"},
            )
    walls = {"showbackground": False, "gridcolor": style.NEUTRAL, "tickfont": {"size": 11}}
    across, deep = _axes(surface)
    for axis in (across, deep):
        if axis.get("type") == "log" and np.ptp(axis["range"]) >= 2 and "tickvals" not in axis:
            axis["dtick"] = 1  # a scene would label every minor tick
    name_in_hover(figure.data, surface.parameters)
    scene = {
        "xaxis": across | walls,
        "yaxis": deep | walls,
        "zaxis": {"title": "Fitness", **walls, **scale.ticks(5)},
        "aspectratio": {"x": 1, "y": 1, "z": 0.55},
        "camera": {"eye": {"x": -0.75, "y": -1.35, "z": 1.25}, "center": {"z": -0.17}},
    }
    return figure.update_layout(scene=scene, height=height, margin={"l": 0, "r": 0, "b": 0})


def _valley_outline(surface: Surface) -> go.Contour:
    level = np.nanquantile(surface.values, 0.1)
    return go.Contour(
        x=surface.axes[0],
        y=surface.axes[1],
        z=np.minimum(np.nan_to_num(surface.values, nan=np.inf), level + 10 * abs(level)).T,
        contours={"start": level, "end": level, "size": 1, "coloring": "none"},
        line={"color": "#c25a00", "width": 2, "dash": "dot"},
        name="Best tenth before",
        hoverinfo="skip",
    )


def _title(surface: Surface) -> str:
    return "Emulated fitness" if surface.emulated_from else "Fitness"


def _landmarks(surface: Surface) -> list[tuple[str, Floats]]:
    found = [] if np.isnan(surface.values).all() else [("best", surface.minimum)]
    truth = surface.problem.truth
    return found if truth is None else [*found, ("truth", truth)]


def _axes(surface: Surface) -> list[dict[str, Any]]:
    pairs = zip(surface.parameters, surface.axes, strict=True)
    return [parameter_axis(each, (axis[0], axis[-1])) for each, axis in pairs]
