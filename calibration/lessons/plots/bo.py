"""The pictures that only the lessons on Bayesian optimisation need."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.lessons.plots import sketches
from calibration.lessons.plots.gp import bell
from calibration.lessons.sketch import Sketch, Suggestion
from calibration.plots import style
from calibration.plots.scales import FitnessScale


def improvement_figure(
    sketch: Sketch, gain: Suggestion, x: float, height: int, chance: float | None = None
) -> go.Figure:
    """The GP and its expected improvement, beside the predictive density at the unit place `x`."""
    landscape = sketch.landscape
    figure = style.new_figure(
        height,
        2,
        2,
        specs=[[{}, {}], [{}, None]],
        shared_xaxes=True,
        shared_yaxes=True,
        row_heights=[3, 1],
        column_widths=[0.75, 0.25],
        horizontal_spacing=0.015,
        vertical_spacing=0.03,
    )
    sketches.add_curves(figure, sketch, best=True)
    sketches.add_strip(figure, landscape, gain, 2)
    edges, best = sketches.value_scale(landscape).edges, float(np.nanmin(sketch.values))
    point = np.array([[x]])
    place, belief = float(landscape.natural(point)[0, 0]), sketch.believe(point)
    mean, deviation = float(belief.centre[0]), float(belief.deviation[0])
    heights = np.union1d(np.linspace(-4.5, 4.5, 181) * deviation + mean, [best, *edges])
    density = bell(heights, mean, deviation)
    better = np.linspace(min(mean, best) - 4.5 * deviation, min(best, mean + 4.5 * deviation), 301)
    tail = style.line(
        np.append(bell(better, mean, deviation), [0, 0]),
        np.append(better, better[[-1, 0]]),
        "Would beat the best",
        style.ACQUISITION,
        fill="toself",
        fillcolor=style.faint(style.ACQUISITION, 0.55),
        line_width=0,
    )
    curve = style.line(density, heights, "", style.EMULATED, fill="tozerox")
    curve.fillcolor = style.faint(style.EMULATED, 0.15)
    widest = 1.1 * float(density.max())
    span = landscape.natural(landscape.grid)[[0, -1], 0]
    for column, across in enumerate((span, np.array([0, widest])), start=1):
        level = style.line(across, [best] * 2, "", style.BEST, line_width=1.5, meta="level")
        figure.add_trace(level, 1, column)
    curve.meta, tail.meta = "density", "tail"
    figure.add_traces([curve, tail], rows=1, cols=2)
    figure.add_trace(
        style.line([place] * 2, edges, "Your x", style.TRUTH, "dot", meta="your x"), 1, 1
    )
    expected = float(gain.criterion.at(point)[0])
    if chance is not None:
        words = f"Chance {chance:.0%}, EI {expected:.3f}"
        style.note_in_panel(figure, words, 2, y=1, yanchor="top")
    at_x = style.markers("selected", place, expected, name="", meta="your gain")
    figure.add_trace(at_x.update(marker_size=12, marker_color=style.TRUTH), 2, 1)
    figure.update_xaxes(title_text=style.axis_title(landscape.parameters[0]), row=2, col=1)
    figure.update_xaxes(
        title_text="Likely values at your x",
        range=[0, widest],
        showticklabels=False,
        showgrid=False,
        row=1,
        col=2,
    )
    return style.one_legend(figure).update_layout(hovermode=False)


def rules_figure(
    sketch: Sketch, suggestions: Sequence[Suggestion], truth: bool, height: int
) -> go.Figure:
    """One posterior, and each acquisition function's reading of it."""
    figure = sketches.stacked(sketch.landscape, suggestions, height)
    sketches.add_curves(figure, sketch, truth=truth, best=True)
    return style.one_legend(figure)


def guesses_figure(player: Sketch, height: int) -> go.Figure:
    """A player's points and nothing else."""
    figure = sketches.stacked(player.landscape, [], height)
    sketches.add_curves(figure, player, best=True, belief=False)
    if not len(player.points):
        figure.add_scatter(x=[None], y=[None])
        style.note_in_panel(figure, "A function is hiding here.<br>Click anywhere to measure it.")
    return style.one_legend(figure)


def reveal_figure(player: Sketch, rival: Sketch, height: int) -> go.Figure:
    """The hidden function with both sides' points, and both convergence curves."""
    landscape = player.landscape
    titles = ["The hidden function", "Best found so far"]
    figure = style.new_figure(
        height,
        1,
        2,
        subplot_titles=titles,
        column_widths=[0.62, 0.38],
        shared_yaxes=True,
        horizontal_spacing=0.04,
    )
    x, lowest = landscape.axes(landscape.truth)[0], np.nanmin(landscape.truth)
    figure.add_trace(style.line(x, landscape.truth, "True function", style.SIMULATED), 1, 1)
    figure.add_trace(
        style.markers("truth", landscape.natural(landscape.lowest), lowest, name="Minimum"), 1, 1
    )
    turns = np.arange(1, len(player.values) + 1)
    figure.add_trace(style.line(turns[[0, -1]], [lowest] * 2, "", style.TRUTH, "dot"), 1, 2)
    sides = ((player, "You", style.BEST, "circle"), (rival, "Optimiser", style.EMULATED, "square"))
    for sketch, name, colour, shape in sides:
        marker = {
            "color": colour,
            "symbol": shape,
            "size": 9,
            "line": {"color": "white", "width": 1},
        }
        places = landscape.natural(sketch.points)[:, 0]
        figure.add_scatter(x=places, y=sketch.values, mode="markers", marker=marker, name=name)
        stairs = style.line(turns, np.fmin.accumulate(sketch.values), name, colour, line_shape="hv")
        figure.add_trace(stairs.update(mode="lines+markers", marker=marker | {"size": 6}), 1, 2)
    figure.update_xaxes(title_text=style.axis_title(landscape.parameters[0]), col=1)
    figure.update_xaxes(title_text="Measurements", dtick=1, col=2)
    return style.one_legend(figure.update_yaxes(title_text=style.text(landscape.quantity), col=1))


def dimensions_figure(
    curves: Mapping[int, Sequence[Floats]], budget: int, height: int
) -> go.Figure:
    """The median distance above the minimum, by evaluation, for each dimension."""
    figure = style.new_figure(height)
    scale = FitnessScale(1e-5, 1, log=True)
    steps = np.arange(1, budget + 1)
    for (dimension, runs), (colour, shape) in zip(curves.items(), style.RIVALS, strict=False):
        if runs:
            name = f"{dimension} parameter{'s' * (dimension > 1)}"
            line = style.line(steps, scale.inside(np.median(runs, axis=0)), name, colour)
            figure.add_trace(line.update(mode="lines+markers", marker_symbol=shape))
    figure.update_xaxes(title_text="Evaluations", range=[0, budget + 0.5])
    figure.update_yaxes(title_text="Best so far, above the true minimum", **scale.axis())
    return style.one_legend(figure)
