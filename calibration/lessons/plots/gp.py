"""The pictures that only the lessons on Gaussian processes need."""

import math
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.lessons.plots import sketches
from calibration.lessons.real_fitness import Emulation
from calibration.lessons.sketch import TRIED_LENGTHSCALES, TRIED_NOISES, Sketch
from calibration.plots import maps, style
from calibration.plots.scales import FitnessScale
from calibration.search.plots import beliefs

_REACH = [-3.2, 3.2]
_IMPLAUSIBLE = 25.0  # log likelihood below the peak, past which all looks alike


def bell(values: Floats, mean: float, deviation: float) -> Floats:
    """The normal density."""
    return np.exp(-0.5 * ((values - mean) / deviation) ** 2) / (deviation * math.sqrt(2 * math.pi))


def two_values_figure(sketch: Sketch, other: float, correlation: float, height: int) -> go.Figure:
    """The joint law of a function at its one seen point A and at `other`, beside the function."""
    titles = [f"Two values, with correlation {correlation:.2f}", "The function that they lie on"]
    figure = style.new_figure(
        height, 1, 2, subplot_titles=titles, column_widths=[0.43, 0.57], horizontal_spacing=0.09
    )
    seen, x = float(sketch.values[0]), sketch.landscape.grid[:, 0]
    belief = sketch.believe(np.array([[other]]))
    mean, deviation = float(belief.centre[0]), max(float(belief.deviation[0]), 0.02)
    samples = sketch.samples(len(sketches.SAMPLE_COLOURS))
    at_other = [np.interp(other, x, sample) for sample in samples]
    angles = np.linspace(0, 2 * math.pi, 90)
    joint = []
    for number, radius in enumerate((2.45, 1.67, 0.76)):  # the ellipses that hold 95%, 75% and 25%
        first, second = radius * np.cos(angles), radius * np.sin(angles)
        second = correlation * first + math.sqrt(1 - correlation**2) * second
        ring = style.line(first, second, "Likely pairs", style.NEUTRAL, line_width=0.8)
        ring.meta = f"ring{number}"
        joint.append(ring.update(fill="toself", fillcolor=style.faint(style.NEUTRAL, 0.16)))
    heights = np.linspace(mean - 3.5 * deviation, mean + 3.5 * deviation, 81)
    shape = bell(heights, mean, deviation) * deviation * 2.5
    dots = {"color": sketches.SAMPLE_COLOURS, "size": 9, "line": {"color": "white", "width": 1}}
    for column, (place, width) in enumerate(((seen, 0.9), (other, 0.09)), start=1):
        traces = joint if column == 1 else sketches.sample_lines(x, samples)
        given = style.line(place + width * shape, heights, "B, once A is known", style.EMULATED)
        traces += [
            style.line([place] * 2, _REACH, "", style.NEUTRAL, "dot", line_width=1),
            given.update(fill="toself", fillcolor=style.faint(style.EMULATED, 0.3)),
            go.Scatter(x=[place] * len(samples), y=at_other, mode="markers", marker=dots),
        ]
        for trace, role in zip(traces[-3:], ("line", "bell", "dots"), strict=True):
            trace.meta = f"{role}{column - 1}"
        figure.add_traces(traces, rows=1, cols=column)
    lettered = {"mode": "markers+text", "textposition": "middle left", "textfont_size": 16}
    first = style.markers("chosen", sketch.points[0, 0], seen, name="A, seen", meta="A")
    second = style.markers("selected", other, _REACH[0] + 0.3, name="", meta="B")
    second.update(marker={"symbol": "triangle-up", "color": style.EMULATED, "line_width": 0})
    for letter, marker in (("A", first), ("B", second)):
        figure.add_trace(marker.update(text=[f"{letter} "], marker_size=13, **lettered), 1, 2)
    law = f"B has mean {mean:.2f} and deviation {belief.deviation[0]:.2f}"
    style.note_in_panel(figure, law, x=0.01, y=0.95, xanchor="left", yanchor="top")
    figure.update_xaxes(title_text="Value at A", range=_REACH, col=1)
    figure.update_xaxes(title_text="x", range=[0, 1], col=2)
    figure.update_yaxes(range=_REACH, title_text="Value at B", col=1)
    figure.update_yaxes(range=_REACH, title_text="f(x)", col=2)
    return style.one_legend(figure).update_layout(hovermode=False)


