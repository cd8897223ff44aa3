"""The first-order autoregression: one parameter, and known answers to test against."""

from abm_core import purposes
from abm_core.model import Output, Parameter
from abm_core.rule_model import Numbers, RuleModel


def _step(theta: Numbers, state: Numbers, shocks: Numbers) -> tuple[Numbers, float]:
    value = theta[0] * state[0] + shocks[0]
    return (value,), value


class AR1(RuleModel):
    name = "ar1"
    title = "AR(1)"
    purpose = purposes.TEACHING
    summary = "Each value is a fraction of the last plus a shock: the simplest model to calibrate."
    equations = (r"x_{t+1} = \alpha\, x_t + z_t, \qquad x_0 = 0, \quad z_t \sim N(0, 1)",)
    parameters = (Parameter("alpha", 0, 1, 0.55, "α", "persistence"),)
    outputs = (Output("x", "value"),)
    step = _step
    start = (0.0,)
    shocks = 1
