"""Posteriors one and two parameters at a time, several methods overlaid."""

import math
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from abm_core import Parameter
from calibration.inference.draws import Draws
from calibration.inference.plots.densities import (
    Span,
    has_bars,
    jittered,
    masses,
    prior_curve,
    smoothed,
    span_of,
)
from calibration.inference.priors import Prior
from calibration.plots import style
from calibration.plots.axes import parameter_axis

MOST_IN_CORNER = 6
_MOST_LABELS = 8
Named = Sequence[tuple[str, Draws]]  # the first is filled, and the rest are outlines
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")


def marginals_figure(
    prior: Prior, posteriors: Named, height: int = 380, widest: int = 2
) -> go.Figure:
    """Draw each parameter's posterior against its prior and the truth."""
    problem = prior.problem
    columns = min(widest, math.ceil(problem.dimension / (2 if widest == 2 else 1)))
    rows = math.ceil(problem.dimension / columns)
    height = max(height, 50 + 120 * rows)
    figure = style.new_figure(
        height,
        rows,
        columns,
        horizontal_spacing=0.16 / (columns + 0.1),
        vertical_spacing=58 / (height - 80),
    )
    for column, parameter in enumerate(problem.parameters):
        place = {"row": column // columns + 1, "col": column % columns + 1}
        span = span_of(prior, [draws for _, draws in posteriors], column)
        traces, top = _marginal(prior, posteriors, column, span)
        figure.add_traces(traces, rows=place["row"], cols=place["col"])
        title = style.axis_title(parameter) if problem.dimension <= 12 else style.symbol(parameter)
        axis = {"title_text": title, "nticks": 9 if columns == 1 else 4, "tickangle": 0}
        figure.update_xaxes(parameter_axis(parameter, span) | axis, **place)
        figure.update_yaxes(range=[0, 1.12 * top], visible=False, **place)
    return style.one_legend(figure).update_layout(margin={"l": 12, "t": 34})


def corner_figure(prior: Prior, posteriors: Named, shown: Sequence[int]) -> go.Figure:
    """Draw each pair of some parameters, with the regions that hold half and nine tenths."""
    problem, count = prior.problem, len(shown)
    spacing = {"horizontal_spacing": 0.025, "vertical_spacing": 0.035}
    figure = style.new_figure(max(440, 115 * count), count, count, **spacing)
    spans = [span_of(prior, [draws for _, draws in posteriors], column) for column in shown]
    for row, down in enumerate(shown):
        for col, across in enumerate(shown[: row + 1]):
            place, last = {"row": row + 1, "col": col + 1}, row == count - 1
            if row == col:
                traces, top = _marginal(prior, posteriors, down, spans[row])
                figure.update_yaxes(range=[0, 1.12 * top], visible=False, **place)
            else:
                traces = _joint(
                    problem.parameters, posteriors, [across, down], [spans[col], spans[row]]
                )
                if problem.truth is not None:
                    traces.append(style.markers("truth", *problem.truth[[across, down]]))
                title = None if col else style.symbol(problem.parameters[down])
                axis = {"title_text": title, "showticklabels": not col, "nticks": 4}
                figure.update_yaxes(
                    parameter_axis(problem.parameters[down], spans[row]) | axis,
                    overwrite=True,
                    **place,
                )
            figure.add_traces(traces, rows=row + 1, cols=col + 1)
            name = style.axis_title if count <= 3 else style.symbol
            title = name(problem.parameters[across]) if last else None
            ticks = 4 if len(shown) <= 4 else 3
            axis = {"title_text": title, "showticklabels": last, "nticks": ticks, "tickangle": 0}
            figure.update_xaxes(
                parameter_axis(problem.parameters[across], spans[col]) | axis,
                overwrite=True,
                **place,
            )
    return style.one_legend(figure)


def _look(rank: int) -> tuple[str, str]:
    colour = style.posterior_colour(rank)
    return colour, _DASHES[rank % len(_DASHES)]


def _marginal(
    prior: Prior, posteriors: Named, column: int, span: Span
) -> tuple[list[go.Scatter | go.Bar], float]:
    parameters = prior.problem.parameters
    draw = _bars if has_bars(parameters[column], span) else _curves
    traces, top = draw(prior, posteriors, column, span)
    if prior.problem.truth is not None:
        traces.append(style.rule(prior.problem.truth[column], [1.06 * top, 0], "truth"))
    return traces, top


def _curves(
    prior: Prior, posteriors: Named, column: int, span: Span
) -> tuple[list[go.Scatter | go.Bar], float]:
    x, believed = prior_curve(prior, column, span)
    traces = [style.line(x, believed, "Prior", style.NEUTRAL, "dash", line_width=1.8)]
    top = float(np.quantile(believed, 0.95)) * (1 if posteriors else 2)
    for rank, (name, draws) in enumerate(posteriors):
        (x,), density = smoothed(prior.problem.parameters, draws, [column], [span], 100)
        colour, dash = _look(rank)
        fill = {} if rank else {"fill": "tozeroy", "fillcolor": style.faint(colour, 0.25)}
        traces.append(style.line(x, density, style.text(name), colour, dash, **fill))
        top = max(top, float(density.max()))
    return traces, top


def _bars(
    prior: Prior, posteriors: Named, column: int, span: Span
) -> tuple[list[go.Scatter | go.Bar], float]:
    """A bar for each value, and the prior as a dash across it."""
    values, believed = prior_curve(prior, column, span)
    traces, top = [], float(believed.max()) * (1 if posteriors else 2)
    width = 0.8 / max(len(posteriors), 1)
    for rank, (name, draws) in enumerate(posteriors):
        chances, colour = masses(draws, column, values), style.posterior_colour(rank)
        labelled = len(values) * len(posteriors) <= _MOST_LABELS
        traces.append(
            go.Bar(
                x=values,
                y=chances,
                width=width,
                offset=rank * width - 0.4,
                name=style.text(name),
                marker={"color": style.faint(colour, 0.4), "line": {"color": colour, "width": 1.5}},
                text=[
                    f"{chance:.0%}" if labelled and chance >= 0.005 else "" for chance in chances
                ],
                textposition="outside",
                hovertemplate="%{y:.1%}<extra></extra>",
            )
        )
        top = max(top, 1.45 * float(chances.max()))  # room for a label under the truth's star
    x = (values[:, None] + [-0.45, 0.45, np.nan]).ravel()
    dashes = style.line(x, np.repeat(believed, 3), "Prior", style.NEUTRAL, "dash", line_width=1.8)
    return [*traces, dashes], top


def _joint(
    parameters: Sequence[Parameter], posteriors: Named, columns: list[int], spans: list[Span]
) -> list[go.Trace]:
    traces, pair = [], [parameters[column] for column in columns]
    # A ring would run across values between which there is nothing.
    rings = not any(map(has_bars, pair, spans))
    for rank, (name, draws) in enumerate(posteriors):
        colour, dash = _look(rank)
        if not rank or not rings:
            x, y = jittered(pair, draws.resampled(300, np.random.default_rng(0))[:, columns]).T
            dots = {"color": style.faint(colour, 0.55), "size": 3}
            traces.append(go.Scatter(x=x, y=y, mode="markers", marker=dots, hoverinfo="skip"))
        if not rings:
            continue
        axes, density = smoothed(parameters, draws, columns, spans, 40)
        # Each cell's height becomes the share of the mass that lies in higher cells.
        order = np.argsort(-density, axis=None)
        share = np.empty(density.size, np.float32)
        share[order] = np.cumsum(density.flat[order]) / max(density.sum(), 1e-300)
        traces.append(
            go.Contour(
                x=axes[0],
                y=axes[1],
                z=share.reshape(density.shape).T,
                contours={"start": 0.5, "end": 0.9, "size": 0.4, "coloring": "none"},
                line={"color": colour, "width": 1.8, "dash": dash},
                name=style.text(name),
                legendgroup=style.text(name),
                showlegend=False,
                hoverinfo="skip",
            )
        )
    return traces
