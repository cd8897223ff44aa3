"""An autoregression in plain Python: the least that a model file needs."""

import numpy as np

PARAMETERS = {"alpha": (0.0, 1.0, 0.55), "sigma": (0.1, 3.0, 1.0)}  # low, high, default


def simulate(theta, length, seed):
    alpha, sigma = theta
    series = sigma * np.random.default_rng(seed).standard_normal(length)
    for t in range(1, length):
        series[t] += alpha * series[t - 1]
    return series