def kernel_figure(prior: Sketch, seed: int, height: int) -> go.Figure:
    """A kernel's shape, its covariance matrix, and functions drawn from it."""
    titles = ["Covariance with x = 0.3", "Covariance matrix", "Random functions"]
    figure = style.new_figure(
        height,
        1,
        3,
        subplot_titles=titles,
        column_widths=[0.26, 0.33, 0.41],
        horizontal_spacing=0.07,
    )
    x = prior.landscape.grid[::2, 0]
    covariance = prior.gp.joint(x[:, None])[1]
    shape = covariance[np.argmin(np.abs(x - 0.3))]
    figure.add_trace(style.line(x, shape, "", style.TRUTH, fill="tozeroy", meta="shape"), 1, 1)
    figure.data[0].fillcolor = style.faint(style.TRUTH, 0.15)
    figure.add_heatmap(
        x=x,
        y=x,
        z=covariance.astype(np.float32),
        zmin=min(0, covariance.min()),
        colorscale=style.UNCERTAINTY_COLOURS,
        showscale=False,
        meta="matrix",
        hovertemplate="k(%{x:.2f}, %{y:.2f}) = %{z:.2f}<extra></extra>",
        row=1,
        col=2,
    )
    figure.add_trace(style.line([0, 1], [0.3, 0.3], "", style.TRUTH, line_width=1.5), 1, 2)
    lines = sketches.sample_lines(prior.landscape.grid[:, 0], prior.samples(4, seed))
    figure.add_traces([line.update(line_width=1.8) for line in lines], rows=1, cols=3)
    figure.update_xaxes(title_text="x", range=[0, 1], nticks=4)
    figure.update_yaxes(rangemode="tozero", col=1).update_yaxes(range=[1, 0], col=2)
    figure.update_yaxes(range=np.array(_REACH) * math.sqrt(covariance.max()), col=3)
    return figure.update_layout(showlegend=False, margin_t=30)


def likelihood_figure(sketch: Sketch, truth: bool, height: int) -> go.Figure:
    """The GP, beside the marginal likelihood of every lengthscale and noise."""
    chosen = (sketch.assumptions.lengthscales[0], sketch.assumptions.noise)
    score = sketch.log_likelihoods(*np.array(chosen)[:, None])[0, 0]
    titles = [
        f"The GP that you chose scores {score:.1f}",
        "How well each choice explains the points",
    ]
    figure = style.new_figure(
        height, 1, 2, subplot_titles=titles, column_widths=[0.55, 0.45], horizontal_spacing=0.1
    )
    sketches.add_curves(figure, sketch, truth=truth)
    table = sketch.log_likelihoods(TRIED_LENGTHSCALES, TRIED_NOISES)
    scale = FitnessScale(table.max() - _IMPLAUSIBLE, table.max(), log=False)
    axes = [TRIED_LENGTHSCALES, TRIED_NOISES]
    bar = maps.colour_bar(scale, "Log marginal likelihood")
    surface = maps.coloured(
        axes, table, scale, bar, look="contour", colours=style.GAIN_COLOURS, label="log likelihood"
    )
    row, column = np.unravel_index(np.argmax(table), table.shape)
    place = [np.clip(value, axis[0], axis[-1]) for value, axis in zip(chosen, axes, strict=True)]
    choice = style.markers("selected", *place, name="Your choice")
    choice.update(marker_color=style.EMULATED, marker_line_width=3.5)
    peak = style.markers("best", axes[0][row], axes[1][column], name="Likeliest")
    surface.meta, peak.meta, choice.meta = "likelihoods", "likeliest", "choice"
    figure.add_traces([surface, peak, choice], rows=1, cols=2)
    figure.update_xaxes(title_text=style.axis_title(sketch.landscape.parameters[0]), col=1)
    ticks = {"type": "log", "tickvals": [0.01, 0.1, 1], "showgrid": False, "col": 2}
    figure.update_xaxes(title_text="Lengthscale", range=np.log10(axes[0][[0, -1]]), **ticks)
    figure.update_yaxes(title_text="Noise", range=np.log10(axes[1][[0, -1]]), **ticks)
    return style.one_legend(figure)


def emulations_figure(
    emulations: Sequence[Emulation], titles: Sequence[str], height: int
) -> go.Figure:
    """GPs of the same simulations side by side, each on the scale on which it works."""
    figure = style.new_figure(height, 1, 2, subplot_titles=titles, horizontal_spacing=0.08)
    first = emulations[0]
    seen = FitnessScale.of(first.repetitions, first.values, log=False)
    lowest = min(seen.low, *(float(each.belief.low.min()) for each in emulations))
    linear = FitnessScale(max(lowest, 1.5 * seen.low - seen.high / 2), seen.high, log=False)
    for column, each in enumerate(emulations, start=1):
        scale = FitnessScale.of(each.repetitions, each.belief.low) if each.warped else linear
        figure.update_yaxes(zeroline=True, zerolinecolor=style.NEUTRAL, **scale.axis(), col=column)
        traces = beliefs.belief_curves(each.axis, each.belief, scale)
        traces += [
            go.Scatter(
                x=np.repeat(each.points, each.repetitions.shape[1]),
                y=scale.inside(each.repetitions).ravel(),
                name="Each repetition",
                mode="markers",
                marker={"color": style.faint(style.SIMULATED, 0.7), "size": 6},
            ),
            style.markers("chosen", each.points, scale.inside(each.values), name="Fitness"),
        ]
        figure.add_traces(traces, rows=1, cols=column)
    figure.update_xaxes(title_text=style.axis_title(first.parameter))
    return style.one_legend(figure.update_yaxes(title_text=style.FITNESS, col=1))
