"""Functions to learn: made-up ones, and slices of a real model's fitness."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from abm_core import InputError, Parameter
from abm_core.arrays import Flags, Floats
from calibration.emulators.warp import Warp
from calibration.objectives.evaluation import all_failed
from calibration.problem import Problem
from calibration.problem.space import Space
from calibration.problem.timing import seconds_per_point
from calibration.search.designs import Sobol
from calibration.surfaces import grid_points

_FINEST = {1: 201, 2: 41}
_COARSEST = {1: 11, 2: 6}
_USUAL_SECONDS, _MOST_SECONDS = 3.0, 30.0
_X, _X1, _X2 = (Parameter(name, 0, 1, 0.5) for name in ("x", "x₁", "x₂"))


@dataclass(frozen=True, eq=False)
class Landscape:
    """A function of one or two parameters. It takes rows on the unit cube, and may give NaN."""

    title: str
    parameters: tuple[Parameter, ...]
    function: Callable[[Floats], Floats]
    quantity: str = "f"
    simulated: Floats | None = None  # `truth`, if it is already known, perhaps more coarsely
    feasible: Callable[[Floats], Flags] | None = None  # a model's constraint, on the unit cube

    @property
    def dimension(self) -> int:
        """The number of parameters."""
        return len(self.parameters)

    @cached_property
    def grid(self) -> Floats:
        """The rows at which a GP is drawn."""
        return _unit_grid(self.dimension, _FINEST[self.dimension])

    @cached_property
    def truth(self) -> Floats:
        """The function on its own grid, with an axis for each parameter."""
        return self.on_grid(self.function(self.grid)) if self.simulated is None else self.simulated

    @cached_property
    def centre(self) -> float:
        """The function's mean, which a lesson's GP expects before it has seen anything."""
        return float(np.nanmean(self.truth))

    @cached_property
    def spread(self) -> float:
        """The function's standard deviation: the unit of a lesson's signal and noise."""
        return float(np.nanstd(self.truth)) or 1.0

    @property
    def lowest(self) -> Floats:
        """The best point of the true grid, on the unit cube."""
        cell = np.unravel_index(np.nanargmin(self.truth), self.truth.shape)
        return np.array(cell) / (len(self.truth) - 1)

    def axes(self, values: Floats) -> list[Floats]:
        """The axes, in natural units, of values on a grid."""
        return [np.linspace(each.low, each.high, len(values)) for each in self.parameters]

    def on_grid(self, values: Floats) -> Floats:
        """Give values at the rows of `grid` an axis for each parameter."""
        return values.reshape((_FINEST[self.dimension],) * self.dimension)

    def natural(self, points: Floats) -> Floats:
        """Scale rows from the unit cube."""
        return Space(self.parameters).from_unit(points)

    def unit(self, point: Floats) -> Floats:
        """Scale a point to the unit cube, and keep it there."""
        return np.clip(Space(self.parameters).to_unit(point), 0, 1)

    def ruled_out(self, points: Floats) -> Flags:
        """(n,) whether a model's constraint forbids each row, so that it is not simulated."""
        return np.zeros(len(points), bool) if self.feasible is None else ~self.feasible(points)

    @cached_property
    def ruled_out_of_truth(self) -> Flags:
        """The same for each cell of `truth`."""
        return self.ruled_out(_unit_grid(self.dimension, len(self.truth))).reshape(self.truth.shape)

    def observe(self, points: Floats, noise: float = 0.0) -> Floats:
        """Measure the function. The n-th measurement always has the same error."""
        errors = measurement_errors(len(points))
        return np.array([self._at(tuple(point)) for point in points]) + noise * self.spread * errors

    @cached_property
    def _at(self) -> Callable[[tuple[float, ...]], float]:
        return lru_cache(maxsize=4096)(lambda point: float(self.function(np.array([point]))[0]))


def measurement_errors(count: int) -> Floats:
    """The standard normal errors of the first measurements."""
    return np.random.default_rng(0).standard_normal(count)


def _unit_grid(dimension: int, side: int) -> Floats:
    return grid_points([np.linspace(0, 1, side)] * dimension, range(dimension), np.zeros(dimension))


def _dip(x: Floats, at: float, width: float) -> Floats:
    return -np.exp(-0.5 * ((x - at) / width) ** 2)


def _curve(title: str, function: Callable[[Floats], Floats]) -> Landscape:
    return Landscape(title, (_X,), lambda points: function(points[:, 0]))


