"""How often each posterior method's 95% intervals hold a truth that is drawn from the prior.

Set FITSCAPE_TARGETS to a multiple of the usual numbers of targets, such as 5 or 0.2.
"""

import math
import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numba import njit

from abm_core import Model, Output, Parameter, Simulation
from abm_core.arrays import Floats
from benchmarks.table import Table
from calibration import Posterior, Problem
from calibration.inference.priors import Prior

_HEADER = ["Problem", "Method", "Targets", "Covered", "Width", "Warned", "Covered, if not warned"]


@njit
def _garch(alpha: float, beta: float, shocks: Floats) -> Floats:
    values, variance = np.empty(len(shocks)), 0.1 / (1 - alpha - beta)
    for step, shock in enumerate(shocks):
        values[step] = math.sqrt(variance) * shock
        variance = 0.1 + alpha * values[step] ** 2 + beta * variance
    return values


class Garch(Model):
    """GARCH(1, 1), held to where its variance is finite."""

    name = title = "garch"
    parameters = (Parameter("alpha", 0, 0.5, 0.1), Parameter("beta", 0, 1, 0.8))
    outputs = (Output("x"),)
    constrained = True

    def feasible(self, points: Floats) -> np.ndarray:
        return points.sum(axis=1) < 0.99

    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        shocks = [np.random.default_rng(seed).standard_normal(burn_in + length) for seed in seeds]
        runs = np.array([[_garch(a, b, each) for each in shocks] for a, b in points.tolist()])
        return Simulation(runs[:, :, burn_in:, None])


class Incomes(Model):
    """A log-normal sample, whose moments are far from normal."""

    name = title = "incomes"
    parameters = (Parameter("median", 0.1, 10, 1, scale="log"), Parameter("sigma", 0.1, 1.5, 0.7))
    outputs = (Output("x"),)
    target_shape = "sample"

    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        shocks = np.array([np.random.default_rng(s).standard_normal((length, 1)) for s in seeds])
        median, sigma = points.T[..., None, None, None]
        return Simulation(median * np.exp(sigma * shocks))


def _problem(model: Any, free: str, length: int, **more: Any) -> Callable[[], Problem]:
    return lambda: Problem.quietly(model, free=free, length=length, noise="independent", **more)


PROBLEMS = {
    "ar1": _problem("ar1", "all", 300),
    "franke-westerhoff": _problem("franke-westerhoff", "alpha_0,sigma_c", 1000),
    "garch": _problem(Garch(), "all", 500),
    "incomes": _problem(Incomes(), "all", 200),
    "buckets": _problem("buckets", "D1,D3", 60, objective="sse"),
}
# The methods that train once have more targets, as each further one costs them little.
_RANDOM = ("ar1", "franke-westerhoff", "garch", "incomes")
TARGETS = {
    "neural": dict.fromkeys(_RANDOM, 400),
    "synthetic-likelihood": dict(zip(_RANDOM, (20, 30, 10, 40), strict=True)),
    "abc-smc": {"franke-westerhoff": 10},
    "mcmc": {"franke-westerhoff": 6},
    "emulated": {"franke-westerhoff": 6},
    "begrs": {"ar1": 6},
    "basis-emulator": {"buckets": 20},
}


def run() -> list[Table]:
    scale = float(os.environ.get("FITSCAPE_TARGETS", 1))
    rows = [
        row(name, method, math.ceil(scale * count))
        for method, counts in TARGETS.items()
        for name, count in counts.items()
    ]
    caption = "Default settings. A width is the median share of a range, on the parameter's scale."
    return [Table(caption, _HEADER, rows)]


def row(name: str, method: str, count: int, budget: int | None = None) -> list[str]:
    """Count over the first so many targets of a problem, which are the same for every method."""
    first, held, widths, warned = PROBLEMS[name](), [], [], []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(1, count + 1):
            truth = Prior.of(first).sample(1, np.random.default_rng(seed))[0]
            problem = first.replace(fixed=first.space.named(truth), seed=seed)
            posterior = Posterior(problem, method, budget, seed)
            posterior.folder = Path(folder)
            if (draws := posterior.finish().draws) is None:
                raise RuntimeError(f"{method} has no draws on target {seed} of {name}.")
            low, high = draws.interval.T
            held.append((low <= truth) & (truth <= high))
            widths.append(problem.to_unit(high) - problem.to_unit(low))
            warned.append(bool(draws.warnings))
    silent = np.array(held)[~np.array(warned)]
    return [
        f"`{name}`",
        f"`{method}`",
        str(count),
        _shares(np.array(held)),
        ", ".join(f"{width:.2f}" for width in np.median(widths, axis=0)),
        str(sum(warned)),
        _shares(silent) if len(silent) else "-",
    ]


def _shares(held: np.ndarray) -> str:
    return ", ".join(f"{share:.0%}" for share in held.mean(axis=0))
