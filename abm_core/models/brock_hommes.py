"""Brock and Hommes's (1998) asset market with four forecasting rules, as in Platt (2020)."""

from types import MappingProxyType

from abm_core.arrays import Floats
from abm_core.lane_model import LaneModel
from abm_core.model import Output, Parameter
from abm_core.models import caveats, traders
from abm_core.moment_kernels import kernel
from abm_core.vector_exp import exp

RULES = 4
TREND, BIAS, RATE, BETA, SIGMA = 0, RULES, 8, 9, 10
NOW, LAST, BEFORE, TOP, WEIGHT, FORECAST, APPEAL = range(7)  # APPEAL has a row for each rule


@kernel
def _advance(theta: Floats, state: Floats, noise: Floats, out: Floats) -> None:
    lanes = theta.shape[1]
    for step in range(len(noise)):
        for rule in range(RULES):
            for i in range(lanes):
                carried = (1 + theta[RATE, i]) * state[LAST, i]
                forecast = theta[TREND + rule, i] * state[BEFORE, i] + theta[BIAS + rule, i]
                profit = (state[NOW, i] - carried) * (forecast - carried)
                state[APPEAL + rule, i] = theta[BETA, i] * profit
        for i in range(lanes):
            first_pair = max(state[APPEAL, i], state[APPEAL + 1, i])
            state[TOP, i] = max(first_pair, max(state[APPEAL + 2, i], state[APPEAL + 3, i]))
            state[WEIGHT, i] = state[FORECAST, i] = 0
        for rule in range(RULES):
            for i in range(lanes):
                # The floor keeps products clear of subnormal numbers, which are slow.
                weight = exp(max(state[APPEAL + rule, i] - state[TOP, i], -200.0))
                forecast = theta[TREND + rule, i] * state[NOW, i] + theta[BIAS + rule, i]
                state[WEIGHT, i] += weight
                state[FORECAST, i] += weight * forecast
        shock = noise[step, 0]
        for i in range(lanes):
            expected = state[FORECAST, i] / state[WEIGHT, i]
            price = (expected + theta[SIGMA, i] * shock) / (1 + theta[RATE, i])
            state[BEFORE, i], state[LAST, i] = state[LAST, i], state[NOW, i]
            state[NOW, i] = out[step, i] = price


class BrockHommes(LaneModel):
    name = "brock-hommes"
    title = "Brock-Hommes"
    summary = (
        "Traders move to whichever of four forecasting rules has just made most money. "
        "Prices cycle, turn chaotic or explode."
    )
    credit = "Brock and Hommes (1998), with four rules as in Platt (2020)."
    caveat = "The four rules can swap labels, so distant points give the very same series."
    caveat_for = caveats.of_brock_hommes
    mechanism = traders.of_brock_hommes
    equations = (
        r"U_{h,t} = (x_t - R x_{t-1})(g_h x_{t-2} + b_h - R x_{t-1}), \qquad R = 1 + r",
        r"n_{h,t} = \frac{e^{\beta U_{h,t}}}{\sum_k e^{\beta U_{k,t}}}",
        r"x_{t+1} = \frac{1}{R} \Big(\sum_h n_{h,t} (g_h x_t + b_h) + \sigma z_t\Big)",
    )
    parameters = (
        Parameter("g1", 0, 1, 0, "g₁", "trend of rule 1"),
        Parameter("g2", 0, 1, 0.9, "g₂", "trend of rule 2"),
        Parameter("g3", 0, 1, 0.9, "g₃", "trend of rule 3"),
        Parameter("g4", 0, 2, 1.01, "g₄", "trend of rule 4"),
        Parameter("b1", 0, 1, 0, "b₁", "bias of rule 1"),
        Parameter("b2", 0, 1, 0.2, "b₂", "bias of rule 2"),
        Parameter("b3", -1, 1, -0.2, "b₃", "bias of rule 3"),
        Parameter("b4", 0, 1, 0, "b₄", "bias of rule 4"),
        Parameter("r", 0, 1, 0.01, "r", "interest rate"),
        Parameter("beta", 0, 150, 120, "β", "intensity of choice"),
        Parameter("sigma", 0, 1, 0.04, "σ", "noise"),
    )
    outputs = (Output("x", "price less fundamental value"),)
    presets = MappingProxyType({"BH2": {}, "BH1": {"g2": 0.6, "g3": 0.7, "beta": 10.0}})
    showcase = ("g2", "b2")
    advance = _advance
    states = APPEAL + RULES
    shocks = 1
