"""Models that run in this process, for the checks on each kind of parameter and target."""

import numpy as np
from scipy.signal import lfilter

from abm_core import Model, Output, Parameter, Simulation
from calibration import calibrate
from calibration.diagnostics.subject import Subject
from calibration.problem.descent import descend
from calibration.problem.edges import made_feasible


class Small(Model):
    """`rule(rng, length, **values)` makes one run. It refuses to simulate what is ruled out."""

    name = title = "small"

    def __init__(self, rule, *parameters, outputs="x", shape="", allows=None):
        self.rule, self.parameters, self.target_shape = rule, parameters, shape
        self.outputs = tuple(map(Output, outputs.split()))
        self.allows, self.constrained = allows, allows is not None

    def feasible(self, points):
        return np.array([not self.allows or self.allows(**self.named(p)) for p in points], bool)

    def simulate(self, points, seeds, length, burn_in=0):
        assert self.feasible(points).all()
        runs = [
            self.rule(np.random.default_rng(seed), length, **values)
            for values in map(self.named, points)
            for seed in seeds
        ]
        size = len(points), len(seeds), length, len(self.outputs)
        return Simulation(np.reshape(runs, size).astype(float))

    def run(self, seed, length, **changes):
        """One run, as data."""
        return self.simulate(self.point(changes)[None], [seed], length).series[0, 0]


def at(problem, point, effort="quick"):
    """The subject of a search that ended at a point."""
    return Subject(problem, np.array(point, float), calibrate(problem, "random", 1), effort)


def settled(problem, effort="quick"):
    """The subject of a search that has settled."""
    starts = np.random.default_rng(0).random((12 * problem.dimension, problem.dimension))
    starts = made_feasible(problem, starts, np.ones(starts.shape, bool))
    best = np.nanargmin(problem.evaluate(problem.from_unit(starts)).values)
    *_, (units, _) = descend(problem, starts[[best]], 10)
    return at(problem, problem.from_unit(units[0]), effort)


def _outbreak(rng, length, peak):
    return rng.poisson(2 + 100 * np.exp(-0.5 * ((np.arange(length) - peak) / 3) ** 2))


def _walk(rng, length, drift, noise):
    return np.cumsum(drift + noise * rng.standard_normal(length))


def _memory(rng, length, a, sd):
    return lfilter([sd], [1, -a], rng.standard_normal(length + 30))[30:]


OUTBREAK = Small(_outbreak, Parameter("peak", 10, 50, 30), shape="path")
WALK = Small(
    _walk, Parameter("drift", -1, 3, 1), Parameter("noise", 0.1, 10, 1, scale="log"), shape="path"
)
MEMORY = Small(_memory, Parameter("a", 0, 0.95, 0.5), Parameter("sd", 0.2, 3, 1), shape="series")
WEALTH = Small(
    lambda rng, length, mu, sigma: rng.lognormal(mu, sigma, length),
    Parameter("mu", -1, 1, 0),
    Parameter("sigma", 0.2, 2, 1),
    shape="sample",
)
