"""A search for regions: where the trees expect the criterion to hold, and how well they do."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from abm_core import Parameter
from abm_core.arrays import Floats
from abm_core.lazy import load
from calibration.plots import maps, style
from calibration.plots.axes import along, name_in_hover, parameter_axis
from calibration.plots.scales import FitnessScale
from calibration.problem import Problem
from calibration.problem.sampling import allowed
from calibration.regions.evidence import LEARNERS, RegionEvidence
from calibration.regions.surrogate import TreeSurrogate
from calibration.surfaces import grid_points

_SIDE = {1: 201, 2: 49}
_AVERAGED_SIDE = {1: 101, 2: 33}
_AVERAGED_OVER = 32  # Sobol points in the parameters that are not drawn
_MOST_DOTS = 600
_COLOURS = ["#f2f6fb", "#a9cdf2", style.EMULATED]
_DOTS = {
    "Not met": {"symbol": "circle", "size": 5, "color": "white", "line_color": style.INK},
    "Met": {"symbol": "circle", "size": 7, "color": style.SIMULATED, "line_color": style.INK},
    "Failed": {"symbol": "x", "size": 7, "color": style.FAILED, "line_color": style.INK},
}
_LOOKS = {"trees": style.RIVALS[0], "random": style.RIVALS[1], "logistic": style.RIVALS[3]}
_SCORES = {"precision": "Precision", "recall": "Recall", "f1": "F1"}


def probability_grid(
    problem: Problem, surrogate: TreeSurrogate, columns: Sequence[int], *, averaged: bool
) -> tuple[list[Floats], Floats]:
    """Probabilities over some parameters, with the others averaged over or at their values.

    Only feasible points count, and a cell with none is NaN.
    """
    side = (_AVERAGED_SIDE if averaged else _SIDE)[len(columns)]
    others = problem.held[None]
    if averaged:
        sobol = load("scipy.stats.qmc").Sobol(problem.dimension, rng=0)
        others = problem.from_unit(sobol.random(_AVERAGED_OVER))
    axes = [problem.space.axis(column, side) for column in columns]
    points = np.vstack([grid_points(axes, list(columns), through) for through in others])
    shape = len(others), *map(len, axes)
    feasible = allowed(problem, points).reshape(shape)
    chances = surrogate.probability(problem.to_unit(points)).reshape(shape)
    with np.errstate(invalid="ignore"):
        return axes, (chances * feasible).sum(axis=0) / feasible.sum(axis=0)


def region_figure(
    problem: Problem,
    evidence: RegionEvidence,
    columns: Sequence[int],
    grid: tuple[list[Floats], Floats] | None,
    *,
    dots: bool = True,
    height: int = 400,
) -> go.Figure:
    """Draw a `probability_grid` over one or two parameters, under the points simulated."""
    figure, columns = style.new_figure(height), list(columns)
    margins, places = evidence.margins(), problem.from_unit(evidence.points)[:, columns]
    drawn = [problem.parameters[column] for column in columns]
    if len(columns) == 1:
        places = np.column_stack([places, margins >= 0])
        figure.update_yaxes(title_text="Probability", tickformat=".0%", range=[-0.06, 1.06])
        if grid:
            figure.add_traces(_curve(drawn[0], grid[0][0], grid[1]))
    else:
        figure.update_yaxes(parameter_axis(drawn[1]), showgrid=False)
        if grid:
            figure.add_traces(_map(drawn, *grid))
    if dots and len(margins):
        latest = len(margins) - len(evidence.rounds[-1].points)
        stride = 1 + len(margins) // _MOST_DOTS
        groups = {"Not met": margins < 0, "Met": margins >= 0, "Failed": np.isnan(margins)}
        for name, members in groups.items():
            if len(shown := places[::stride][members[::stride]]):
                trace = style.markers("chosen", *shown.T, name=name)
                figure.add_trace(trace.update(marker=_DOTS[name] | {"line_width": 0.7}))
        if latest and not evidence.rounds[-1].done:
            rings = style.markers("selected", *places[latest:].T, name="Latest")
            figure.add_trace(rings.update(marker_size=11, marker_line_width=1.5))
    if not len(margins):
        figure.add_scatter(x=[None], y=[None])
        style.note_in_panel(figure, "Each simulation will appear here")
    if problem.truth is not None and len(columns) == 2:
        figure.add_trace(style.markers("truth", *problem.truth[columns], name="Target"))
    name_in_hover(figure.data, drawn)
    figure.update_xaxes(parameter_axis(drawn[0]), showgrid=False)
    return style.one_legend(figure).update_layout(margin_t=34)


def _curve(parameter: Parameter, values: Floats, chances: Floats) -> list[go.Scatter]:
    traces = along(parameter, [style.line(values, chances, "Predicted", style.EMULATED, "dash")])
    if len(ruled_out := values[np.isnan(chances)]):
        traces.append(style.markers("ruled out", ruled_out, np.zeros(len(ruled_out))))
    return traces


def _map(parameters: Sequence[Parameter], axes: list[Floats], chances: Floats) -> list[Any]:
    highest = float(np.nan_to_num(chances).max())
    top = 1.0 if highest > 0.6 else max(highest, 0.02)
    scale = FitnessScale(0, top, log=False)
    bar = maps.colour_bar(scale, "Predicted probability") | {"tickformat": ".0%"}
    # Contours would run between whole numbers, where there is nothing.
    look = "heatmap" if any(each.integer for each in parameters) else "emulated"
    looks: dict[str, Any] = {"look": look, "label": "probability", "parameters": parameters}
    shades = maps.coloured(axes, chances, scale, bar, colours=_COLOURS, **looks)
    if isinstance(shades, go.Contour):
        levels = {"start": top / 10, "end": top * 0.91, "size": top / 10}
        shades.update(contours=levels, line_color=style.faint(style.INK, 0.3))
    return [shades, *maps.ruled_out_cells(axes, np.isnan(chances))]


def scores_figure(curves: pd.DataFrame, budget: int, height: int = 400) -> go.Figure:
    """Draw `RegionEvidence.curves`: a panel for each score, one above another."""
    figure = style.new_figure(height, len(_SCORES), shared_xaxes=True, vertical_spacing=0.05)
    for row, (score, title) in enumerate(_SCORES.items(), 1):
        figure.add_scatter(x=[None], y=[None], row=row, col=1)  # keeps an empty panel's axes
        for learner, (colour, shape) in _LOOKS.items():
            if len(own := curves[curves["learner"] == learner]):
                looks: dict[str, Any] = {
                    "mode": "lines+markers",
                    "marker": {"symbol": shape, "size": 6},
                }
                looks |= {"zorder": int(learner == "trees"), "cliponaxis": False}
                name = LEARNERS[learner]
                figure.add_trace(
                    style.line(own["simulations"], own[score], name, colour, **looks), row, 1
                )
        figure.update_yaxes(title_text=title, range=[0, 1.04], tickvals=[0, 0.5, 1], row=row)
    figure.update_xaxes(range=[0, 1.02 * budget])
    figure.update_xaxes(title_text="Simulations learnt from", row=len(_SCORES))
    return style.one_legend(figure).update_layout(margin_t=50)


def importance_figure(problem: Problem, shares: Floats) -> go.Figure:
    """Draw each parameter's share of the splits, the largest on top."""
    order = np.argsort(shares, kind="stable")
    figure = style.new_figure(70 + 24 * max(len(order), 3))
    figure.add_bar(
        x=shares[order],
        y=np.arange(len(order)),
        orientation="h",
        marker_color=style.EMULATED,
        hovertemplate="%{x:.1%}<extra></extra>",
    )
    labels = [style.axis_title(problem.parameters[index]) for index in order]
    figure.update_yaxes(
        tickvals=np.arange(len(order)), ticktext=labels, ticklabelstandoff=6, showgrid=False
    )
    figure.update_xaxes(title_text="Share of the trees' splits", tickformat=".0%")
    return figure.update_layout(margin_t=8)
