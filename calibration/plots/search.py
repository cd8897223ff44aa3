"""A search at one step: the surface, what the emulator believes, and where it goes next."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.plots import maps, overlays, style
from calibration.plots.panels import parameter_panels
from calibration.plots.scales import FitnessScale
from calibration.runs.snapshot import Slice, Snapshot
from calibration.search.explanation import Belief, Criterion
from calibration.surfaces import Surface

_STRIP = 0.2  # of a panel's height, for the acquisition function


def search_maps(
    snapshot: Snapshot, view: Slice, simulated: Surface | None = None, height: int = 315
) -> go.Figure:
    """Draw maps over two parameters side by side. `simulated` replaces the slice's own."""
    true_axes, true_values = view.axes, view.simulated
    if isinstance(simulated, Surface):
        true_axes, true_values = simulated.axes, simulated.values
    explanation = snapshot.explanation
    titles = ["True surface (simulated)" if true_values is not None else "Points so far"]
    if view.belief is not None:
        titles += ["GP mean (emulated)", f"GP uncertainty (sd of {explanation.scale})"]
    if explanation.criterion is not None:
        titles.append(explanation.criterion.label)
    figure = style.new_figure(
        height,
        1,
        len(titles),
        subplot_titles=titles,
        shared_xaxes="all",
        shared_yaxes="all",
        horizontal_spacing=0.028,
    )
    known = true_values if true_values is not None else snapshot.evidence.values
    scale = FitnessScale.for_colours(known, log=snapshot.run.problem.objective.positive)
    layers: list[list[go.Trace]] = [[]]
    if true_values is not None:
        bar = maps.bar_above(figure, 1, scale)
        layers[0] += [maps.coloured(true_axes, true_values, scale, bar)]
        layers[0] += maps.failed_cells(
            true_axes, true_values if simulated else np.where(view.failed, np.nan, 0)
        )
    if view.belief is not None:
        layers += _belief_maps(figure, view.axes, view.belief, scale)
    if explanation.criterion is not None and view.criterion is not None:
        layers += [_criterion_map(figure, len(titles), view, explanation.criterion, scale)]
    points = [*overlays.on_map(snapshot, view), *_points_on_map(snapshot, view)]
    for column, layer in enumerate(layers, start=1):
        figure.add_traces([*layer, *points], rows=1, cols=column)
    across, up = (snapshot.parameters[column] for column in view.columns)
    figure.update_xaxes(title_text=style.axis_title(across), range=view.axes[0][[0, -1]])
    figure.update_xaxes(showgrid=False, tickangle=0, tickfont_size=11)
    figure.update_yaxes(range=view.axes[1][[0, -1]], showgrid=False, tickfont_size=11)
    figure.update_yaxes(title_text=style.axis_title(up), col=1)
    figure.update_annotations(yshift=30)
    return style.one_legend(figure).update_layout(margin_t=82)


def search_curves(snapshot: Snapshot, views: Sequence[Slice], height: int = 315) -> go.Figure:
    """Draw a slice along each parameter, with the acquisition function at its foot."""
    problem = snapshot.run.problem
    groups = [snapshot.evidence.values if len(snapshot.bounds) == 1 else np.empty(0)]
    groups += [view.simulated for view in views if view.simulated is not None]
    groups += [view.belief.centre for view in views if view.belief is not None]
    groups.append(np.sort(snapshot.evidence.values)[: None if len(groups) == 1 else 1])
    scale = FitnessScale.of(*groups, log=problem.objective.positive)
    parameters = [snapshot.parameters[view.columns[0]] for view in views]
    figure, places = parameter_panels(parameters, [view.axes[0] for view in views], scale, height)
    gains = [np.nan_to_num(view.criterion).max() for view in views if view.criterion is not None]
    peak = max(gains, default=0)
    for view, place in zip(views, places, strict=True):
        x, traces = view.axes[0], overlays.on_curve(snapshot, view, scale)
        if view.criterion is not None and snapshot.explanation.criterion is not None:
            criterion = snapshot.explanation.criterion
            traces.append(_criterion_curve(x, view.criterion, criterion, peak, scale))
        if view.belief is not None:
            traces += belief_curves(x, view.belief, scale)
        if view.simulated is not None:
            name = "True fitness (simulated)"
            traces.append(style.line(x, scale.inside(view.simulated), name, style.SIMULATED))
            if (failed := view.failed).any():
                top = np.full(failed.sum(), scale.edges[1])
                traces.append(style.markers("failed", x[failed], top))
        traces += _points_on_curve(snapshot, view.columns[0], scale)
        figure.add_traces(traces, rows=place["row"], cols=place["col"])
    return style.one_legend(figure)


