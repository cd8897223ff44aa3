"""Posteriors one and two parameters at a time, several methods overlaid."""

import math
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from scipy.ndimage import gaussian_filter

from abm_core.arrays import Floats
from calibration.inference.draws import Draws
from calibration.inference.priors import Prior
from calibration.plots import style

MOST_IN_CORNER = 6
Named = Sequence[tuple[str, Draws]]  # the first is filled, and the rest are outlines
Span = tuple[float, float]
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
        span = _span(prior, posteriors, column)
        traces, top = _marginal(prior, posteriors, column, span)
        figure.add_traces(traces, rows=place["row"], cols=place["col"])
        title = style.axis_title(parameter) if problem.dimension <= 12 else style.symbol(parameter)
        figure.update_xaxes(
            title_text=title, range=span, nticks=5 if columns > 1 else 9, tickangle=0, **place
        )
        figure.update_yaxes(range=[0, 1.12 * top], visible=False, **place)
    return style.one_legend(figure).update_layout(margin={"l": 12, "t": 34})


def corner_figure(prior: Prior, posteriors: Named, shown: Sequence[int]) -> go.Figure:
    """Draw each pair of some parameters, with the regions that hold half and nine tenths."""
    problem, count = prior.problem, len(shown)
    spacing = {"horizontal_spacing": 0.025, "vertical_spacing": 0.035}
    figure = style.new_figure(max(440, 115 * count), count, count, **spacing)
    spans = [_span(prior, posteriors, column) for column in shown]
    for row, down in enumerate(shown):
        for col, across in enumerate(shown[: row + 1]):
            place, last = {"row": row + 1, "col": col + 1}, row == count - 1
            if row == col:
                traces, top = _marginal(prior, posteriors, down, spans[row])
                figure.update_yaxes(range=[0, 1.12 * top], visible=False, **place)
            else:
                traces = _joint(posteriors, [across, down], [spans[col], spans[row]])
                if problem.truth is not None:
                    traces.append(style.markers("truth", *problem.truth[[across, down]]))
                title = None if col else style.symbol(problem.parameters[down])
                axis = {"title_text": title, "showticklabels": not col, "nticks": 4}
                figure.update_yaxes(range=spans[row], **axis, **place)
            figure.add_traces(traces, rows=row + 1, cols=col + 1)
            name = style.axis_title if count <= 3 else style.symbol
            title = name(problem.parameters[across]) if last else None
            axis = {"title_text": title, "showticklabels": last, "nticks": 4, "tickangle": 0}
            figure.update_xaxes(range=spans[col], **axis, **place)
    return style.one_legend(figure)


def _look(rank: int) -> tuple[str, str]:
    colour = style.posterior_colour(rank)
    return colour, _DASHES[rank % len(_DASHES)]


def _span(prior: Prior, posteriors: Named, column: int) -> Span:
    """The draws and the truth with room around them, within the bounds."""
    low, high = prior.problem.bounds[column]
    ends = [end for _, draws in posteriors for end in draws.interval[column]] or [low, high]
    if prior.problem.truth is not None:
        ends.append(np.clip(prior.problem.truth[column], low, high))
    room = max(0.8 * np.ptp(ends), 1e-4 * (high - low))
    return max(low, min(ends) - room), min(high, max(ends) + room)


def _smoothed(
    draws: Draws, columns: list[int], spans: list[Span], bins: int
) -> tuple[list[Floats], Floats]:
    """A density on a grid: a histogram, blurred by Scott's rule and reflected at its edges."""
    counts, edges = np.histogramdd(draws.points[:, columns], bins, spans, weights=draws.weights)
    widths = np.array([each[1] - each[0] for each in edges])
    size = min(1 / np.square(draws.weights).sum(), max(50, 4 * draws.effective_size.min()))
    blur = 0.8 * draws.sd[columns] * size ** (-1 / (4 + len(columns))) / widths
    density = gaussian_filter(counts, np.clip(blur, 0.8, bins / 8)) / widths.prod()
    return [(each[1:] + each[:-1]) / 2 for each in edges], density


def _marginal(
    prior: Prior, posteriors: Named, column: int, span: Span
) -> tuple[list[go.Scatter], float]:
    x = np.linspace(*span, 102)[1:-1]
    believed = prior.marginal(column, x)
    traces = [style.line(x, believed, "Prior", style.NEUTRAL, "dash", line_width=1.8)]
    top = float(np.quantile(believed, 0.95)) * (1 if posteriors else 2)
    for rank, (name, draws) in enumerate(posteriors):
        (x,), density = _smoothed(draws, [column], [span], 100)
        colour, dash = _look(rank)
        fill = {} if rank else {"fill": "tozeroy", "fillcolor": style.faint(colour, 0.25)}
        traces.append(style.line(x, density, style.text(name), colour, dash, **fill))
        top = max(top, float(density.max()))
    if prior.problem.truth is not None:
        traces.append(style.rule(prior.problem.truth[column], [1.06 * top, 0], "truth"))
    return traces, top


def _joint(posteriors: Named, columns: list[int], spans: list[Span]) -> list[go.Trace]:
    traces = []
    for rank, (name, draws) in enumerate(posteriors):
        axes, density = _smoothed(draws, columns, spans, 40)
        # Each cell's height becomes the share of the mass that lies in higher cells.
        order = np.argsort(-density, axis=None)
        share = np.empty(density.size, np.float32)
        share[order] = np.cumsum(density.flat[order]) / max(density.sum(), 1e-300)
        colour, dash = _look(rank)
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
        if not rank:
            some = draws.resampled(300, np.random.default_rng(0))[:, columns]
            dots = {"color": style.faint(colour, 0.55), "size": 3}
            traces.append(
                go.Scatter(
                    x=some[:, 0], y=some[:, 1], mode="markers", marker=dots, hoverinfo="skip"
                )
            )
    return traces
