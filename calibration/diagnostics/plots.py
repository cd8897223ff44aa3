"""The pictures behind the checks."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from abm_core.published import PLAIN_NAMES
from calibration.diagnostics.inversion import ProfileTest
from calibration.plots import style
from calibration.plots.axes import padded_axis, parameter_axis
from calibration.plots.panels import parameter_panels
from calibration.plots.scales import FitnessScale
from calibration.problem import Problem
from calibration.problem.published import published_estimate

_POINT = "Value checked"
_HOVER = "%{customdata}<extra></extra>"
_TOP = 2.5  # the root of the largest rise drawn, in critical values
_MOST_NAMED = 8  # choices along one row


def profiles_figure(
    problem: Problem,
    point: Floats,
    axes: Sequence[Floats],
    held: Sequence[Floats],
    refitted: Sequence[Floats] | None,
) -> go.Figure:
    """Draw fitness along each parameter's axis, with the others held and refitted."""
    curves = [("Fitness", held, style.SIMULATED)]
    if refitted is not None:
        curves = [
            ("Others held", held, style.BEST),
            ("Others refitted", refitted, style.SIMULATED),
        ]
    scale = FitnessScale.of(
        np.concatenate(held), np.concatenate(refitted or held), log=problem.objective.positive
    )
    widest = 5 if problem.dimension > 12 else 3 if problem.dimension == 9 else 4
    figure, places = parameter_panels(problem.parameters, axes, scale, 260, widest=widest)
    for column, (parameter, place) in enumerate(zip(problem.parameters, places, strict=True)):
        x = axes[column]
        # Choices have no order, so no line joins them.
        mode = "markers" if parameter.choices else "lines+markers" if parameter.integer else "lines"
        traces = [
            style.line(x, scale.inside(values[column]), name, colour).update(mode=mode)
            for name, values, colour in curves
        ]
        line = np.where(np.arange(len(point)) == column, x[:, None], point)
        allowed, top = problem.feasible(line), scale.edges[1]
        if (failed := np.isnan(held[column]) & allowed).any():
            traces.append(style.markers("failed", x[failed], [top] * failed.sum()))
        if not allowed.all():
            out = style.markers("failed", x[~allowed], [top] * (~allowed).sum(), name="Ruled out")
            traces.append(out.update(marker={"symbol": "square", "color": style.NEUTRAL}))
        height = scale.inside(held[column][np.abs(x - point[column]).argmin()])
        traces.append(style.markers("best", point[column], height, name=_POINT))
        figure.add_traces(traces, rows=place["row"], cols=place["col"])
        if parameter.discrete or parameter.scale == "log":
            figure.update_xaxes(**parameter_axis(parameter), **place)
        if problem.dimension > 12:
            figure.update_xaxes(title_text=style.text(problem.free[column]), nticks=4, **place)
    return style.one_legend(figure)


def informs_figure(free: Sequence[str], labels: Sequence[str], slopes: Floats) -> go.Figure:
    """Draw each moment's signed share of each parameter's effect, from slopes (m, d)."""
    squares = np.square(np.nan_to_num(slopes))
    shares = np.sign(slopes) * squares / np.maximum(squares.sum(axis=0), 1e-300)
    texts = [[f"{abs(x):.0%}" if abs(x) >= 0.05 else "" for x in row] for row in shares]
    return _signed_grid(free, labels, shares, texts)


def reliance_figure(free: Sequence[str], labels: Sequence[str], moves: Floats) -> go.Figure:
    """Draw how many of its errors each estimate moves for one error in each moment, (m, d)."""
    texts = [[f"{x:+.2f}" if abs(x) >= 0.05 else "" for x in row] for row in moves]
    return _signed_grid(free, labels, np.clip(moves, -1, 1), texts)


def _signed_grid(
    free: Sequence[str], labels: Sequence[str], values: Floats, texts: list[list[str]]
) -> go.Figure:
    """A column for each parameter and a row for each moment, with values from -1 to 1."""
    figure = style.new_figure(90 + 26 * len(labels))
    ticks = {"tickvals": [-1, 0, 1], "ticktext": ["falls", "", "rises"]}
    figure.add_heatmap(
        z=values,
        text=texts,
        texttemplate="%{text}" if len(free) <= 16 else None,
        textfont_color=style.INK,
        zmin=-1,
        zmax=1,
        colorscale=["#56a4e0", "#f4f4f2", "#f08a4b"],
        colorbar={"thickness": 12, "outlinewidth": 0, **ticks},
        xgap=2,
        ygap=2,
        hovertemplate="%{text}<extra></extra>",
    )
    names = [style.text(name) for name in free]
    figure.update_xaxes(tickvals=np.arange(len(names)), ticktext=names, showgrid=False)
    plain = [style.text(PLAIN_NAMES.get(label, label)) + " " for label in labels]
    rows = {"tickvals": np.arange(len(labels)), "ticktext": plain}
    figure.update_yaxes(**rows, autorange="reversed", showgrid=False)
    return figure.update_layout(margin_t=8)


