"""The first-order autoregression: one parameter, and known answers to test against."""

from abm_core.arrays import Floats
from abm_core.lane_model import LaneModel
from abm_core.model import Output, Parameter
from abm_core.moment_kernels import kernel


@kernel
def _advance(theta: Floats, state: Floats, noise: Floats, out: Floats) -> None:
    for step in range(len(noise)):
        shock = noise[step, 0]
        for lane in range(theta.shape[1]):
            state[0, lane] = out[step, lane] = theta[0, lane] * state[0, lane] + shock


class AR1(LaneModel):
    name = "ar1"
    title = "AR(1)"
    summary = "Each value is a fraction of the last plus a shock: the simplest model to calibrate."
    equations = (r"x_{t+1} = \alpha\, x_t + z_t, \qquad x_0 = 0, \quad z_t \sim N(0, 1)",)
    parameters = (Parameter("alpha", 0, 1, 0.55, "α", "persistence"),)
    outputs = (Output("x", "value"),)
    advance = _advance
    states = 1
    shocks = 1
