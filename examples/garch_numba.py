"""GARCH(1, 1) returns, compiled with numba."""

import numpy as np
from numba import njit

TITLE = "GARCH(1, 1)"
PARAMETERS = {
    "reaction": (0.0, 0.3, 0.1, "weight of the last squared return"),
    "memory": (0.0, 0.95, 0.8, "weight of the last variance"),
    "floor": (0.01, 0.5, 0.1, "least variance"),
}
OUTPUTS = ["returns"]


@njit(cache=True)
def simulate(theta, length, seed):
    np.random.seed(seed)  # numba's generator can only be seeded from compiled code
    reaction, memory, floor = theta
    returns, variance = np.empty(length), 1.0
    for t in range(length):
        returns[t] = np.sqrt(variance) * np.random.standard_normal()
        variance = floor + reaction * returns[t] ** 2 + memory * variance
    return returns
