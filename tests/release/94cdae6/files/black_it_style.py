"""Two noisy moving averages, written with black-it's signature."""

import numpy as np

PARAMETERS = {"echo": (0.0, 1.0), "spillover": (-1.0, 1.0)}  # the only line that Fitscape adds


def model(theta, N, seed):  # noqa: N803
    shocks = np.random.default_rng(seed).standard_normal((N + 1, 2))
    first = shocks[1:, 0] + theta[0] * shocks[:-1, 0]
    return np.column_stack([first, shocks[1:, 1] + theta[1] * first])