def belief_curves(x: Floats, belief: Belief, scale: FitnessScale) -> list[go.Scatter]:
    """An emulator's mean and band along one parameter."""
    low, high = scale.inside(belief.low), scale.inside(belief.high)
    return [
        style.band(x, low, high, "95% band", style.EMULATED),
        style.line(x, scale.inside(belief.centre), "GP mean", style.EMULATED, "dash"),
    ]


def _belief_maps(
    figure: go.Figure, axes: Sequence[Floats], belief: Belief, scale: FitnessScale
) -> list[list[go.Trace]]:
    spread = FitnessScale.of(belief.deviation, [0], log=False, whole=True)
    mean_bar, spread_bar = maps.bar_above(figure, 2, scale), maps.bar_above(figure, 3, spread)
    doubt: dict[str, Any] = {
        "look": "emulated",
        "colours": style.UNCERTAINTY_COLOURS,
        "label": "sd",
    }
    return [
        [maps.coloured(axes, belief.centre, scale, mean_bar, look="emulated", label="GP mean")],
        [maps.coloured(axes, belief.deviation, spread, spread_bar, **doubt)],
    ]


def _criterion_map(
    figure: go.Figure, column: int, view: Slice, criterion: Criterion, fitness: FitnessScale
) -> list[go.Trace]:
    values = np.asarray(view.criterion)
    if criterion.is_gain:
        scale, colours = FitnessScale.of(values, [0], log=False, whole=True), style.GAIN_COLOURS
    else:
        scale, colours = FitnessScale.of(values, log=fitness.log), style.GAIN_COLOURS[::-1]
    bar = maps.bar_above(figure, column, scale)
    look: dict[str, Any] = {"look": "emulated", "colours": colours, "label": criterion.label}
    return [maps.coloured(view.axes, values, scale, bar, **look)]


def _criterion_curve(
    x: Floats, values: Floats, criterion: Criterion, peak: float, scale: FitnessScale
) -> go.Scatter:
    if not criterion.is_gain:
        return style.line(x, scale.inside(values), criterion.label, style.ACQUISITION, "dashdot")
    bottom, top = np.log10(scale.edges) if scale.log else scale.edges
    heights = bottom + _STRIP * (top - bottom) * values / (peak or 1)
    heights = 10**heights if scale.log else heights
    floor = np.full(len(x), scale.edges[0])
    strip = style.band(x, floor, heights, criterion.label, style.ACQUISITION)
    return strip.update(fillcolor=style.faint(style.ACQUISITION, 0.45))


def _landmarks(snapshot: Snapshot) -> list[tuple[str, Floats]]:
    found = {"best": snapshot.best, "truth": snapshot.truth, "next": snapshot.next}
    return [(role, point) for role, point in found.items() if point is not None]


def _points_on_map(snapshot: Snapshot, view: Slice) -> list[go.Scatter]:
    columns = list(view.columns)
    traces = [
        style.markers(role, *snapshot.points[rows][:, columns].T)
        for role, rows in snapshot.roles.items()
        if rows.any()
    ]
    return traces + [
        style.markers(role, *point[columns])
        for role, point in _landmarks(snapshot)
        if maps.within(view.axes, point[columns])
    ]


def _points_on_curve(snapshot: Snapshot, column: int, scale: FitnessScale) -> list[go.Scatter]:
    values = snapshot.evidence.values
    traces = []
    # With more parameters the other points lie off the slice, and would mislead.
    if len(snapshot.bounds) == 1:
        heights = np.where(np.isnan(values), scale.edges[1], scale.inside(values))
        traces = [
            style.markers(role, snapshot.points[rows, column], heights[rows])
            for role, rows in snapshot.roles.items()
            if rows.any()
        ]
    low, high = snapshot.bounds[column]
    for role, point in _landmarks(snapshot):
        if role == "best":
            traces.append(style.markers(role, point[column], scale.inside(np.nanmin(values))))
        elif low <= point[column] <= high:
            traces.append(style.rule(point[column], scale.edges[::-1], role))
    return traces
