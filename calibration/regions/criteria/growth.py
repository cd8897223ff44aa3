"""Sustained growth, alone or with fat tails in the growth rates."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import gammaln

from abm_core.arrays import Floats
from abm_core.errors import known_name
from abm_core.shapes import SHAPES
from calibration.problem import Problem
from calibration.regions.criteria.base import Criterion, Measured, measure_series
from calibration.settings import setting

_SHORTEST = 20
_SHAPES = np.geomspace(0.125, 8, 19)
_RATE = "growth"  # in the name of an output that is a growth rate already
_NOT_POSITIVE = "the level was not always above 0, so it has no growth rate"


@dataclass(frozen=True, kw_only=True)
class SustainedGrowth(Criterion):
    name = "growth-only"
    title = "Sustained growth"
    summary = "A point counts if it grows fast enough on average."
    measures: ClassVar[tuple[str, ...]] = ("growth",)

    growth: float = setting(0.02, "Least growth a period", limits=(-10, 10))
    output: tuple[str, ...] = setting(
        (), "Output", f"One with '{_RATE}' in its name is a rate, and any other a level."
    )

    def unsuitable(self, problem: Problem) -> str:
        if problem.shape not in ("series", "path"):
            return (
                f"Growth needs values in order of time, and the target is {SHAPES[problem.shape]}: "
                "use a criterion on the fitness."
            )
        if len(self.output) > 1:
            return "Growth is measured on one output: name only one."
        if problem.length < _SHORTEST:
            return f"Growth needs {_SHORTEST} values a series: raise the length."
        if self._output(problem) is None:
            return (
                f"Growth needs an output with '{_RATE}' in its name, or a level that stays above "
                "0, and this problem has neither."
            )
        return ""

    def measure(self, problem: Problem, points: Floats) -> Measured:
        output = self._output(problem) or 0
        is_rate = _RATE in problem.model.outputs[output].name.lower()

        def statistic(series: Floats) -> Floats:
            rates = series[..., 0] if is_rate else np.diff(np.log(series[..., 0]))
            return self._of_rates(rates)

        return measure_series(problem, points, [output], statistic, _NOT_POSITIVE)

    def margins(self, values: Floats, first: Floats) -> Floats:
        return (values[:, 0] - self.growth) / max(abs(self.growth), 0.005)

    def in_words(self, first: Floats) -> str:
        return f"growth of at least {100 * self.growth:.4g}% a period"

    def _of_rates(self, rates: Floats) -> Floats:
        return np.array([rates.mean()])

    def _output(self, problem: Problem) -> int | None:
        names, fitted = [each.name for each in problem.model.outputs], problem.experiment.outputs
        if self.output:
            return names.index(known_name("output", self.output[0], names))
        for index in (*fitted, *range(len(names))):
            if _RATE in names[index].lower():
                return index
        positive = (problem.experiment.target > 0).all(axis=(0, 1))
        return fitted[int(positive.argmax())] if positive.any() else None


@dataclass(frozen=True, kw_only=True)
class FatTailedGrowth(SustainedGrowth):
    name = "growth"
    title = "Growth with fat tails"
    summary = (
        "A point counts if it grows fast enough on average, and its growth rates have fat tails: "
        "a Subbotin shape of 2 is a normal law, and 1 a Laplace."
    )
    measures = ("growth", "shape")

    shape: float = setting(1.0, "Largest Subbotin shape", limits=(_SHAPES[0], _SHAPES[-1]))

    def margins(self, values: Floats, first: Floats) -> Floats:
        return np.minimum(super().margins(values, first), 2 * np.log(self.shape / values[:, 1]))

    def in_words(self, first: Floats) -> str:
        return f"{super().in_words(first)} and a Subbotin shape of at most {self.shape:.4g}"

    def _of_rates(self, rates: Floats) -> Floats:
        return np.array([rates.mean(), np.median(subbotin_shape(rates))])


def subbotin_shape(samples: Floats) -> Floats:
    """The likeliest shape of each row, about its median. A constant row has no tails at all."""
    gaps = np.abs(samples - np.median(samples, axis=1, keepdims=True))
    widest = gaps.max(axis=1, keepdims=True)
    logs = np.log(np.maximum(gaps / np.where(widest > 0, widest, 1), 1e-30))
    # The log likelihood of a value, with the scale at its best for each shape.
    b = _SHAPES[:, None]
    means = np.array([np.exp(shape * logs).mean(axis=1) for shape in _SHAPES])
    profile = -gammaln(1 + 1 / b) - (1 + np.log(b * means)) / b
    peak = np.clip(profile.argmax(axis=0), 1, len(_SHAPES) - 2)
    left, middle, right = (profile[peak + step, np.arange(len(peak))] for step in (-1, 0, 1))
    shift = np.clip((right - left) / np.maximum(2 * (2 * middle - left - right), 1e-12), -1, 1)
    shapes = np.clip(_SHAPES[peak] * (_SHAPES[1] / _SHAPES[0]) ** shift, _SHAPES[0], _SHAPES[-1])
    return np.where(widest[:, 0] > 0, shapes, _SHAPES[-1])
