"""The same distribution as the target, by the two-sample Kolmogorov-Smirnov test."""

from dataclasses import dataclass

import numpy as np
from scipy.special import kolmogorov

from abm_core.arrays import Floats
from abm_core.shapes import SHAPES
from calibration.problem import Problem
from calibration.regions.criteria.base import Criterion, Measured, measure_series
from calibration.settings import setting

_SHORTEST = 20
_WANDERING = 0.04  # a step's variance over the series': an autocorrelation of 0.98


@dataclass(frozen=True, kw_only=True)
class SameDistribution(Criterion):
    name = "ks"
    title = "Distributed like the target"
    summary = (
        "A point counts if a Kolmogorov-Smirnov test cannot tell its values from the target's. "
        "The p-value is the median over repetitions, and the least over fitted outputs."
    )
    measures = ("p_value",)

    level: float = setting(0.05, "Least p-value", limits=(1e-12, 1))

    def unsuitable(self, problem: Problem) -> str:
        if problem.shape not in ("series", "sample"):
            return (
                "The Kolmogorov-Smirnov test compares distributions, and the target is "
                f"{SHAPES[problem.shape]}: use a criterion on the fitness."
            )
        target = problem.experiment.target
        if min(target.shape[1], problem.length) < _SHORTEST:
            return f"The Kolmogorov-Smirnov test needs {_SHORTEST} values a series: use more."
        if problem.shape == "sample":
            return ""
        longest = max(problem.experiment.units, key=np.size)
        with np.errstate(all="ignore"):
            steps = np.diff(longest, axis=1).var(axis=1) / longest.var(axis=1)
        if (np.median(steps, axis=0) < _WANDERING).any():
            return (
                "The target trends or wanders, so it has no one distribution for the "
                "Kolmogorov-Smirnov test: use its changes, or another criterion."
            )
        return ""

    def measure(self, problem: Problem, points: Floats) -> Measured:
        target = np.sort(problem.experiment.target.swapaxes(1, 2))

        def statistic(series: Floats) -> Floats:
            simulated = np.sort(series.swapaxes(1, 2))
            against = np.broadcast_to(target, (len(simulated), *target.shape[1:]))
            chances = [list(map(p_value, *pair)) for pair in zip(simulated, against, strict=True)]
            return np.median(chances, axis=0).min(keepdims=True)

        return measure_series(problem, points, list(problem.experiment.outputs), statistic)

    def margins(self, values: Floats, first: Floats) -> Floats:
        return np.log(np.maximum(values[:, 0], 1e-300) / self.level)

    def in_words(self, first: Floats) -> str:
        return f"a Kolmogorov-Smirnov p-value of at least {self.level:.4g} against the target"


def p_value(one: Floats, other: Floats) -> float:
    """The large-sample p-value of two sorted samples, at a fraction of `ks_2samp`'s cost."""
    both, n, m = np.concatenate([one, other]), len(one), len(other)
    gaps = np.searchsorted(one, both, "right") / n - np.searchsorted(other, both, "right") / m
    return float(kolmogorov(np.sqrt(n * m / (n + m)) * np.abs(gaps).max()))
