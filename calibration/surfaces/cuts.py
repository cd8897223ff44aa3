"""Where to cut a surface of many parameters: its minima, its directions and its telling pair."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats
from abm_core.seeds import Stream, generator
from calibration.problem import Problem
from calibration.problem.descent import best_of_design, descend, step_cost, usual_steps
from calibration.problem.sampling import sobol_points

_DESIGN, _STARTS = 24, 8  # blind points for each parameter, and descents from the best
_APART = 0.1  # of the box, between two minima
_STEP = 0.01
_WALKS, _STRIDE = 8, 0.25  # for the elementary effects
_BEYOND = 0.25  # of the distance between two minima, at each end of the line


@dataclass(frozen=True, eq=False)
class Line:
    """The fitness along a straight line of the unit cube.

    Attributes:
        places: (n,) distances from the line's origin, as shares of a range.
        points, values: (n, d) in natural units, and (n,).
        direction: (d,) of length 1.
        marks: the places of the points that define it.
    """

    title: str
    places: Floats
    points: Floats
    values: Floats
    direction: Floats
    marks: tuple[float, ...]


def minima_cost(problem: Problem) -> int:
    """About how many evaluations `finding_minima` takes."""
    return _DESIGN * problem.dimension + _STARTS * usual_steps(problem) * step_cost(problem)


def finding_minima(problem: Problem, start: Floats) -> Iterator[tuple[Floats, Floats]]:
    """Yield points (n, d) on the unit cube and their fitness, the lowest first, ever better.

    They descend from one given point, in natural units, and from the best of a blind design.
    """
    rng = generator(problem.seed, Stream.DESIGN, 3)
    best, _ = best_of_design(problem, _DESIGN * problem.dimension, _STARTS - 1, rng)
    starts = np.vstack([np.clip(problem.to_unit(start), 0, 1), best])
    for units, values in descend(problem, starts, usual_steps(problem)):
        order = np.argsort(values)[: np.count_nonzero(~np.isnan(values))]
        yield units[order], values[order]


def cutting(problem: Problem, through: Floats, points: int) -> Iterator[list[Line]]:
    """Yield the lines so far: the stiffest and flattest through a point, then between minima."""
    lines: list[Line] = []
    origin = np.clip(problem.to_unit(through), 0, 1)
    directions = principal_directions(problem, origin)
    for title, direction in zip(
        ("Stiffest", "Flattest"), directions[[0, -1] if len(directions) > 1 else []], strict=False
    ):
        lines.append(_line(problem, title, origin, direction, (-np.inf, np.inf), (0.0,), points))
        yield lines[:]
    for stage in finding_minima(problem, through):
        units = stage[0]
        yield lines[:]
    alike = ~((units != units[:1]) & problem.space.unordered).any(axis=1)  # no line joins choices
    distances = np.linalg.norm(units - units[:1], axis=1)
    for other in np.flatnonzero(alike & (distances > _APART))[:1]:
        length = float(distances[other])
        span, direction = (
            (-_BEYOND * length, (1 + _BEYOND) * length),
            (units[other] - units[0]) / length,
        )
        title = "Between two minima"
        lines.append(_line(problem, title, units[0], direction, span, (0.0, length), points))
    yield lines


def principal_directions(problem: Problem, unit: Floats) -> Floats:
    """(k, d) the axes of the fitness's curvature among the real parameters, the stiffest first.

    They come from the residuals' slopes, or from the default moments' if there are none. There are
    none where simulations fail.
    """
    real = np.eye(problem.dimension)[~problem.space.discrete]
    ends = np.clip([unit - _STEP * real, unit + _STEP * real], 0, 1)
    if not len(real) or (problem.objective.fits_path and not problem.objective.has_residuals):
        return real[:0]
    scorer = problem.prepare() if problem.objective.has_residuals else problem.moment_scorer()
    points = problem.from_unit(ends.reshape(-1, problem.dimension))
    if not problem.feasible(points).all():
        return real[:0]
    residuals = np.asarray(scorer.evaluate(problem.complete(points)).residuals)
    below, above = residuals.reshape(2, len(real), -1)
    slopes = (above - below) / (ends[1] - ends[0]).sum(axis=1, keepdims=True)
    if not (np.abs(slopes) < 1e100).all():
        return real[:0]
    axes = np.linalg.eigh(slopes @ slopes.T)[1].T[::-1] @ real
    return np.asarray(
        axes * np.sign(axes[np.arange(len(axes)), np.abs(axes).argmax(axis=1)])[:, None]
    )


def influence_cost(problem: Problem) -> int:
    """The evaluations that `by_influence` takes."""
    return _WALKS * (problem.dimension + 1)


def by_influence(problem: Problem) -> list[str]:
    """The free parameters, by how far a step in each moves the fitness anywhere in the box.

    These are Morris's (1991) elementary effects, on a scale that tames explosions.
    """
    dimension, rng = problem.dimension, generator(problem.seed, Stream.DESIGN, 4)
    bases = sobol_points(_WALKS, dimension, rng)
    strides = np.where(problem.space.discrete, 0.5, _STRIDE) * np.where(bases < 0.5, 1, -1)
    stepped = bases[:, None] + strides[:, None] * np.eye(dimension + 1, dimension, -1)
    values = problem.evaluate(problem.from_unit(stepped.reshape(-1, dimension))).values
    heights = np.arcsinh(values).reshape(_WALKS, -1)
    effects = np.nan_to_num(np.minimum(np.abs(heights[:, 1:] - heights[:, :1]), 3)).mean(axis=0)
    return [problem.free[column] for column in np.argsort(-effects, kind="stable")]


def _line(
    problem: Problem,
    title: str,
    origin: Floats,
    direction: Floats,
    span: tuple[float, float],
    marks: tuple[float, ...],
    points: int,
) -> Line:
    """Evaluate as much of a span as lies in the box."""
    moves = np.abs(direction) > 1e-9
    walls = np.sort((np.array([[0], [1]]) - origin[moves]) / direction[moves], axis=0)
    low, high = max(span[0], walls[0].max()), min(span[1], walls[1].min())
    places = np.union1d(np.linspace(low, high, points), marks)
    rows = problem.from_unit(origin + places[:, None] * direction)
    return Line(title, places, rows, problem.evaluate(rows).values, direction, marks)
