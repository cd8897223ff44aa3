"""Small models with log, whole-number and choice parameters, and a constraint."""

import numpy as np
from scipy.signal import lfilter

from abm_core import Model, Output, Parameter, Simulation


class Mixed(Model):
    """A moving sum of shocks with a memory. It notes each point and seed that it simulates."""

    name, title = "mixed", "Mixed"
    parameters = (
        Parameter("variance", 1e-6, 1, 1e-4, scale="log"),
        Parameter("memory", 0, 0.9, 0.3),
        Parameter("window", 1, 8, 3, integer=True),
        Parameter("shocks", 0, 2, 1, choices=("normal", "heavy", "flat")),
    )
    outputs = (Output("x"),)
    constrained = True

    def __init__(self):
        self.calls = []

    def feasible(self, points):
        return points[:, 1] * points[:, 2] < 2

    def simulate(self, points, seeds, length, burn_in=0):
        assert self.feasible(points).all()
        self.calls += [(tuple(point), seed) for point in points.tolist() for seed in seeds]
        series = [[_series(*point, length, seed) for seed in seeds] for point in points]
        return Simulation(np.reshape(series, (len(points), len(seeds), length, 1)))


class Unconstrained(Mixed):
    constrained = False

    def feasible(self, points):
        return np.ones(len(points), dtype=bool)


def _series(variance, memory, window, shocks, length, seed):
    assert window % 1 == shocks % 1 == 0
    rng = np.random.default_rng(seed)
    draws = (
        rng.standard_normal(length),
        rng.laplace(size=length) / 2**0.5,
        rng.uniform(-1, 1, length) * 3**0.5,
    )
    return lfilter(np.ones(int(window)), [1, -memory], variance**0.5 * draws[int(shocks)])