def intervals_figure(
    problem: Problem,
    point: Floats,
    sets: Sequence[Floats],
    withheld: Sequence[str],
    allowed: Mapping[int, Floats],
) -> go.Figure:
    """Draw each value with the pieces (n, 2) of its set, the values allowed, or why it has none."""
    figure, rows, unit = _within_bounds(problem, 34), np.arange(len(point)), problem.to_unit(point)
    across, down = [], []
    for row, pieces in enumerate(sets):
        for piece in pieces:
            ends = problem.to_unit(np.where(rows == row, piece[:, None], point))[:, row]
            across += [*ends, np.nan]
            down += [row] * 3
    bars = style.line(across, down, "95% interval", style.SIMULATED, line_width=5)
    ticks = {"symbol": "line-ns", "size": 11, "line": {"width": 2, "color": style.SIMULATED}}
    figure.add_trace(
        bars.update(mode="lines+markers", marker=ticks, hoverinfo="skip", hovertemplate=None)
    )
    for rank, (row, values) in enumerate(allowed.items()):
        points = np.where(rows == row, values[:, None], point)
        figure.add_scatter(
            x=problem.to_unit(points)[:, row],
            y=[row] * len(values),
            customdata=_texts(problem, points)[row :: len(point)],
            mode="markers",
            name="Not rejected",
            showlegend=rank == 0,
            marker={"color": style.SIMULATED, "size": 12},
            hovertemplate=_HOVER,
        )
    _add_landmarks(figure, problem, point)
    for row, reason in enumerate(withheld):
        if reason:
            side = (
                {"xanchor": "left", "xshift": 14}
                if unit[row] < 0.5
                else {"xanchor": "right", "xshift": -14}
            )
            figure.add_annotation(
                x=unit[row], y=row, text=reason, showarrow=False, yshift=8, **side
            )
    return figure


