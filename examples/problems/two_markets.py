"""Two markets that share some of their news. Neither one alone shows how much."""

import numpy as np

PARAMETERS = {
    "shared": (0.0, 1.0, 0.6, "share of the news that both markets hear"),
    "variance": {"low": 1e-6, "high": 1, "default": 1e-3, "scale": "log"},
}
LENGTH = 500


def simulate(shared, variance, length, seed):
    common, *own = np.random.default_rng(seed).normal(0, variance**0.5, (3, length))
    home, abroad = (shared**0.5 * common + (1 - shared) ** 0.5 * news for news in own)
    return {"home": home, "abroad": abroad}
