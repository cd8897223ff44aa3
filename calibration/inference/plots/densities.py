"""Draws as something to plot: a density on each parameter's scale, or the mass of each value."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter

from abm_core import Parameter
from abm_core.arrays import Floats
from calibration.inference.draws import Draws
from calibration.inference.priors import Prior

Span = tuple[float, float]
_MOST_BARS = 40


def scaled(parameter: Parameter, values: Sequence[float] | Floats) -> Floats:
    """Values as distances along the parameter's axis."""
    return np.log(values) if parameter.scale == "log" else np.asarray(values, dtype=float)


def unscaled(parameter: Parameter, places: Sequence[float] | Floats) -> Floats:
    """The inverse of `scaled`."""
    return np.exp(places) if parameter.scale == "log" else np.asarray(places, dtype=float)


def span_of(prior: Prior, posteriors: Sequence[Draws], column: int) -> Span:
    """The draws and the truth with room around them, within the bounds."""
    parameter, bounds = prior.problem.parameters[column], prior.problem.bounds[column]
    if parameter.choices or not posteriors:
        return bounds[0], bounds[1]
    ends = [end for draws in posteriors for end in draws.interval[column]]
    if prior.problem.truth is not None:
        ends.append(prior.problem.truth[column])
    places = scaled(parameter, np.clip(ends, *bounds))
    room = max(0.8 * np.ptp(places), 1e-4 * np.ptp(scaled(parameter, bounds)))
    span = unscaled(parameter, [places.min() - room, places.max() + room])
    if parameter.integer:
        span = np.round(span) + np.array([-2, 2])
    low, high = np.clip(span, *bounds)
    return low, high


def has_bars(parameter: Parameter, span: Span) -> bool:
    """Whether each value is drawn on its own."""
    return bool(parameter.choices) or (parameter.integer and span[1] - span[0] < _MOST_BARS)


def masses(draws: Draws, column: int, values: Floats) -> Floats:
    """The probability of each of a discrete parameter's values."""
    return draws.weights @ (draws.points[:, column, None] == values)


def jittered(parameters: Sequence[Parameter], points: Floats, reach: float = 0.3) -> Floats:
    """Spread discrete values within their cells, so that dots do not hide each other."""
    discrete = np.array([each.discrete for each in parameters])
    return points + discrete * np.random.default_rng(0).uniform(-reach, reach, points.shape)


def smoothed(
    parameters: Sequence[Parameter], draws: Draws, columns: list[int], spans: list[Span], bins: int
) -> tuple[list[Floats], Floats]:
    """A histogram on the axes' scales, blurred by Scott's rule and reflected at its edges.

    Its grid is in natural units.
    """
    own = [parameters[column] for column in columns]
    points = jittered(own, draws.points[:, columns], 0.5)
    places = np.column_stack([scaled(p, values) for p, values in zip(own, points.T, strict=True)])
    ranges = [tuple(scaled(p, span)) for p, span in zip(own, spans, strict=True)]
    counts, edges = np.histogramdd(places, bins, ranges, weights=draws.weights)
    widths = np.array([each[1] - each[0] for each in edges])
    size = min(1 / np.square(draws.weights).sum(), max(50, 4 * draws.effective_size.min()))
    blur = 0.8 * Draws(places, draws.weights).sd * size ** (-1 / (4 + len(columns))) / widths
    density = gaussian_filter(counts, np.clip(blur, 0.8, bins / 8)) / widths.prod()
    middles = ((each[1:] + each[:-1]) / 2 for each in edges)
    return [unscaled(p, middle) for p, middle in zip(own, middles, strict=True)], density


def prior_curve(prior: Prior, column: int, span: Span) -> tuple[Floats, Floats]:
    """Values, and the prior's mass at each or its density along the axis."""
    problem, parameter = prior.problem, prior.problem.parameters[column]
    bars = has_bars(parameter, span)
    low, high = scaled(parameter, span)
    x = unscaled(parameter, np.linspace(low, high, 102)[1:-1])
    x = np.arange(span[0], span[1] + 1) if bars else x
    if not problem.model.constrained:
        stretch = x if parameter.scale == "log" and not bars else 1
        return x, prior.marginal(column, x) * stretch
    points = prior.feasible_part[0]
    draws = Draws(points, np.full(len(points), 1 / len(points)))
    if bars:
        return x, masses(draws, column, x)
    whole = parameter.low, parameter.high
    (grid,), density = smoothed(problem.parameters, draws, [column], [whole], 100)
    return x, np.interp(x, grid, density)
