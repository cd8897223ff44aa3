"""Franke and Westerhoff's (2012) market of fundamentalists and chartists, DCA-HPM variant."""

import math
from types import MappingProxyType

from abm_core import purposes
from abm_core.model import Output, Parameter
from abm_core.models import caveats, traders
from abm_core.rule_model import Numbers, RuleModel


def _step(theta: Numbers, state: Numbers, shocks: Numbers) -> tuple[Numbers, float]:
    mu, beta, phi, chi, alpha_n, alpha_0, alpha_p, sigma_f, sigma_c = theta
    price, trend, appeal = state
    n_f = 1 / (1 + math.exp(-beta * appeal))
    n_c = 1 - n_f
    appeal = alpha_n * (n_f - n_c) + alpha_0 + alpha_p * price * price
    demand_f = -phi * price + sigma_f * shocks[0]
    demand_c = chi * trend + sigma_c * shocks[1]
    change = mu * (n_f * demand_f + n_c * demand_c)
    return (price + change, change, appeal), change


class FrankeWesterhoff(RuleModel):
    name = "franke-westerhoff"
    title = "Franke-Westerhoff"
    purpose = purposes.MARKETS
    summary = (
        "Traders switch between betting on value and following the trend. "
        "Their herding gives daily returns fat tails and bursts of volatility."
    )
    credit = "Franke and Westerhoff (2012), the DCA-HPM variant."
    caveat = (
        "Two directions are exactly flat: β up with the three α down in proportion, "
        "and μ up with φ, χ and both σ down in proportion."
    )
    equations = (
        r"n^f_t = \frac{1}{1 + e^{-\beta a_{t-1}}}, \qquad n^c_t = 1 - n^f_t",
        r"a_t = \alpha_n (n^f_t - n^c_t) + \alpha_0 + \alpha_p\, p_t^2",
        r"d^f_t = -\phi\, p_t + \sigma_f z_t, \qquad d^c_t = \chi (p_t - p_{t-1}) + \sigma_c z'_t",
        r"\text{return}_t = p_{t+1} - p_t = \mu\, (n^f_t d^f_t + n^c_t d^c_t)",
    )
    parameters = (
        Parameter("mu", 0, 1, 0.01, "μ", "price impact"),
        Parameter("beta", 0, 1, 1, "β", "intensity of choice"),
        Parameter("phi", 0, 1, 0.12, "φ", "pull to value"),
        Parameter("chi", 0, 10, 1.5, "χ", "trend following"),
        Parameter("alpha_n", 0, 2, 1.79, "αₙ", "herding"),
        Parameter("alpha_0", -1, 1, -0.327, "α₀", "bias to value"),
        Parameter("alpha_p", 0, 20, 18.43, "αₚ", "fear of mispricing"),
        Parameter("sigma_f", 0, 1, 0.758, "σf", "fundamentalist noise"),
        Parameter("sigma_c", 0, 5, 2.087, "σc", "chartist noise"),
    )
    outputs = (Output("return", "log return"),)
    showcase = ("alpha_0", "sigma_c")
    # The published 0.01 is lost in the first hundredth of a linear axis.
    usual_scales = MappingProxyType({"mu": "log"})
    usual_bounds = MappingProxyType({"mu": (0.001, 1.0)})
    caveat_for = caveats.of_franke_westerhoff
    mechanism = traders.of_franke_westerhoff
    usual_change = "alpha_n"
    usual_outcomes = MappingProxyType(
        {"sd": "volatility", "hill": "tail weight", "smooth_acf_abs_10": "volatility clustering"}
    )
    step = _step
    start = (0.0, 0.0, 0.0)
    shocks = 2
