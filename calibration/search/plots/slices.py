"""A search at one step: the surface, what the emulator believes, and where it goes next."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.plots import maps, style
from calibration.plots.axes import along, name_in_hover
from calibration.plots.panels import parameter_panels
from calibration.plots.scales import FitnessScale
from calibration.search.plots import beliefs, overlays
from calibration.search.snapshot import Slice, Snapshot
from calibration.surfaces import Surface

MOST_CURVES = 12  # that one chart can show legibly
_ENLARGED, _ENLARGED_SPAN = 540, (0.1, 0.9)


def search_maps(
    snapshot: Snapshot,
    view: Slice,
    simulated: Surface | None = None,
    height: int = 315,
    only: int | None = None,
) -> go.Figure:
    """Draw maps over two parameters side by side, or `only` one of them, counted from 0.

    `simulated` replaces the slice's own.
    """
    true_axes, true_values = view.axes, view.simulated
    failed, ruled_out = view.failed, view.ruled_out
    if isinstance(simulated, Surface):
        true_axes, true_values = simulated.axes, simulated.values
        failed, ruled_out = simulated.failed, simulated.ruled_out
    explanation = snapshot.explanation
    titles = ["True surface (simulated)" if true_values is not None else "Points so far"]
    if view.belief is not None:
        titles += ["GP mean (emulated)", f"GP uncertainty (sd of {explanation.scale})"]
    if view.criterion is not None:
        titles.append(view.criterion.label)
    parameters = [snapshot.parameters[column] for column in view.columns]
    figure = beliefs.map_row(titles, parameters, view.axes, height)
    scale = _colour_scale(snapshot, view, true_values)
    layers: list[list[go.Trace]] = [[]]  # the traces of each map, from the left
    if true_values is None:
        figure.update_xaxes(showgrid=True, col=1).update_yaxes(showgrid=True, col=1)
    else:
        bar = maps.bar_above(figure, 1, scale)
        # A slice is NaN where it is barred too, and those cells did not fail.
        layers[0].append(maps.coloured(true_axes, true_values, scale, bar, parameters=parameters))
        layers[0] += maps.failed_cells(true_axes, np.where(failed, np.nan, 0))
    if view.belief is not None:
        layers += beliefs.belief_maps(figure, 2, view.axes, view.belief, scale, parameters)
    if view.criterion is not None and view.acquisition is not None:
        shown = (view.axes, view.acquisition, view.criterion, scale, parameters)
        layers.append(beliefs.acquisition_map(figure, len(titles), *shown))
    points = [*overlays.on_map(snapshot, view), *_points_on_map(snapshot, view)]
    for place, layer in enumerate(layers):
        where = (view.axes, view.ruled_out) if place else (true_axes, ruled_out)
        layer += [*maps.ruled_out_cells(*where), *points]
    shows_last = only is None or only >= len(titles) - 1
    if only is not None:
        only = min(only, len(titles) - 1)
        titles, layers = [titles[only]], [layers[only]]
        figure = beliefs.map_row(titles, parameters, view.axes, _ENLARGED)
        figure.update_xaxes(domain=_ENLARGED_SPAN).update_annotations(x=np.mean(_ENLARGED_SPAN))
        for trace in layers[0][:1] if layers[0] and "colorbar" in layers[0][0] else ():
            trace.colorbar.update(x=_ENLARGED_SPAN[0], len=np.ptp(_ENLARGED_SPAN))
    for column, layer in enumerate(layers, start=1):
        figure.add_traces(layer, rows=1, cols=column)
    name_in_hover(figure.data, parameters)
    if shows_last and view.acquisition is not None and not np.nan_to_num(view.acquisition).any():
        words = "Any gain left is finer<br>than this map can show"
        style.note_in_panel(figure, words, column=len(titles), y=0.9, font_color="white")
    return style.one_legend(figure)


def search_curves(snapshot: Snapshot, views: Sequence[Slice], height: int = 315) -> go.Figure:
    """Draw a slice along each parameter, with the acquisition function at its foot."""
    scales = [_curve_scale(snapshot, [view]) for view in views]
    parameters = [snapshot.parameters[view.columns[0]] for view in views]
    figure, places = parameter_panels(parameters, [view.axes[0] for view in views], scales, height)
    gains = [
        np.nan_to_num(view.acquisition).max() for view in views if view.acquisition is not None
    ]
    peak = max(gains, default=0)
    for view, parameter, place, scale in zip(views, parameters, places, scales, strict=True):
        x, traces = view.axes[0], []
        if view.acquisition is not None and view.criterion is not None:
            gain = view.acquisition, view.criterion, peak
            traces.append(beliefs.acquisition_curve(x, *gain, scale))
        if view.belief is not None:
            traces += beliefs.belief_curves(x, view.belief, scale)
        if view.simulated is not None:
            name = "True fitness (simulated)"
            traces.append(style.line(x, scale.inside(view.simulated), name, style.SIMULATED))
        traces = [*overlays.on_curve(snapshot, view, scale), *along(parameter, traces)]
        traces += maps.missing_marks(x, view.failed, view.ruled_out, scale.edges[1])
        traces += _points_on_curve(snapshot, view.columns[0], scale)
        name_in_hover(traces, [parameter])
        figure.add_traces(traces, rows=place["row"], cols=place["col"])
    return style.one_legend(figure)


def _colour_scale(snapshot: Snapshot, view: Slice, true_values: Floats | None) -> FitnessScale:
    """One scale for the true and the emulated map, from the best knowledge at hand."""
    if true_values is not None:
        known = true_values
    elif view.belief is not None:
        known = view.belief.centre
    else:
        known = snapshot.evidence.values
    return FitnessScale.for_colours(known, signed=not snapshot.run.problem.objective.positive)


def _curve_scale(snapshot: Snapshot, views: Sequence[Slice]) -> FitnessScale:
    """A fitness axis with room for what is drawn on some slices."""
    values = snapshot.evidence.values
    on_slice = values if len(snapshot.bounds) == 1 else np.empty(0)
    curves = [view.simulated for view in views if view.simulated is not None]
    curves += [view.belief.centre for view in views if view.belief is not None]
    # The best point is always drawn. With no curve, the others give the axis its range.
    lowest = np.sort(values)[:1] if curves else np.sort(values)
    return FitnessScale.of(on_slice, *curves, lowest, log=snapshot.run.problem.objective.positive)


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
