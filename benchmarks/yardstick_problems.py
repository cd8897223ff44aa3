"""The problems on which intervals and tests are measured. Five have models of their own here."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from abm_core import Model, Output, Parameter, Simulation
from abm_core.arrays import Floats
from abm_core.lane_model import LaneModel
from abm_core.moment_kernels import kernel
from calibration import Problem


@kernel
def _garch(theta: Floats, state: Floats, noise: Floats, out: Floats) -> None:
    for step in range(len(noise)):
        for lane in range(theta.shape[1]):
            variance = 0.1 + state[0, lane]
            out[step, lane] = value = math.sqrt(variance) * noise[step, 0]
            state[0, lane] = theta[0, lane] * value * value + theta[1, lane] * variance


@kernel
def _logistic(theta: Floats, state: Floats, noise: Floats, out: Floats) -> None:
    for step in range(len(noise)):
        for lane in range(theta.shape[1]):
            size = min(max(state[0, lane] + 0.002 * noise[step, 0], 0.01), 0.99)
            state[0, lane] = theta[0, lane] * size * (1 - size)
            out[step, lane] = state[0, lane] + theta[1, lane] * noise[step, 1]


class Garch(LaneModel):
    """GARCH(1, 1), up to a persistence of 0.95."""

    name = title = "garch"
    parameters = (Parameter("alpha", 0.02, 0.3, 0.1), Parameter("beta", 0.1, 0.65, 0.5))
    outputs, target_shape = (Output("return"),), "series"
    advance, states, shocks = _garch, 1, 1


class Logistic(LaneModel):
    """The logistic map where it is chaotic, slightly disturbed and seen with error."""

    name = title = "logistic"
    parameters = (Parameter("growth", 3.6, 4, 3.8), Parameter("error", 0.02, 0.3, 0.1))
    outputs, target_shape = (Output("size"),), "series"
    advance, states, shocks = _logistic, 1, 2


class Vectorised(Model):
    """A rule that turns two columns (points, 1, 1) and normal shocks (seeds, steps) into values."""

    outputs = (Output("x"),)

    def __init__(self, rule: Callable[..., Floats], shape: str, *parameters: Parameter) -> None:
        self.name = self.title = rule.__name__.strip("_")
        self._rule, self.target_shape, self.parameters = rule, shape, parameters
        self._shocks: dict[tuple[int, int], Floats] = {}

    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        if len(self._shocks) > 5000:
            self._shocks.clear()
        for seed in seeds:
            if (seed, length) not in self._shocks:
                self._shocks[seed, length] = np.random.default_rng(seed).standard_normal(length)
        shocks = np.array([self._shocks[seed, length] for seed in seeds])
        return Simulation(self._rule(*points.T[..., None, None], shocks)[..., None])


def _diffusion(rate: Floats, market: Floats, shocks: Floats) -> Floats:
    """Logistic adoption whose growth is shocked, so that chance events last."""
    size, sizes = np.full((len(rate), len(shocks), 1), 5.0), []
    for shock in shocks.T[..., None]:
        sizes.append(size := size * np.exp(rate * (1 - size / market) + 0.05 * shock))
    return np.concatenate(sizes, axis=-1)


def _lifetimes(scale: Floats, shape: Floats, shocks: Floats) -> Floats:
    """Weibull's law."""
    return scale * (-special.log_ndtr(shocks)) ** (1 / shape)


def _incomes(spread: Floats, floor: Floats, shocks: Floats) -> Floats:
    """Log-normal earnings, topped up to a guaranteed minimum."""
    return np.maximum(np.exp(spread * shocks), floor)


def problems() -> dict[str, Problem]:
    """Each with a target that only lends its layout to the simulated ones."""
    series = {"length": 1000, "noise": "independent"}
    rates = Parameter("rate", 0.1, 0.6, 0.3), Parameter("market", 50, 500, 200)
    laws = Parameter("scale", 0.1, 10, 1, scale="log"), Parameter("shape", 0.7, 3, 1.5)
    welfare = Parameter("spread", 0.4, 1.2, 0.7), Parameter("floor", 0.2, 0.9, 0.5)
    published = {"gini": (0.36, 0.01), "top_10": (0.27, 0.01), "quantile_10": (0.5, 0.03)}
    published |= {"mean": (1.3, 0.05)}
    return {
        "ar1": Problem.quietly("ar1", **series),
        "franke-westerhoff": Problem.quietly(
            "franke-westerhoff", free="alpha_0,sigma_c", length=4000, noise="independent"
        ),
        "brock-hommes": Problem.quietly("brock-hommes", free="g2,b2", **series),
        "chaotic-map": Problem.quietly(Logistic(), burn_in=50, **series),
        "noisy-path": Problem.quietly(Vectorised(_diffusion, "path", *rates), length=40),
        "sample": Problem.quietly(
            Vectorised(_lifetimes, "sample", *laws), length=300, noise="independent"
        ),
        "garch": Problem.quietly(Garch(), burn_in=50, **series),
        "numbers": Problem.quietly(
            Vectorised(_incomes, "sample", *welfare), targets=published, length=500
        ),
    }
