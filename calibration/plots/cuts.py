"""A surface of many parameters: all its pairs, lines through it, and where a refit went."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.plots import maps, style
from calibration.plots.axes import along, name_in_hover, parameter_axis
from calibration.plots.scales import FitnessScale
from calibration.problem import Problem
from calibration.surfaces import Surface
from calibration.surfaces.cuts import Line

_NAMED = 3  # parameters in the words for a direction
_SLIGHT = 0.15  # a weight in a direction of length 1


def triangle(names: Sequence[str]) -> list[tuple[str, ...]]:
    """The parameters of each panel of `pairs_figure`, row by row."""
    return [
        (across, up) if across != up else (up,)
        for row, up in enumerate(names)
        for across in names[: row + 1]
    ]


def pairs_figure(surfaces: Sequence[Surface], *, log: bool = True) -> go.Figure:
    """Draw surfaces in the order of `triangle`, on one scale, with the curves on the diagonal."""
    problem, count = surfaces[0].problem, sum(len(each.names) == 1 for each in surfaces)
    every = np.concatenate([each.values.ravel() for each in surfaces])
    scale = FitnessScale.for_colours(every, log=log, signed=not problem.objective.positive)
    cells = list(itertools.product(range(count), repeat=2))
    specs = [
        [{"type": "xy"} if column <= row else None for column in range(count)]
        for row in range(count)
    ]
    spacing = dict.fromkeys(("horizontal_spacing", "vertical_spacing"), 0.012)
    figure = style.new_figure(
        min(max(570, 72 * count), 170 + 110 * count), count, count, specs=specs, **spacing
    )
    bar = maps.colour_bar(scale, style.FITNESS) | {"len": 0.45, "y": 1, "yanchor": "top"}
    for surface, (row, column) in zip(surfaces, (c for c in cells if c[1] <= c[0]), strict=True):
        own = _panel(surface, scale, bar, shows_bar=(row, column) == (1, 0))
        figure.add_traces(own, rows=row + 1, cols=column + 1)
        axes = [
            parameter_axis(each, (axis[0], axis[-1])) | {"title_text": style.symbol(each)}
            for each, axis in zip(surface.parameters, surface.axes, strict=True)
        ]
        up = (
            axes[1]
            if column < row
            else {"range": scale.ends + np.ptp(scale.ends) * np.array([-0.08, 0.08])}
        )
        subplot = figure.get_subplot(row + 1, column + 1)
        for axis, settings, outer in (
            (subplot.xaxis, axes[0], row == count - 1),
            (subplot.yaxis, up, column == 0 < row),
        ):
            hidden = {} if outer else {"title_text": "", "showticklabels": False}
            small = {"showgrid": False, "nticks": 3, "tickfont_size": 10, "tickangle": 0}
            axis.update(**(settings | small | hidden), fixedrange=True)
    return style.one_legend(figure).update_layout(margin_t=34)


def _panel(surface: Surface, scale: FitnessScale, bar: dict, *, shows_bar: bool) -> list:
    truth = surface.problem.truth
    place = None if truth is None else surface.varied(truth)
    if len(surface.names) == 1:
        hover = {"customdata": surface.values, "hovertemplate": "%{x:.4g}: %{customdata:.4g}"}
        heights = scale.position(surface.values)
        curve = style.line(surface.axes[0], heights, "Fitness", style.SIMULATED, **hover)
        marks = [] if place is None else [style.rule(place[0], scale.ends[::-1], "truth")]
        return [*along(surface.parameters[0], [curve]), *(m.update(marker_size=9) for m in marks)]
    cells = (surface.axes, surface.values)
    coloured = maps.coloured(*cells, scale, bar, parameters=surface.parameters)
    traces = [coloured.update(showscale=shows_bar), *maps.failed_cells(*cells, surface.ruled_out)]
    if place is not None and maps.within(surface.axes, place):
        traces.append(style.markers("truth", *place).update(marker_size=9))
    name_in_hover(traces, surface.parameters)
    return traces


def direction_in_words(problem: Problem, direction: Floats) -> str:
    """Its largest weights, such as "0.8 a + 0.6 b"."""
    order = [c for c in np.argsort(-np.abs(direction)) if abs(direction[c]) > _SLIGHT]
    terms = [
        f"{'−' if direction[c] < 0 else '+'} {abs(direction[c]):.1f} "
        f"{problem.parameters[c].symbol or problem.free[c]}"
        for c in order[:_NAMED]
    ]
    return " ".join([*terms, *["…"] * (len(order) > _NAMED)]).removeprefix("+ ")


def lines_figure(
    problem: Problem, lines: Sequence[Line], selected: Floats | None = None, *, log: bool = True
) -> go.Figure:
    """Draw the fitness along some lines, on one scale, one above the other."""
    scale = FitnessScale.of(
        *(line.values for line in lines), log=log and problem.objective.positive
    )
    titles = [
        style.text(f"{line.title}: {direction_in_words(problem, line.direction)}") for line in lines
    ]
    spacing: dict[str, Any] = {"vertical_spacing": 0.36 / len(lines), "shared_yaxes": "all"}
    figure = style.new_figure(90 + 150 * len(lines), len(lines), subplot_titles=titles, **spacing)
    for row, line in enumerate(lines, 1):
        heights = scale.inside(line.values)
        hover = {"customdata": line.values, "hovertemplate": "%{customdata:.4g}<extra></extra>"}
        traces = [style.line(line.places, heights, "Fitness", style.SIMULATED, **hover)]
        allowed = problem.feasible(line.points)
        failed = np.isnan(line.values) & allowed
        traces += maps.missing_marks(line.places, failed, ~allowed, scale.edges[1])
        marked = np.isin(line.places, line.marks)
        name = "Minima" if len(line.marks) > 1 else "The point cut through"
        role = "best" if len(line.marks) > 1 else "corner"
        traces.append(style.markers(role, line.places[marked], heights[marked], name=name))
        if selected is not None and (at := np.isclose(line.points, selected, 1e-5, 0).all(1)).any():
            traces.append(style.markers("selected", line.places[at], heights[at]))
        figure.add_traces(traces, rows=row, cols=1)
    figure.update_yaxes(**scale.axis(), title_text=style.FITNESS)
    figure.update_xaxes(tickformat=".0%", fixedrange=True)
    figure.update_xaxes(title_text="Distance, as a share of a range", row=len(lines))
    return style.one_legend(figure)


def moves_figure(surface: Surface, point: Floats) -> go.Figure:
    """Draw where each refitted parameter went from where a slice would hold it."""
    problem = surface.problem
    columns = [c for c, name in enumerate(problem.free) if name not in surface.names]
    start, end = (problem.to_unit(each)[columns] for each in (surface.through, point))
    rows = np.arange(len(columns))
    figure = style.new_figure(70 + 22 * len(rows))
    down, gaps = np.repeat(rows, 3), np.full(len(rows), np.nan)
    quiet = {"showlegend": False, "hoverinfo": "skip", "hovertemplate": None}
    for ends, colour, width in (
        ((0 * start, 0 * start + 1), style.NEUTRAL, 1),
        ((start, end), style.SIMULATED, 3),
    ):
        across = np.column_stack([*ends, gaps]).ravel()
        figure.add_trace(style.line(across, down, "", colour, line_width=width, **quiet))
    for role, name, units, values in (
        ("initial", "Held", start, surface.through),
        ("best", "Refitted", end, point),
    ):
        texts = [style.text(problem.parameters[c].text(values[c])) for c in columns]
        shown = {"name": name, "customdata": texts, "hovertemplate": "%{customdata}<extra></extra>"}
        figure.add_trace(style.markers(role, units, rows, **shown))
    labels = [style.symbol(problem.parameters[c]) + " " for c in columns]
    figure.update_yaxes(tickvals=rows, ticktext=labels, range=[len(rows) - 0.5, -0.5])
    figure.update_xaxes(tickvals=[0, 1], ticktext=["low", "high"], range=[-0.05, 1.05])
    return (
        figure.update_xaxes(showgrid=False).update_yaxes(showgrid=False).update_layout(margin_b=24)
    )
