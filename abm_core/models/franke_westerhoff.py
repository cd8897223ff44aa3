"""Franke and Westerhoff's (2012) market of fundamentalists and chartists, DCA-HPM variant."""

from types import MappingProxyType

from abm_core.arrays import Floats
from abm_core.lane_model import LaneModel
from abm_core.model import Output, Parameter
from abm_core.models import caveats, traders
from abm_core.moment_kernels import kernel
from abm_core.vector_exp import exp

MU, BETA, PHI, CHI, ALPHA_N, ALPHA_0, ALPHA_P, SIGMA_F, SIGMA_C = range(9)
PRICE, TREND, APPEAL, FUNDAMENTALISTS = range(4)


@kernel
def _advance(theta: Floats, state: Floats, noise: Floats, out: Floats) -> None:
    for step in range(len(noise)):
        shock_f, shock_c = noise[step, 0], noise[step, 1]
        for i in range(theta.shape[1]):
            state[FUNDAMENTALISTS, i] = 1 / (1 + exp(-theta[BETA, i] * state[APPEAL, i]))
        for i in range(theta.shape[1]):
            price, n_f = state[PRICE, i], state[FUNDAMENTALISTS, i]
            n_c = 1 - n_f
            appeal = theta[ALPHA_N, i] * (n_f - n_c) + theta[ALPHA_0, i]
            appeal += theta[ALPHA_P, i] * price * price
            demand_f = -theta[PHI, i] * price + theta[SIGMA_F, i] * shock_f
            demand_c = theta[CHI, i] * state[TREND, i] + theta[SIGMA_C, i] * shock_c
            change = theta[MU, i] * (n_f * demand_f + n_c * demand_c)
            state[APPEAL, i] = appeal
            state[PRICE, i] = price + change
            state[TREND, i] = out[step, i] = change


class FrankeWesterhoff(LaneModel):
    name = "franke-westerhoff"
    title = "Franke-Westerhoff"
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
    advance = _advance
    states = 4
    shocks = 2
