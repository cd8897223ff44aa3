"""A lesson's GP, over one parameter or two.

A trace's `meta` is the name by which the browser moves it during a drag.
"""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.emulators.choices import ACQUISITIONS
from calibration.lessons.landscapes import Landscape
from calibration.lessons.sketch import Sketch, Suggestion
from calibration.plots import maps, style
from calibration.plots.scales import FitnessScale
from calibration.search.plots import beliefs

HEIGHT = 420
SAMPLE_COLOURS = ("#e69f00", "#a86cb4", "#789c54", "#c05400", "#56b4e9", "#cc84a8")


def value_scale(landscape: Landscape) -> FitnessScale:
    """A range that holds the function and the usual prior, and stays put as points are added."""
    prior = landscape.centre + landscape.spread * np.array([-2.4, 2.4])
    return FitnessScale.of(landscape.truth, prior, log=False, whole=True)


def sketch_figure(
    sketch: Sketch,
    suggestion: Suggestion | None = None,
    *,
    truth: bool = False,
    samples: Floats | None = None,
    height: int = HEIGHT,
) -> go.Figure:
    """Draw the GP, with its acquisition function and the true function if asked."""
    if sketch.landscape.dimension == 2:
        return _maps(sketch, suggestion, truth, height)
    figure = stacked(sketch.landscape, [suggestion] if suggestion else [], height)
    add_curves(figure, sketch, truth=truth, samples=samples, best=suggestion is not None)
    if suggestion is not None:
        add_next(figure, sketch.landscape, suggestion.point)
    return style.one_legend(figure)


def stacked(landscape: Landscape, suggestions: Sequence[Suggestion], height: int) -> go.Figure:
    """An empty panel for the GP, above a strip for each acquisition function."""
    rows = 1 + len(suggestions)
    weights = [3.0] + [1.0 if rows == 2 else 0.9] * len(suggestions)
    figure = style.new_figure(
        height, rows, shared_xaxes=True, row_heights=weights, vertical_spacing=0.025
    )
    for row, suggestion in enumerate(suggestions, start=2):
        add_strip(figure, landscape, suggestion, row, len(suggestions))
    return figure.update_xaxes(title_text=style.axis_title(landscape.parameters[0]), row=rows)


def headroom(strips: int) -> float:
    """A strip's height over its peak's, which leaves room for its name."""
    return 2.0 if strips > 2 else 1.45


def add_strip(
    figure: go.Figure, landscape: Landscape, suggestion: Suggestion, row: int, strips: int = 1
) -> None:
    """Draw an acquisition function so that its peak is its next point."""
    criterion, values = suggestion.criterion, suggestion.values
    heights = values if criterion.is_gain else values.max() - values
    x = landscape.axes(values)[0]
    area = style.line(x, heights, "", style.ACQUISITION, fill="tozeroy", line_width=1.5)
    area.update(fillcolor=style.faint(style.ACQUISITION, 0.3), hoverinfo="skip", hovertemplate=None)
    peak = style.markers("next", landscape.natural(suggestion.point), heights.max())
    rule = next(name for name, label in ACQUISITIONS.items() if label == criterion.label)
    area.meta, peak.meta = f"strip {rule}", f"peak {rule}"
    figure.add_traces([area, peak], rows=row, cols=1)
    top = (heights.max() or 1) * headroom(strips)
    figure.update_yaxes(range=[0, top], showticklabels=False, showgrid=False, row=row, col=1)
    figure.add_annotation(
        text=criterion.label + ("" if criterion.is_gain else " (upside down)"),
        x=0.005,
        y=1,
        xref="x domain",
        yref="y domain",
        xanchor="left",
        yanchor="top",
        borderpad=0,
        showarrow=False,
        font_size=12,
        row=row,
        col=1,
    )


