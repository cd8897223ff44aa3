"""Franke-Westerhoff as a user would write it, in a model file with a rule for one step."""

import math
from typing import Any

PARAMETERS = {
    "mu": (0, 1, 0.01),
    "beta": (0, 1, 1),
    "phi": (0, 1, 0.12),
    "chi": (0, 10, 1.5),
    "alpha_n": (0, 2, 1.79),
    "alpha_0": (-1, 1, -0.327),
    "alpha_p": (0, 20, 18.43),
    "sigma_f": (0, 1, 0.758),
    "sigma_c": (0, 5, 2.087),
}
START = (0.0, 0.0, 0.0)
SHOCKS = 2


def step(theta: Any, state: Any, shocks: Any) -> Any:
    price, trend, appeal = state
    share = 1 / (1 + math.exp(-theta.beta * appeal))
    appeal = theta.alpha_n * (2 * share - 1) + theta.alpha_0 + theta.alpha_p * price**2
    by_value = theta.sigma_f * shocks[0] - theta.phi * price
    by_trend = theta.sigma_c * shocks[1] + theta.chi * trend
    change = theta.mu * (share * by_value + (1 - share) * by_trend)
    return (price + change, change, appeal), change
