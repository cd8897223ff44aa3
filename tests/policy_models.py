"""Models in which the effect of a policy is known exactly."""

import numpy as np

from abm_core import Model, Output, Parameter, Simulation
from abm_core.paths import Gauge, PathModel


def _noise(seeds, length, width):
    return np.array([np.random.default_rng(s).standard_normal((length, width)) for s in seeds])


class Subsidy(Model):
    """Data on `x` and `y` tell of `a` and `b`. A unit of subsidy adds a + b to `gain`, and noise.

    Neither parameter's own interval says how sure that sum is.
    """

    name = title = "subsidy"
    parameters = (Parameter("a", -2, 2, 0), Parameter("b", -2, 2, 0), Parameter("subsidy", 0, 2, 0))
    outputs = (Output("x"), Output("y"), Output("gain"))
    fitted = ("x", "y")

    def simulate(self, points, seeds, length, burn_in=0):
        a, b, subsidy = points.T[..., None, None]
        x, y, weather, luck = np.moveaxis(_noise(seeds, length, 4), -1, 0)
        gain = 50 * weather + subsidy * (a + b + luck)  # only paired seeds cancel the weather
        return Simulation(np.stack([a + x, b + y, gain], axis=-1))


class Ramp(PathModel):
    """A line, read with errors of 1. A unit of boost adds its height at step 19 to every step."""

    name = title = "ramp"
    parameters = (Parameter("a", -5, 5, 0), Parameter("b", -1, 1, 0.5), Parameter("boost", 0, 2, 0))
    outputs = (Output("x"),)
    gauge = Gauge(1.0)

    def simulate(self, points, seeds, length, burn_in=0):
        a, b, boost = points.T[..., None, None]
        path = a + b * np.arange(length) + boost * (a + 19 * b)
        return Simulation(np.repeat(path, len(seeds), axis=1)[..., None])


class NoisyRamp(Model):
    """The same line, with noise of its own at each step."""

    name = title = "noisy-ramp"
    parameters, outputs, target_shape = Ramp.parameters, Ramp.outputs, "path"

    def simulate(self, points, seeds, length, burn_in=0):
        return Simulation(Ramp().simulate(points, seeds, length).series + _noise(seeds, length, 1))
