"""Methods against each other: convergence, errors, and growth with dimension."""

import itertools

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.comparison.contest import Comparison
from calibration.comparison.standings import quantile
from calibration.comparison.thesis import Reported, reported
from calibration.plots import style
from calibration.plots.scales import FitnessScale
from calibration.search import Method
from calibration.search.designs import Random
from calibration.search.plots.convergence import convergence_panels

_BASELINE_LOOK = (style.NEUTRAL, "x")
_CROWDED = 12  # parameters along one axis
_QUARTILES = (0.25, 0.5, 0.75)


def race_figure(comparison: Comparison, height: int = 340) -> go.Figure:
    """Draw each method's median and middle half of fitness and of loss, by evaluation."""
    problem, steps = comparison.problem, np.arange(1, comparison.budget + 1)
    trials = {m: found for m in comparison.methods if (found := comparison.trials_of(m))}
    values = {m: _quartiles([t.best_values for t in found]) for m, found in trials.items()}
    losses = {m: _quartiles([t.losses for t in found]) for m, found in trials.items()}
    # The first few evaluations can be explosions, which would flatten the race itself.
    scale = _scale(comparison, [each[:, len(steps) // 10 :] for each in values.values()])
    figure = convergence_panels(problem, comparison.budget, scale, height)
    _add_spreads(figure, comparison, steps, scale, values, losses)
    if not trials:
        figure.add_scatter(x=[], y=[], row=1, col=1)  # Plotly draws no axes without a trace
        style.note_in_panel(figure, "A method's line appears when its first run ends.")
    if thesis := reported(problem, comparison.budget):
        figure.add_trace(_thesis_marker(comparison.budget, thesis), 1, 2)
    return style.one_legend(figure)


def dimension_figure(comparison: Comparison, height: int = 340) -> go.Figure:
    """Draw final fitness and loss as the parameters are freed one by one."""
    problem, dimensions = comparison.problem, np.array(comparison.dimensions)

    def finals(method: Method, field: str) -> Floats:
        groups = [comparison.trials_of(method, dimension) for dimension in dimensions]
        lasts = [[getattr(trial, field)[-1] for trial in group] or [np.nan] for group in groups]
        return np.column_stack([_quartiles(each) for each in lasts])

    values = {method: finals(method, "best_values") for method in comparison.methods}
    losses = {method: finals(method, "losses") for method in comparison.methods}
    scale = _scale(comparison, list(values.values()))
    figure = convergence_panels(problem, len(dimensions), scale, height)
    figure.update_xaxes(
        title_text="Each step frees one more parameter",
        range=[0.7, len(dimensions) + 0.3],
        tickvals=dimensions,
        ticktext=[style.symbol(parameter) for parameter in problem.parameters],
    )
    if problem.dimension > _CROWDED:
        figure.update_xaxes(tickangle=-90, tickfont_size=10)
    if problem.truth is not None:
        problems = [comparison.narrowed(dimension) for dimension in dimensions]
        figure.data[0].update(x=dimensions, y=[each.middle_loss for each in problems])
        for each in problems:
            if thesis := reported(each, comparison.budget):
                figure.add_trace(_thesis_marker(each.dimension, thesis), 1, 2)
    _add_spreads(figure, comparison, dimensions, scale, values, losses)
    return style.one_legend(figure)


def errors_figure(comparison: Comparison, height: int = 270) -> go.Figure:
    """Draw each run's error by parameter or, with real data, its estimate within the bounds."""
    problem, count = comparison.problem, len(comparison.methods)
    origin = 0 if problem.truth is None else problem.to_unit(problem.truth)
    figure = style.new_figure(height)
    columns, crowded = np.arange(problem.dimension), problem.dimension > _CROWDED
    if crowded:
        figure.layout.shapes = [_stripe(column) for column in columns[::2]]
    for index, (method, (colour, shape)) in enumerate(_looks(comparison).items()):
        found = [trial.estimate for trial in comparison.trials_of(method)]
        estimates = np.reshape(found, (-1, problem.dimension))
        errors = estimates - origin
        if problem.truth is not None:  # one wrong choice is as wrong as another
            errors = np.where(problem.space.unordered, np.ceil(np.abs(errors).round(9)), errors)
        values = [
            "" if np.isnan(number) else style.text(each.text(number))
            for point in problem.from_unit(estimates)
            for each, number in zip(problem.parameters, point, strict=True)
        ]
        figure.add_scatter(
            x=np.tile(columns + 0.7 * ((index + 0.5) / count - 0.5), len(errors)),
            y=errors.ravel(),
            name=method.title,
            mode="markers",
            marker={"color": colour, "symbol": shape, "size": 5 if crowded else 7, "opacity": 0.75},
            customdata=values,
            hovertemplate="%{customdata} (%{y:.1%})",
        )
    ends = [-0.5, problem.dimension - 0.5]
    if problem.truth is not None:
        figure.add_trace(style.line(ends, [0, 0], "Truth", style.TRUTH, line_width=1))
    label = style.axis_title if problem.dimension <= 5 else style.symbol
    names = [label(parameter) for parameter in problem.parameters]
    figure.update_xaxes(tickvals=columns, ticktext=names, range=ends, showgrid=False)
    title = "Place in the bounds" if problem.truth is None else "Error, as share of bounds"
    return style.one_legend(figure).update_yaxes(title_text=title, tickformat=".1~%")


def _stripe(column: int) -> dict[str, object]:
    """A shade behind one parameter's marks, which tells them from its neighbours'."""
    place = {"x0": column - 0.5, "x1": column + 0.5, "y0": 0, "y1": 1, "yref": "y domain"}
    return place | {
        "fillcolor": style.faint(style.NEUTRAL, 0.12),
        "line_width": 0,
        "layer": "below",
    }


def _looks(comparison: Comparison) -> dict[Method, tuple[str, str]]:
    looks = itertools.cycle(style.RIVALS)
    return {m: _BASELINE_LOOK if m == Random() else next(looks) for m in comparison.methods}


def _quartiles(runs: list[Floats] | list[float]) -> Floats:
    return np.array([quantile(np.array(runs), share) for share in _QUARTILES])


def _scale(comparison: Comparison, groups: list[Floats]) -> FitnessScale:
    log = comparison.problem.objective.positive
    return FitnessScale.of(np.empty(0), *groups, log=log, whole=True)


def _add_spreads(
    figure: go.Figure,
    comparison: Comparison,
    x: np.ndarray,
    scale: FitnessScale,
    values: dict[Method, Floats],
    losses: dict[Method, Floats],
) -> None:
    looks = _looks(comparison)
    for method in values:
        colour, shape = looks[method]
        panels = [scale.inside(values[method])]
        panels += [] if comparison.problem.truth is None else [losses[method]]
        marker = {"symbol": shape, "size": 8, "maxdisplayed": 12}
        for column, (low, middle, high) in enumerate(panels, start=1):
            shade = style.band(x, low, high, method.title, colour)
            shade.update(showlegend=False, legendgroup=method.title)
            median = style.line(
                x, middle, method.title, colour, mode="lines+markers", marker=marker
            )
            figure.add_traces([shade, median], rows=1, cols=column)


def _thesis_marker(x: float, thesis: Reported) -> go.Scatter:
    return go.Scatter(
        x=[x],
        y=[thesis.mean],
        error_y={"array": [thesis.standard_error], "color": style.NEXT, "thickness": 1.5},
        name="The thesis's BO (mean)",
        mode="markers",
        marker={"symbol": "hexagram", "size": 12, "color": style.NEXT},
        cliponaxis=False,
    )
