"""Methods against each other: convergence, errors, and growth with dimension."""

import itertools

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.comparison.contenders import Entrant
from calibration.comparison.contest import Comparison
from calibration.comparison.standings import quantile
from calibration.comparison.thesis import ThesisResult, reported_in
from calibration.plots import style
from calibration.plots.scales import FitnessScale
from calibration.search.designs import Random
from calibration.search.plots.convergence import convergence_panels

_BASELINE_LOOK = (style.NEUTRAL, "x")
_CROWDED = 12  # parameters along one axis
_QUARTILES = (0.25, 0.5, 0.75)
_PLACES = 120  # along an axis of simulations
_THESIS_SHAPES = ("hexagram", "star-square", "star-triangle-up")
_WAITING = "A method's line appears when its first run ends."


def race_figure(comparison: Comparison, height: int = 340) -> go.Figure:
    """Draw each method's median and middle half of fitness and of loss, by evaluation."""
    if comparison.mixed:
        return _mixed_race_figure(comparison, height)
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
        style.note_in_panel(figure, _WAITING)
    _add_thesis(figure, reported_in(comparison), comparison.budget)
    return style.one_legend(figure)


def _mixed_race_figure(comparison: Comparison, height: int) -> go.Figure:
    """The same by simulations spent, on a log axis. Each line ends where its runs do."""
    trials = {m: found for m in comparison.methods if (found := comparison.trials_of(m))}
    thesis = reported_in(comparison)
    ends = {m: max(1, *(t.simulations[-1] for t in found)) for m, found in trials.items()}
    starts = [t.simulations[0] for found in trials.values() for t in found]
    last = max([10, *ends.values(), *(each.simulations for each in thesis)])
    first = float(np.clip(min(starts, default=1), 1, last / 10))
    places = np.union1d(np.geomspace(first, last, _PLACES).round(), list(ends.values()))

    def spreads(curve: str) -> dict[Entrant, Floats]:
        return {
            method: np.where(
                places <= ends[method],
                _quartiles([trial.at(getattr(trial, curve), places) for trial in found]),
                np.nan,
            )
            for method, found in trials.items()
        }

    values = spreads("best_values")
    scale = _scale(comparison, [each[:, places >= ends[m] / 10] for m, each in values.items()])
    figure = convergence_panels(comparison.problem, 1, scale, height)
    span = [first / 1.2, last * 1.3]
    figure.update_traces(x=span)  # the line for guessing the middle
    figure.update_xaxes(title_text="Simulations", type="log", range=np.log10(span), dtick=1)
    name = style.text(comparison.problem.objective.name)
    figure.update_yaxes(title_text=f"Fitness at the estimate ({name})", col=1)
    _add_spreads(figure, comparison, places, scale, values, spreads("losses"))
    if not trials:
        figure.add_scatter(x=[], y=[], row=1, col=1)
        style.note_in_panel(figure, _WAITING)
    _add_thesis(figure, thesis)
    return style.one_legend(figure)


def dimension_figure(comparison: Comparison, height: int = 340) -> go.Figure:
    """Draw final fitness and loss as the parameters are freed one by one."""
    problem, dimensions = comparison.problem, np.array(comparison.dimensions)

    def finals(method: Entrant, field: str) -> Floats:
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
        for dimension in comparison.dimensions:
            _add_thesis(figure, reported_in(comparison, dimension), dimension)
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
            name=style.text(method.title),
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


def _looks(comparison: Comparison) -> dict[Entrant, tuple[str, str]]:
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
    values: dict[Entrant, Floats],
    losses: dict[Entrant, Floats],
) -> None:
    looks = _looks(comparison)
    for method in values:
        colour, shape = looks[method]
        panels = [scale.inside(values[method])]
        panels += [] if comparison.problem.truth is None else [losses[method]]
        name = style.text(method.title)
        for column, (low, middle, high) in enumerate(panels, start=1):
            shade = style.band(x, low, high, name, colour)
            shade.update(showlegend=False, legendgroup=name)
            marker = {"symbol": shape, "size": 8, "maxdisplayed": 12}
            if len(x) > _PLACES // 4 and comparison.mixed:
                # Counted from the end, as a method that answers only there has just one point.
                shown = np.flatnonzero(np.isfinite(middle))[::-1][:: _PLACES // 12]
                marker = {"symbol": shape, "size": 8, "opacity": np.isin(range(len(x)), shown) * 1}
            median = style.line(x, middle, name, colour, mode="lines+markers", marker=marker)
            figure.add_traces([shade, median], rows=1, cols=column)


def _add_thesis(figure: go.Figure, results: list[ThesisResult], x: float | None = None) -> None:
    """Mark each of the thesis's mean losses at `x`, or else at the simulations that it took."""
    for (title, result, simulations), shape in zip(results, itertools.cycle(_THESIS_SHAPES)):
        figure.add_scatter(
            x=[x or simulations],
            y=[result.mean],
            error_y={"array": [result.standard_error], "color": style.NEXT, "thickness": 1.5},
            name=f"{title} (mean)",
            mode="markers",
            marker={"symbol": shape, "size": 12, "color": style.NEXT},
            cliponaxis=False,
            row=1,
            col=2,
        )
