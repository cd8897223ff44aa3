"""A simulated path against observations, and two objectives' surfaces side by side."""

from collections.abc import Mapping, Sequence

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Flags, Floats, Integers
from calibration.emulators.belief import BAND
from calibration.objectives.observations import Observations
from calibration.objectives.path import PathFit
from calibration.plots import maps, style
from calibration.plots.outputs import output_panels
from calibration.plots.scales import FitnessScale
from calibration.surfaces import Surface

_MOST_DRAWN = 1500
_MOST_RUNS, _MOST_UNITS = 8, 20  # drawn as lines of their own
_RISE = "Rise above the minimum"
_LEVEL = 1.0  # a smaller rise is within one standard error
_KEPT = {"color": style.TARGET, "size": 6, "line": {"color": "white", "width": 0.5}}
_DROPPED = (
    {"color": style.faint(style.NEUTRAL, 0.55), "size": 4},
    {"color": style.NEUTRAL, "size": 6, "symbol": "triangle-up-open"},
    {"color": style.OUTLINE, "size": 8, "symbol": "x"},
)


def observations(steps: Floats, values: Floats, name: str = "Observed") -> go.Scatter:
    """Observations, as small dots."""
    return _dots(steps, values, np.ones(len(steps), dtype=bool), name, _KEPT | {"size": 4.5})


def paths_figure(fit: PathFit, labels: Sequence[str], height: int = 380) -> go.Figure:
    """Lay the simulations over the observations, with a panel for each labelled output."""
    figure, places = output_panels(labels, height)
    observed = fit.observed
    for output, place in enumerate(places):
        steps, centre = _path(fit, output)
        traces = [_band(fit, output)]
        if fit.runs is not None and len(fit.runs) > 1:
            look = {"line_width": 0.8, "opacity": 0.45, "hoverinfo": "skip", "hovertemplate": None}
            traces += [
                style.line(steps, run[steps, output], "Single runs", style.SIMULATED, **look)
                for run in fit.runs[:_MOST_RUNS]
            ]
        name = "Simulated" if fit.spread is None else "Mean of the runs"
        traces.append(style.line(steps, centre, name, style.SIMULATED))
        traces += _units(observed, output)
        figure.add_traces(traces, rows=place["row"], cols=place["col"])
    figure.update_xaxes(title_text="step").update_layout(margin_t=70)  # the legend may wrap
    return style.one_legend(figure)


def path_figure(fit: PathFit, output: int, label: str, height: int = 380) -> go.Figure:
    """Draw one output's path among the observations, above the gaps of those that are kept."""
    figure = style.new_figure(
        height, 2, shared_xaxes=True, row_heights=[0.74, 0.26], vertical_spacing=0.04
    )
    values, kept = fit.observed.values[:, output], fit.kept[:, output]
    steps, ends = fit.observed.steps.astype(float), [0, fit.observed.length - 1]
    name, dot = ("Kept", _KEPT) if fit.dropped else ("Observed", _KEPT | {"size": 4.5})
    traces = [
        _band(fit, output),
        *(
            _dots(steps, values, rows[:, output], reason, marker)
            for (reason, rows), marker in zip(fit.dropped.items(), _DROPPED, strict=False)
            if rows[:, output].any()
        ),
        style.line(*_path(fit, output, offset=False), "Simulated", style.SIMULATED),
        _dots(steps, values, kept, name, dot),
    ]
    figure.add_traces(traces, rows=1, cols=1)
    usual = style.band(ends, [-BAND] * 2, [BAND] * 2, "95% band", style.SIMULATED)
    gaps = _dots(steps, fit.gaps[:, output], kept, name, dot | {"size": 4.5})
    figure.add_traces([usual, gaps], rows=2, cols=1)
    figure.update_yaxes(title_text="Gap", nticks=4, row=2)
    figure.update_xaxes(range=ends)
    figure.update_xaxes(title_text=f"{style.text(label)}, by step", row=2)
    return style.one_legend(figure).update_layout(margin={"t": 50, "l": 40})


def estimates_figure(
    fits: Mapping[str, PathFit], output: int, label: str, height: int = 280
) -> go.Figure:
    """Draw the path at each objective's estimate, with its offset."""
    figure = style.new_figure(height)
    observed = next(iter(fits.values())).observed
    figure.add_trace(observations(observed.steps.astype(float), observed.values[:, output]))
    for (name, fit), (colour, shape) in zip(fits.items(), style.RIVALS, strict=False):
        marker = {"symbol": shape, "size": 9, "maxdisplayed": 10}
        words = style.text(name) + (", with its offset" if fit.allowance else "")
        line = style.line(*_path(fit, output), words, colour)
        figure.add_trace(line.update(mode="lines+markers", marker=marker))
    title = f"{style.text(label)}, by step"
    return figure.update_xaxes(title_text=title, range=[0, observed.length - 1])


