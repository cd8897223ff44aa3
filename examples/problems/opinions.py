"""Investors catch each other's mood, and the price follows the optimists."""

import numpy as np

PARAMETERS = {"herding": (0.0, 0.99, 0.9), "noise": (0.1, 2.0, 0.5)}
MECHANISM = {"Investors": ["optimists", "pessimists"]}  # drawn under the series, and not fitted


def simulate(herding, noise, length, seed):
    rng, share, optimists = np.random.default_rng(seed), 0.5, np.empty(length)
    for step in range(length):
        share = optimists[step] = rng.binomial(50, herding * share + (1 - herding) / 2) / 50
    returns = 2 * optimists - 1 + noise * rng.normal(size=length)
    return {"return": returns, "optimists": optimists, "pessimists": 1 - optimists}