def rises_figure(problem: Problem, point: Floats, tests: Mapping[int, ProfileTest]) -> go.Figure:
    """Draw each profile's rise as a multiple of its critical value, on a root scale."""
    rows = math.ceil(len(tests) / 4)
    columns = math.ceil(len(tests) / rows)
    height = 90 + 170 * rows
    spacing = {"horizontal_spacing": 0.04, "vertical_spacing": 62 / (height - 80)}
    figure = style.new_figure(height, rows, columns, shared_yaxes="all", **spacing)
    for rank, (column, test) in enumerate(tests.items()):

        def natural(units: Floats, column: int = column) -> Floats:
            return problem.from_unit(np.outer(units, np.ones(len(point))))[:, column]

        # The view is the set and as much again on each side, or a narrow one could not be seen.
        held = np.append(test.pieces, problem.to_unit(point)[column])
        view = natural(np.clip([2 * held.min() - held.max(), 2 * held.max() - held.min()], 0, 1))
        traces = [
            style.band(natural(piece), [0, 0], [_TOP, _TOP], "Allowed", style.SIMULATED)
            for piece in test.pieces
        ]
        profile = style.line(natural(test.places), test.heights, "Profile", style.SIMULATED)
        traces += [
            style.line(view, [1, 1], "The limit of chance", style.NEUTRAL, "dash"),
            profile.update(mode="lines+markers", marker_size=5, hovertemplate="%{x:.4g}"),
            style.markers("best", point[column], 0, name=_POINT),
        ]
        place = {"row": rank // columns + 1, "col": rank % columns + 1}
        figure.add_traces(traces, rows=place["row"], cols=place["col"])
        axis = padded_axis(problem.parameters[column], (view[0], view[1]), 0.02)
        figure.update_xaxes(**axis, tickangle=0, **place)
    figure.update_yaxes(range=[0, _TOP], tickvals=[0, 0.5, 1, 2], ticktext=["0", "¼", "1", "4"])
    figure.update_yaxes(title_text="Rise ÷ limit", col=1)
    return style.one_legend(figure).update_layout(margin_t=40)


def refits_figure(
    problem: Problem, point: Floats, reseeded: Floats, recovered: Floats
) -> go.Figure:
    """Draw refitted points, each (n, d) on the unit cube."""
    figure, rows = _within_bounds(problem, 44), np.arange(len(point))
    for name, units, shift, shape, colour in (
        ("Another seed", reseeded, -0.24, "circle", style.SIMULATED),
        ("Recovered from simulated data", recovered, 0.24, "triangle-up", style.POSTERIOR),
    ):
        figure.add_scatter(
            x=units.ravel(),
            y=np.tile(rows + shift, len(units)),
            customdata=_texts(problem, problem.from_unit(units)),
            mode="markers",
            name=name,
            marker={"symbol": shape, "color": colour, "size": 9, "opacity": 0.75},
            hovertemplate=_HOVER,
            cliponaxis=False,
        )
    _add_landmarks(figure, problem, point)
    return figure


def sobol_figure(
    problem: Problem, first: Floats, total: Floats, error: Floats, noise: float
) -> go.Figure:
    """Draw the parameters' indices, the largest first, and the seed's."""
    order, rows = np.argsort(-total, kind="stable"), np.arange(len(total))
    figure = style.new_figure(110 + (30 if len(rows) < 12 else 19) * len(rows))
    spread = {"array": 2 * error[order], "color": style.NEUTRAL, "thickness": 1.2, "width": 3}
    bars = {"y": rows, "orientation": "h", "hovertemplate": "%{x:.1%}"}
    pale = style.faint(style.SIMULATED, 0.4)
    figure.add_bar(
        x=total[order], name="With its interactions", marker_color=pale, error_x=spread, **bars
    )
    alone = np.clip(first, 0, total)[order]
    figure.add_bar(x=alone, name="Alone", marker_color=style.SIMULATED, width=0.4, **bars)
    ends = [len(rows) - 0.5, -0.5]
    if noise:
        figure.add_trace(style.line([noise] * 2, ends, "The seed", style.OUTLINE, "dot"))
    labels = [_row_label(problem, column) for column in order]
    figure.update_yaxes(tickvals=rows, ticktext=labels, range=ends, showgrid=False)
    reach = 1.03 * max(noise, float((total + 2 * error).max()), 0.01)
    figure.update_xaxes(title_text="Share of the variation", tickformat=".0%", range=[0, reach])
    return figure.update_layout(barmode="overlay")


def _row_label(problem: Problem, column: int) -> str:
    parameter = problem.parameters[column]
    scale = " (log scale)" * (parameter.scale == "log")
    return style.text(" · ".join(filter(None, (parameter.name, parameter.meaning)))) + scale + " "


def _texts(problem: Problem, points: Floats) -> list[str]:
    """The values of points (n, d), point after point, as a user would write them."""
    return [
        style.text(each.text(number))
        for point in points
        for each, number in zip(problem.parameters, point, strict=True)
    ]


def _name_choices(figure: go.Figure, problem: Problem, row: int) -> None:
    each, points = problem.parameters[row], problem.space.middle[None].copy()
    for index in range(len(each.choices) if len(each.choices) <= _MOST_NAMED else 0):
        points[0, row] = index
        place = {"x": problem.to_unit(points)[0, row], "y": row, "xanchor": "left", "xshift": 10}
        name = style.text(each.text(index))
        figure.add_annotation(text=name, showarrow=False, opacity=0.7, yshift=9, **place)


def _within_bounds(problem: Problem, row_height: int) -> go.Figure:
    """A row for each parameter, from its lower bound to its upper."""
    rows = np.arange(problem.dimension)
    row_height += 14 if problem.space.unordered.any() else 0
    figure = style.new_figure(50 + (row_height if len(rows) < 12 else 24) * len(rows))
    for row, each in enumerate(problem.parameters):
        if each.choices:
            _name_choices(figure, problem, row)
            continue
        for x, anchor, value in ((-0.012, "right", each.low), (1.012, "left", each.high)):
            figure.add_annotation(
                x=x, y=row, text=f"{value:g}", xanchor=anchor, showarrow=False, opacity=0.7
            )
    across, down = np.tile([0, 1, np.nan], len(rows)), np.repeat(rows, 3)
    track = {"showlegend": False, "hoverinfo": "skip", "hovertemplate": None, "line_width": 1}
    figure.add_trace(style.line(across, down, "", style.NEUTRAL, **track))
    labels = [_row_label(problem, column) for column in range(len(rows))]
    figure.update_yaxes(
        tickvals=rows,
        ticktext=labels,
        range=[len(rows) - 0.5, -0.5],
        showgrid=False,
        showline=False,
    )
    return figure.update_xaxes(range=[-0.08, 1.08], visible=False).update_layout(margin_b=6)


def _add_landmarks(figure: go.Figure, problem: Problem, point: Floats) -> None:
    rows = np.arange(len(point))
    marks = [("best", point, _POINT)]
    for name, known in (("Truth", problem.truth), ("Published", published_estimate(problem))):
        if known is not None and not np.array_equal(known, point):
            marks.append(("truth", known, name))
    for role, values, name in marks:
        shown = {"name": name, "customdata": _texts(problem, values[None]), "hovertemplate": _HOVER}
        figure.add_trace(style.markers(role, problem.to_unit(values), rows, **shown))