def objectives_figure(surfaces: Sequence[Surface], log: bool, height: int = 400) -> go.Figure:
    """Draw the same grid under several objectives, with every one's minimum on each.

    Each is minus twice a log likelihood, so its rise above its own minimum is on one scale.
    """
    titles = [surface.problem.objective.title for surface in surfaces]
    problem, names, axes = surfaces[0].problem, surfaces[0].names, surfaces[0].axes
    flat = len(names) == 2
    figure = style.new_figure(
        height, 1, len(surfaces), subplot_titles=titles, shared_yaxes=True, horizontal_spacing=0.04
    )
    columns = [problem.free.index(name) for name in names]
    rises = [surface.values - np.nanmin(surface.values) for surface in surfaces]
    scale = FitnessScale.of(*(np.maximum(rise, _LEVEL) for rise in rises), log=log)
    for col, rise in enumerate(rises, 1):
        if flat:
            bar = maps.colour_bar(scale, _RISE)
            ground = maps.coloured(axes, rise, scale, bar, look="contour", label="rise")
            traces = [ground.update(showscale=col == 1), *maps.failed_cells(axes, rise)]
        else:
            traces = [style.line(axes[0], scale.inside(rise), "Fitness", style.SIMULATED)]
        for other, title, (colour, shape) in zip(surfaces, titles, style.RIVALS, strict=False):
            place = other.minimum[columns]
            if not flat:
                place = np.append(place, scale.inside(np.interp(place, axes[0], rise)))
            marker = style.markers("best", *place, name=f"Minimum: {title}")
            traces.append(marker.update(marker={"color": colour, "symbol": shape, "size": 11}))
        if problem.truth is not None and maps.within(axes, truth := problem.truth[columns]):
            traces.append(
                style.markers("truth", *truth)
                if flat
                else style.rule(truth[0], scale.edges[::-1], "truth")
            )
        figure.add_traces(traces, rows=1, cols=col)
    across, *up = (style.axis_title(problem.model.parameter(name)) for name in names)
    figure.update_xaxes(title_text=across, range=axes[0][[0, -1]], showgrid=False)
    figure.update_yaxes(title_text=up[0] if flat else _RISE, col=1)
    if flat:
        figure.update_yaxes(range=axes[1][[0, -1]], showgrid=False)
    else:
        figure.update_yaxes(**scale.axis())
    return style.one_legend(figure)


def _path(fit: PathFit, output: int, *, offset: bool = True) -> tuple[Integers, Floats]:
    """The steps to draw and the simulated path there, between the observations too if known."""
    if fit.runs is None:
        steps, rows = np.unique(fit.observed.steps, return_index=True)
        path = fit.simulated[rows, output]
    else:
        steps, path = np.arange(fit.runs.shape[1]), fit.runs[..., output].mean(axis=0)
    shift = fit.allowance.offset[output] if offset and fit.allowance else 0
    return steps[_some(len(steps))], path[_some(len(steps))] + shift


def _band(fit: PathFit, output: int) -> go.Scatter:
    """Where 95% of observations should lie. Between them, their errors are interpolated."""
    steps, centre = _path(fit, output)
    seen, rows = np.unique(fit.observed.steps, return_inverse=True)
    own = fit.errors if fit.spread is None else fit.observed.errors
    errors = np.interp(steps, seen, np.bincount(rows, own[:, output]) / np.bincount(rows))
    reach = BAND * (errors if fit.spread is None else np.hypot(errors, fit.spread[steps, output]))
    low = centre - reach
    if fit.spread is not None and fit.runs is not None:
        least = min(fit.runs[..., output].min(), fit.observed.values[:, output].min())
        low = np.maximum(low, 0) if least >= 0 else low  # a count is never negative
    return style.band(steps, low, centre + reach, "95% band", style.SIMULATED)


def _units(observed: Observations, output: int) -> list[go.Scatter]:
    """The observations. Those of one unit of a panel are joined, so that it can be followed."""
    steps, values = observed.steps.astype(float), observed.values[:, output]
    if not observed.units.any():
        return [observations(steps, values)]
    units = np.unique(observed.units)
    line = {"color": style.faint(style.TARGET, 0.45), "width": 1}
    joined = [
        observations(steps[own], values[own]).update(mode="lines+markers", line=line)
        for own in (observed.units == unit for unit in units[:_MOST_UNITS])
    ]
    rest = ~np.isin(observed.units, units[:_MOST_UNITS])
    return [*joined, observations(steps[rest], values[rest])] if rest.any() else joined


def _some(count: int) -> slice:
    return slice(None, None, 1 + count // _MOST_DRAWN)


def _dots(steps: Floats, values: Floats, rows: Flags, name: str, marker: object) -> go.Scatter:
    shown = np.flatnonzero(rows)[_some(int(rows.sum()))]
    hover = f"{name}<br>%{{x:.6g}}, %{{y:.4g}}<extra></extra>"
    return go.Scatter(
        x=steps[shown],
        y=values[shown],
        mode="markers",
        marker=marker,
        name=name,
        hovertemplate=hover,
    )
