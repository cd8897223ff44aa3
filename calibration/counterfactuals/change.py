"""The parameter that is changed, and the values that it is given."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from abm_core import InputError, Parameter
from abm_core.arrays import Floats
from abm_core.errors import finite_number, quoted, whole_number
from calibration.problem import Problem
from calibration.settings import as_text

USUAL_VALUES, MOST_VALUES = 7, 101
_REACH = 0.25  # of the range, to each side of the present value


@dataclass(frozen=True)
class Change:
    """One parameter, and its new values as numbers, rising.

    Attributes:
        present: its value before the change: the estimate, if it is free.
    """

    parameter: Parameter
    values: tuple[float, ...]
    present: float

    @classmethod
    def of(
        cls, problem: Problem, point: Floats, name: str | None = None, values: object = None
    ) -> "Change":
        """Read a user's choices, as `what_if` takes them. `point` (d,) is the estimate."""
        model = problem.model
        parameter = model.parameter(usual_parameter(problem) if name is None else name)
        if len(parameter.choices) == 1:
            raise InputError(f"{quoted(parameter.name)} has only one value: change another.")
        (low, high), scale = problem.ranges[parameter.name], problem.scales[parameter.name]
        parameter = replace(parameter, low=low, high=high, scale=scale)
        present = float(problem.complete(point)[0, model.names.index(parameter.name)])
        numbers = _around(parameter, present) if values is None else _read(parameter, values)
        if not 0 < len(distinct := sorted(set(numbers))) <= MOST_VALUES:
            raise InputError(f"Give from 1 to {MOST_VALUES} values, not {len(distinct):,}.")
        if min(distinct[0], present) <= 0:
            parameter = replace(parameter, scale="linear")
        return cls(parameter, tuple(distinct), present)

    @property
    def furthest(self) -> int:
        """The place of the value that is furthest from the present one; of two, the higher."""
        values, present = np.array(self.values), self.present
        if self.parameter.choices:
            return int((values != present).argmax())
        gaps = np.abs(
            np.log(values / present) if self.parameter.scale == "log" else values - present
        )
        return int(np.flatnonzero(gaps >= 0.95 * gaps.max())[-1])

    @property
    def text(self) -> str:
        """The values, as a flag or a link gives them."""
        return ",".join(as_text(self.parameter.value(number)) for number in self.values)


def changeable(problem: Problem) -> list[Parameter]:
    """The parameters that have another value to take."""
    return [each for each in problem.model.parameters if len(each.choices) != 1]


def usual_parameter(problem: Problem) -> str:
    """The model's own choice, or else one that was not estimated, as a policy seldom is."""
    model = problem.model
    declared = model.usual_change or (model.accounts.policy if model.accounts else "")
    held = (name for name in model.variable if name not in problem.free)
    return declared or next(held, problem.free[0])


def _read(parameter: Parameter, given: object) -> list[float]:
    if isinstance(given, str):
        if given in map(str, parameter.choices):
            return [parameter.number(given)]
        if ":" in given and not parameter.choices:
            return _read_sweep(parameter, given)
        given = [piece.strip() for piece in given.split(",")]
    if isinstance(given, np.ndarray):
        given = given.ravel().tolist()
    return [parameter.number(each) for each in (given if isinstance(given, Iterable) else [given])]


def _read_sweep(parameter: Parameter, text: str) -> list[float]:
    if len(pieces := text.split(":")) > 3:
        raise InputError(
            f"Cannot read the sweep {quoted(text)}: write low:high, or low:high:count."
        )
    low, high = (finite_number("an end of the sweep", end) for end in pieces[:2])
    count = whole_number("the sweep's count", (*pieces, USUAL_VALUES)[2], 2, MOST_VALUES)
    if not math.isfinite(high - low):
        raise InputError(f"The sweep {quoted(text)} is too wide: bring its ends nearer.")
    return _spread(parameter, low, high, count)


def _spread(parameter: Parameter, low: float, high: float, count: int) -> list[float]:
    spaced = np.geomspace if parameter.scale == "log" and min(low, high) > 0 else np.linspace
    values = spaced(low, high, count).tolist()
    return [float(round(each) if parameter.integer else f"{each:.12g}") for each in values]


def _around(parameter: Parameter, present: float) -> list[float]:
    """Every choice, or round values to each side of the present one and within the bounds."""
    if parameter.choices:
        return list(map(float, range(len(parameter.choices))))
    low, high = min(parameter.low, present), max(parameter.high, present)
    steps = np.arange(USUAL_VALUES) - USUAL_VALUES // 2
    if parameter.scale == "log" and low > 0:
        values = present * (high / low) ** (_REACH * steps / steps[-1])
        values = np.array([float(f"{each:.2g}") for each in values])
    else:
        reach = _REACH * (parameter.high - parameter.low)
        if parameter.constant:
            reach, low, high = abs(present) / 2 or 1, 0 if present >= 0 else -math.inf, math.inf
        elif low >= 0 and 0 < present < reach / 2:  # a small value in a wide range
            reach = 0.75 * present
        step = _round_step(reach / steps[-1])
        step = max(round(step), 1) if parameter.integer else step
        values = np.array([float(f"{n * step:.12g}") for n in round(present / step) + steps])
    values = np.clip(values, low, high)
    return (np.round(values) if parameter.integer else values).tolist()


def _round_step(size: float) -> float:
    power = 10.0 ** math.floor(math.log10(size))
    return power * min((1, 2, 5, 10), key=lambda lead: abs(math.log(lead * power / size)))
