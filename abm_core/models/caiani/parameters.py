"""The twelve parameters that Barde (2022) estimated, with his bounds, and the outputs."""

import math
from functools import partial

from abm_core.model import Output, Parameter

_bank = partial(Parameter, group="Banks and credit")
_firm = partial(Parameter, group="Firms")
_market = partial(Parameter, group="Work, prices and expectations")

PARAMETERS = (
    _bank("zeta_c", 1, 10, 3.922445, "ζc", "caution towards producers"),
    _bank("zeta_k", 5, 40, 21.513347, "ζk", "caution towards makers"),
    _firm("gamma1", 0.01, 0.04, 0.01, "γ₁", "cash flow in investment"),
    _firm("gamma2", 0.01, 0.04, 0.02, "γ₂", "capacity use in investment"),
    _firm("sigma", 0.5, 1.5, 1, "σ", "producers' cash buffer"),
    _bank("h_bank", 0.05, 0.3, 0.15, "hb", "loyalty to a bank"),
    _market("h_goods", 0.05, 0.3, 0.2, "hg", "loyalty to a seller"),
    _market("lambda", 0.1, 0.8, 0.25, "λ", "speed of expectations"),
    _market("theta", 0.025, 0.15, 0.05, "ϑ", "staff let go each period"),
    _market("sigma_fn", 0.005, 0.015, 0.0094, "σFN", "steps in wages and prices"),
    _bank("iota", 0.3, 0.7, 0.5, "ι", "value kept in a failure"),
    _market("upsilon", 0.05, 0.11, 0.08, "υ", "unemployment that stops rises"),
)
# Beyond these a rule has no meaning. A step above 1 would make a wage negative.
LIMITS = {
    "h_bank": (0, math.inf),
    "h_goods": (0, math.inf),
    "lambda": (0, 1),
    "theta": (0, 1),
    "sigma_fn": (0, 0.1),
    "iota": (0, 1),
}

# His Table 2, in the order of PARAMETERS.
_MODE = (6.292, 21.168, 0.018, 0.033, 0.860, 0.153, 0.227, 0.692, 0.033, 0.015, 0.321, 0.108)
_MEAN = (6.226, 21.264, 0.018, 0.031, 0.863, 0.160, 0.234, 0.666, 0.046, 0.015, 0.357, 0.105)
BARDE_MODE, BARDE_MEAN = (
    {parameter.name: value for parameter, value in zip(PARAMETERS, values, strict=True)}
    for values in (_MODE, _MEAN)
)

OBSERVABLES = (
    Output("gdp_growth", "growth of real GDP, %"),
    Output("consumption_growth", "growth of real GDP less investment, %"),
    Output("investment_growth", "growth of real investment, %"),
    Output("labour", "share in work, %, less its mean over the periods kept"),
    Output("rate", "interest on new loans, % a period"),
    Output("inflation", "growth of the price of goods, %"),
    Output("wage_growth", "growth of the mean real wage, %"),
)
OUTPUTS = (
    *OBSERVABLES,
    Output("unemployment", "share of households out of work"),
    Output("real_gdp", "GDP over the price of goods"),
    Output("goods_sold", "consumer goods sold"),
    Output("real_investment", "spending on machines over the price of goods"),
    Output("machines_sold", "machines sold"),
    Output("capacity", "machines in use"),
    Output("productivity", "real GDP for each household in work"),
    Output("loans_to_gdp", "loans over a period's GDP"),
    Output("deposits_to_gdp", "households' deposits over a period's GDP"),
    Output("deposit_rate", "interest on deposits, % a period"),
    Output("producer_failures", "producers that fail"),
    Output("bank_failures", "banks that are rescued"),
    Output("producer_failure_rate", "share of producers that fail"),
    Output("bank_failure_rate", "share of banks that are rescued"),
)
