"""Brock and Hommes's (1998) asset market with four forecasting rules, as in Platt (2020)."""

import math
from types import MappingProxyType

from abm_core import purposes
from abm_core.model import Output, Parameter
from abm_core.models import caveats, traders
from abm_core.rule_model import Numbers, RuleModel

RULES = 4


def _step(theta: Numbers, state: Numbers, shocks: Numbers) -> tuple[Numbers, float]:
    rules = list(zip(theta[:RULES], theta[RULES : 2 * RULES], strict=True))
    rate, beta, sigma = theta[2 * RULES :]
    now, last, before = state
    carried = (1 + rate) * last
    appeals = [beta * ((now - carried) * (g * before + b - carried)) for g, b in rules]
    top = max(appeals)
    # The floor keeps products clear of subnormal numbers, which are slow.
    weights = [math.exp(max(appeal - top, -200.0)) for appeal in appeals]
    forecasts = [weight * (g * now + b) for weight, (g, b) in zip(weights, rules, strict=True)]
    price = (sum(forecasts) / sum(weights) + sigma * shocks[0]) / (1 + rate)
    return (price, now, last), price


class BrockHommes(RuleModel):
    name = "brock-hommes"
    title = "Brock-Hommes"
    purpose = purposes.MARKETS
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
    usual_lags = 3
    step = _step
    start = (0.0, 0.0, 0.0)
    shocks = 1
