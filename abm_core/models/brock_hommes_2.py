"""Brock and Hommes's (1998) market with two rules, as in Lamperti, Roventini and Sani.

The paper leaves the dividend and the start open. Here dividends are independent and normal, with
deviation sigma and the mean that makes the fundamental price 100. The market starts at that
price, with half the traders on each rule and no past profit.

It has the paper's equations 6 and 10 to 13 and the bounds of its Table 1, with `r` as the net
rate. Profit is earned on the last period's demand, where equation 12 prints this period's.
`return` is the log excess return, dividend included. The paper uses the price alone, but under
these dividends the price settles in most runs, and only 0.1% of the box then passes its test.
"""

import math
from collections.abc import Collection, Sequence
from types import MappingProxyType

import numpy as np

from abm_core import purposes
from abm_core.arrays import Floats
from abm_core.model import Model, Output, Parameter, Simulation
from abm_core.models import caveats
from abm_core.moment_kernels import kernel
from abm_core.threads import spread

FUNDAMENTAL = 100.0
RAN_AWAY = "the price fell to zero or exploded"

_HIGHEST = 1e6 * FUNDAMENTAL
_LEAST_RISK = 1e-12  # the bounds of nu and sigma reach 0, where demand is infinite
_BLOCK = 16  # points for a thread at a time


@kernel
def _trade(theta: Floats, noise: Floats, out: Floats) -> None:
    """Fill `out` (steps, outputs) with the last of the steps, and NaN once the price runs away."""
    beta, b1, b2, g1, g2, cost, omega, sigma, nu, r = theta
    gross, risk = 1 + r, max(nu * sigma**2, _LEAST_RISK)
    dropped = len(noise) - len(out)
    x = lead = demand_gap = 0.0  # `lead` and `demand_gap` are rule 1's less rule 2's
    for step in range(len(noise)):
        share = 1 / (1 + math.exp(-min(max(beta * lead, -200.0), 200.0)))
        first, second = g1 * x + b1, g2 * x + b2
        new = (share * first + (1 - share) * second) / gross
        excess = new - gross * x + sigma * noise[step]
        gain = excess / (gross * (FUNDAMENTAL + x))
        if not (0 < FUNDAMENTAL + new < _HIGHEST and gain > -1):
            out[max(step - dropped, 0) :] = math.nan
            return
        lead = excess * demand_gap - cost + omega * lead
        x, demand_gap = new, (first - second) / risk
        if step >= dropped:
            row = step - dropped
            out[row, 0], out[row, 1], out[row, 2] = math.log1p(gain), x, share


class BrockHommes2(Model):
    name = "brock-hommes-2"
    title = "Brock-Hommes, two rules"
    purpose = purposes.FOR_A_PAPER
    summary = (
        "Risk-averse traders choose between a costly forecasting rule and a free one, and "
        "remember past profits. Much of the box explodes."
    )
    credit = "Brock and Hommes (1998), as in Lamperti, Roventini and Sani."
    caveat = "β, ν and C act only through β/ν and βC, so distant points give the very same series."
    caveat_for = caveats.of_two_rules
    equations = (
        r"f_{h,t} = g_h x_{t-1} + b_h, \qquad R x_t = n_{1,t} f_{1,t} + n_{2,t} f_{2,t}",
        r"z_{h,t} = \frac{f_{h,t} - R x_t}{\nu \sigma^2}, \qquad R = 1 + r",
        r"U_{h,t} = (p_t + y_t - R p_{t-1})\, z_{h,t-1} - C_h + \omega U_{h,t-1}, \quad C_2 = 0",
        r"n_{h,t+1} = \frac{e^{\beta U_{h,t}}}{e^{\beta U_{1,t}} + e^{\beta U_{2,t}}}",
        r"p_t = 100 + x_t, \qquad y_t \sim N(100\, r, \sigma^2)",
        r"\text{return}_t = \log \frac{p_t + y_t}{R\, p_{t-1}}",
    )
    parameters = (
        Parameter("beta", 0, 10, 2, "β", "intensity of choice"),
        Parameter("b1", -2, 2, 0.3, "b₁", "bias of rule 1"),
        Parameter("b2", -2, 2, -0.3, "b₂", "bias of rule 2"),
        Parameter("g1", -2, 2, 0.2, "g₁", "trend of rule 1"),
        Parameter("g2", -2, 2, 0.8, "g₂", "trend of rule 2"),
        Parameter("cost", 0, 5, 0.5, "C", "cost of rule 1"),
        Parameter("omega", 0, 1, 0.5, "ω", "memory of profits"),
        Parameter("sigma", 0, 1, 0.7, "σ", "dividend volatility"),
        Parameter("nu", 0, 100, 2, "ν", "risk aversion"),
        Parameter("r", 0.01, 0.1, 0.02, "r", "interest rate"),
    )
    outputs = (
        Output("return", "log excess return"),
        Output("x", "price less fundamental value"),
        Output("share", "share of traders on rule 1"),
    )
    fitted = ("return",)
    agent_series = MappingProxyType({"Share on rule 1": ("share",), "Price less value": ("x",)})
    showcase = ("g2", "sigma")

    def usual_criterion(self, free: Collection[str]) -> str:
        """Returns distributed like the target's."""
        return "ks"

    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        thetas = np.array(points, dtype=float, order="C")
        noises = [np.random.default_rng(seed).standard_normal(burn_in + length) for seed in seeds]
        series = np.empty((len(points), len(seeds), length, len(self.outputs)))

        def run(start: int) -> None:
            for row in range(start, min(start + _BLOCK, len(points))):
                for column, noise in enumerate(noises):
                    _trade(thetas[row], noise, series[row, column])

        spread(run, range(0, len(points), _BLOCK))
        lost = np.isnan(series[:, :, -1, 0]).any(axis=1)
        return Simulation(series, dict.fromkeys(np.flatnonzero(lost).tolist(), RAN_AWAY))