def _branin(points: Floats) -> Floats:
    u, v = 15 * points[:, 0] - 5, 15 * points[:, 1]
    valley = v - 5.1 * u**2 / (4 * math.pi**2) + 5 * u / math.pi - 6
    return np.log10(valley**2 + 10 * (1 - 1 / (8 * math.pi)) * np.cos(u) + 10)


def _furrows(points: Floats) -> Floats:
    return np.sin(13 * points[:, 0]) + 0.8 * points[:, 0] + 2.5 * (points[:, 1] - 0.35) ** 2


BLANK = _curve("None: draw freely", np.zeros_like)

TEST_FUNCTIONS = {
    "hills": _curve("Rolling hills", lambda x: np.sin(14 * x) * (0.4 + x) + 0.5 * np.cos(5 * x)),
    "trap": _curve("Two valleys", lambda x: 1 + 1.1 * _dip(x, 0.22, 0.09) + 2 * _dip(x, 0.8, 0.07)),
    "needle": _curve("A narrow well", lambda x: 3 * (x - 0.4) ** 2 + 1.3 * _dip(x, 0.7, 0.04)),
    "cliff": _curve("A cliff", lambda x: np.where(x < 0.55, 1 - x, 2 * x - 2.1)),
    "branin": Landscape("Branin (2D)", (_X1, _X2), _branin, "log₁₀ f"),
    "furrows": Landscape("Furrows (2D)", (_X1, _X2), _furrows),
}


def spread_points(dimension: int, count: int) -> Floats:
    """Some points to start from."""
    return np.array([Sobol().point(index, count, dimension, 0) for index in range(count)]).round(3)


@lru_cache(maxsize=32)
def mystery(number: int) -> Landscape:
    """A smooth random curve, the same for the same number."""
    rng = np.random.default_rng(number)
    frequencies, phases = rng.uniform(4, 30, 12), rng.uniform(0, 2 * math.pi, 12)
    return _curve(
        "Hidden",
        lambda x: np.cos(np.outer(x, frequencies) + phases).sum(axis=1) / math.sqrt(6),
    )


def ordered(problem: Problem) -> list[Parameter]:
    """The free parameters along which a GP can be drawn: all but the choices."""
    return [each for each in problem.parameters if not each.choices]


def _as_the_gp_sees(parameter: Parameter) -> Parameter:
    """A real, linear axis over the same unit interval, which says what it stands for."""
    low, high = parameter.low - parameter.integer / 2, parameter.high + parameter.integer / 2
    symbol, meaning = parameter.symbol or parameter.name, parameter.meaning
    if parameter.scale == "log":
        low, high, symbol = math.log10(low), math.log10(high), f"log₁₀ {symbol}"
    if parameter.integer:
        meaning = f"{meaning}, rounded" if meaning else "rounded"
    return Parameter(parameter.name, low, high, low, symbol, meaning)


@lru_cache(maxsize=16)
def fitness_landscape(problem: Problem, dimension: int) -> Landscape:
    """The log of a problem's fitness over its first free parameters, the others held."""
    if len(along := ordered(problem)[:dimension]) < dimension:
        needed = ("a free parameter", "two free parameters")[dimension - 1]
        unlike = ", other than choices" if problem.space.unordered.any() else ""
        raise InputError(f"This picture needs {needed}{unlike}: free another in the sidebar.")
    sliced = problem.replace(free=[each.name for each in along])
    seconds = seconds_per_point(problem)
    if _COARSEST[dimension] ** dimension * seconds > _MOST_SECONDS:
        raise InputError("This model is too slow for a lesson: choose a test function instead.")
    affordable = (_USUAL_SECONDS / seconds) ** (1 / dimension)
    side = int(np.clip(affordable, _COARSEST[dimension], _FINEST[dimension]))
    result = sliced.evaluate(sliced.from_unit(_unit_grid(dimension, side)))
    if result.failed.all():
        raise all_failed(result.failures.values())
    known = np.sort(result.values[~result.failed])
    # A small shift keeps the pit at an exact 0 from dwarfing everything else.
    floor = known[len(known) // 50]
    warp = Warp.suited_to(known + floor if known[0] >= 0 else known)

    def warped(values: Floats) -> Floats:
        return warp.forward(values + floor if known[0] >= 0 else values) / math.log(10)

    def function(points: Floats) -> Floats:
        return warped(sliced.evaluate(sliced.from_unit(points)).values)

    def feasible(points: Floats) -> Flags:
        return sliced.feasible(sliced.from_unit(points))

    parameters = tuple(map(_as_the_gp_sees, along))
    truth = warped(result.values).reshape((side,) * dimension)
    return Landscape(problem.model.title, parameters, function, "log₁₀ fitness", truth, feasible)