def add_curves(
    figure: go.Figure,
    sketch: Sketch,
    column: int = 1,
    *,
    truth: bool = False,
    samples: Floats | None = None,
    best: bool = False,
    belief: bool = True,
) -> None:
    """Draw a GP over one parameter in a panel of the first row."""
    landscape, scale = sketch.landscape, value_scale(sketch.landscape)
    x = landscape.natural(landscape.grid)[:, 0]
    traces = beliefs.belief_curves(x, sketch.belief, scale) if belief else []
    for trace, role in zip(traces, ("band", "mean"), strict=False):
        trace.meta = role
    traces += sample_lines(x, [] if samples is None else samples)
    if truth:
        along = landscape.axes(landscape.truth)[0]
        traces.append(style.line(along, landscape.truth, "True function", style.SIMULATED))
    heights = np.where(sketch.worked, scale.inside(sketch.values), scale.edges[1])
    traces += _seen(sketch, np.column_stack([landscape.natural(sketch.points), heights]), best)
    for trace in traces if column > 1 else ():
        trace.meta = trace.meta and f"{trace.meta} beside"
    figure.add_traces(traces, rows=1, cols=column)
    margin = 0.01 * (x[-1] - x[0])
    figure.update_xaxes(range=[x[0] - margin, x[-1] + margin], col=column)
    title = style.text(landscape.quantity) if column == 1 else None
    figure.update_yaxes(title_text=title, **scale.axis(), row=1, col=column)


def add_next(figure: go.Figure, landscape: Landscape, point: Floats) -> None:
    """Mark the next point in the first panel."""
    ends = value_scale(landscape).edges[::-1]
    rule = style.rule(float(landscape.natural(point)[0]), ends, "next")
    figure.add_trace(rule.update(meta="next"), 1, 1)


def sample_lines(x: Floats, samples: Sequence[Floats] | Floats) -> list[go.Scatter]:
    """Thin lines, in colours that other panels can repeat."""
    look = {"line_width": 1.2, "opacity": 0.85, "hoverinfo": "skip", "hovertemplate": None}
    return [
        style.line(x, sample, "Samples", colour, meta=f"sample{index}", **look)
        for index, (sample, colour) in enumerate(zip(samples, cycle(SAMPLE_COLOURS)))
    ]


def side_by_side(
    sketches: Sequence[Sketch], titles: Sequence[str], height: int = HEIGHT
) -> go.Figure:
    """Draw several GPs of one curve, each against the truth."""
    figure = style.new_figure(
        height, 1, len(sketches), subplot_titles=titles, shared_yaxes=True, horizontal_spacing=0.04
    )
    for column, sketch in enumerate(sketches, start=1):
        add_curves(figure, sketch, column, truth=True, best=True)
    title = style.axis_title(sketches[0].landscape.parameters[0])
    return style.one_legend(figure.update_xaxes(title_text=title))


def _seen(sketch: Sketch, places: Floats, best: bool) -> list[go.Scatter]:
    traces = []
    if sketch.worked.any():
        seen = style.markers("chosen", *places[sketch.worked].T, name="Points seen", meta="seen")
        traces.append(seen.update(marker_size=10))
        if best:
            traces.append(style.markers("best", *places[np.nanargmin(sketch.values)], meta="best"))
    ruled_out = sketch.landscape.ruled_out(sketch.points)
    for role, rows in (("failed", ~sketch.worked & ~ruled_out), ("ruled out", ruled_out)):
        if rows.any():
            traces.append(style.markers(role, *places[rows].T))
    return traces


def _maps(sketch: Sketch, suggestion: Suggestion | None, truth: bool, height: int) -> go.Figure:
    landscape = sketch.landscape
    axes = landscape.axes(sketch.belief.centre)
    titles = ["True function"] * truth + ["GP mean", "GP uncertainty"]
    titles += [suggestion.criterion.label] if suggestion else []
    figure = beliefs.map_row(titles, landscape.parameters, axes, height)
    scale = FitnessScale.of(landscape.truth, log=False, whole=True)
    layers = []
    if truth:
        cells = (landscape.axes(landscape.truth), landscape.truth)
        bar = maps.bar_above(figure, 1, scale)
        missing = maps.failed_cells(*cells, landscape.ruled_out_of_truth)
        layers.append([maps.coloured(*cells, scale, bar, label="value"), *missing])
    layers += beliefs.belief_maps(figure, 1 + truth, axes, sketch.belief, scale)
    layers[-2][0].meta, layers[-1][0].meta = "mean map", "doubt map"
    points = _seen(sketch, landscape.natural(sketch.points), suggestion is not None)
    if suggestion is not None:
        shown = (axes, suggestion.values, suggestion.criterion, scale)
        layers.append(beliefs.acquisition_map(figure, len(titles), *shown))
        layers[-1][0].meta = "gain map"
        points.append(style.markers("next", *landscape.natural(suggestion.point), meta="next"))
    for column, layer in enumerate(layers, start=1):
        figure.add_traces([*layer, *points], rows=1, cols=column)
    return style.one_legend(figure)
