"""Five small models, unlike the built-in ones, on which searches are measured."""

import math
from typing import Any

from abm_core import Output, Parameter
from abm_core.rule_model import Numbers, RuleModel


def _parameters(**ranges: tuple[float, float]) -> tuple[Parameter, ...]:
    return tuple(Parameter(name, *ends, sum(ends) / 2) for name, ends in ranges.items())


class StochasticVolatility(RuleModel):
    """Returns whose log volatility is an autoregression, which a fall in price raises."""

    name = title = "stochastic-volatility"
    parameters = _parameters(level=(-1, 1), memory=(0, 0.98), turmoil=(0.02, 0.3), drift=(-1, 1))
    outputs, target_shape, start, shocks = (Output("return"),), "series", (0.0,), 2

    def step(theta: Any, state: Numbers, shocks: Numbers) -> Any:  # noqa: N805
        change = theta.drift + math.exp(theta.level + state[0]) * shocks[0]
        news = 0.8 * shocks[1] - 0.6 * shocks[0]
        return (theta.memory * state[0] + theta.turmoil * news,), change


class ThresholdAutoregression(RuleModel):
    """Two autoregressions, of which the last value picks one."""

    name = title = "threshold-ar"
    parameters = _parameters(
        below=(-0.9, 0.9), above=(-0.9, 0.9), threshold=(-1, 1), calm=(0.3, 2), wild=(0.3, 2)
    )
    outputs, target_shape, start, shocks = (Output("x"),), "series", (0.0,), 1

    def step(theta: Any, state: Numbers, shocks: Numbers) -> Any:  # noqa: N805
        if state[0] < theta.threshold:
            x = theta.below * state[0] + theta.calm * shocks[0]
        else:
            x = theta.above * state[0] + theta.wild * shocks[0]
        return (x,), x


class Herding(RuleModel):
    """Returns from the changing mood of Kirman's (1993) traders, and from news."""

    name = title = "herding"
    parameters = _parameters(independence=(0.001, 0.05), herding=(0.001, 0.05), news=(0.1, 2))
    outputs, target_shape, start, shocks = (Output("return"),), "series", (0.0,), 2

    def step(theta: Any, state: Numbers, shocks: Numbers) -> Any:  # noqa: N805
        talk = math.sqrt(2 * theta.herding * (1 - state[0] ** 2)) * shocks[0]
        mood = min(max((1 - 2 * theta.independence) * state[0] + talk, -1), 1)
        return (mood,), 10 * (mood - state[0]) + theta.news * shocks[1]


class PredatorPrey(RuleModel):
    """The logs of two populations, with crowding among the prey and a trickle of newcomers."""

    name = title = "predator-prey"
    parameters = _parameters(
        growth=(0.3, 1.5), attack=(0.2, 1), gain=(0.5, 1.5), death=(0.1, 0.4), noise=(0.02, 0.2)
    )
    outputs = (Output("prey"), Output("predators"))
    target_shape, start, shocks = "series", (0.5, 0.5), 2

    def step(theta: Any, state: Numbers, shocks: Numbers) -> Any:  # noqa: N805
        prey, predators = state
        rates = (
            theta.growth * (1 - prey) - theta.attack * predators,
            theta.gain * prey - theta.death,
        )
        sizes = [
            0.001 + size * math.exp(rate + theta.noise * shock)
            for size, rate, shock in zip(state, rates, shocks, strict=True)
        ]
        return sizes, [math.log(size) for size in sizes]


class AnimalSpirits(RuleModel):
    """Output and inflation, where forecasters switch to whichever of two rules has done better."""

    name = title = "animal-spirits"
    parameters = _parameters(
        choice=(0, 5),
        memory=(0, 0.9),
        forward=(0.2, 0.7),
        slope=(0.02, 0.3),
        taylor=(1.1, 2.5),
        demand=(0.2, 1),
        supply=(0.2, 1),
    )
    outputs = (Output("gap"), Output("inflation"))
    target_shape, start, shocks = "series", (0.0,) * 4, 2

    def step(theta: Any, state: Numbers, shocks: Numbers) -> Any:  # noqa: N805
        gap, earlier, inflation, edge = state
        edge = theta.memory * edge + (1 - theta.memory) * (gap**2 - (gap - earlier) ** 2)
        followers = 0.5 + 0.5 * math.tanh(theta.choice * edge / 2)
        expected = (theta.forward * followers + 0.9 - theta.forward) * gap
        new = expected - 0.2 * (theta.taylor - 1) * inflation + theta.demand * shocks[0]
        inflation = 0.7 * inflation + theta.slope * new + theta.supply * shocks[1]
        return (new, gap, inflation, edge), (new, inflation)
