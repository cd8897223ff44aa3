"""Models without noise, whose answers are known."""

import numpy as np

from abm_core import Model, Output, Parameter, Simulation
from tests.helpers import TOO_HIGH


def waves(length):
    """(2, length, 2) the two outputs' response to each parameter."""
    time = np.arange(length)
    return np.array([[np.sin(time / 5), time / length], [np.cos(time / 9), 1 + 0 * time]]).mT


class Waves(Model):
    """Two outputs that are linear in the parameters, so least squares gives the posterior."""

    name = title = "waves"
    deterministic = True
    parameters = (Parameter("level", 0, 1, 0.3), Parameter("spread", 0, 2, 1))
    outputs = (Output("first"), Output("second"))
    highest = np.inf

    def simulate(self, points, seeds, length, burn_in=0):
        series = np.einsum("np,pto->nto", points, waves(burn_in + length))[:, burn_in:]
        failed = np.flatnonzero(points[:, 0] > self.highest).tolist()
        series[failed] = np.nan
        return Simulation(series[:, None].repeat(len(seeds), 1), dict.fromkeys(failed, TOO_HIGH))


class FragileWaves(Waves):
    highest = 0.6
