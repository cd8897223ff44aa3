"""Who trades in the two small markets. Each function is that model's `mechanism`.

The kernels keep only the output. But the traders' shares follow from past prices, so they are
read back from the very run that is fitted.
"""

import numpy as np
from scipy.special import expit, softmax

from abm_core.arrays import Floats
from abm_core.mechanism import AgentPanel, Mechanism
from abm_core.model import Model

_RULES = range(1, 5)


def of_franke_westerhoff(
    model: Model, point: Floats, seed: int, length: int, burn_in: int = 0
) -> Mechanism:
    """The chartists' share, against the mispricing and the volatility that go with it."""
    theta, returns = _whole_run(model, point, seed, burn_in + length)
    with np.errstate(all="ignore"):
        price = np.r_[0, np.cumsum(returns[:-1])]
        lure = theta["alpha_0"] + theta["alpha_p"] * price * price
        n_f = np.full(len(price), 0.5)
        for t in range(1, len(price)):
            n_f[t] = expit(theta["beta"] * (theta["alpha_n"] * (2 * n_f[t - 1] - 1) + lure[t - 1]))
        n_c = 1 - n_f
        spread = theta["mu"] * np.hypot(n_f * theta["sigma_f"], n_c * theta["sigma_c"])
        returns, spread, price = 100 * np.array([returns, spread, price])[:, burn_in:]
    traders = {"Chartists": n_c[burn_in:], "Fundamentalists": n_f[burn_in:]}
    panels = (
        AgentPanel("Return, %", {"Return": returns, "Volatility (its s.d.)": spread}),
        AgentPanel("Traders", traders, shares=True),
        AgentPanel("Mispricing, %", {"Log price less value": price}),
    )
    reading = (
        "Chartists follow the trend, and fundamentalists bet on a return to value. Volatility "
        "follows the mix, and a large mispricing draws traders back to value."
    )
    return Mechanism(panels, reading, steps=2500)


def of_brock_hommes(
    model: Model, point: Floats, seed: int, length: int, burn_in: int = 0
) -> Mechanism:
    """The following of each rule, among the traders who set each price."""
    theta, prices = _whole_run(model, point, seed, burn_in + length)
    trends, biases = (np.array([[theta[f"{part}{rule}"]] for rule in _RULES]) for part in "gb")
    past = np.r_[0, 0, 0, prices]
    now, last, before = past[2:-1], past[1:-2], past[:-3]
    with np.errstate(all="ignore"):
        carried = (1 + theta["r"]) * last
        profits = (now - carried) * (trends * before + biases - carried)
        shares = softmax(theta["beta"] * profits, axis=0)[:, burn_in:]
    labels = [f"Rule {n}: trend {theta[f'g{n}']:g}, bias {theta[f'b{n}']:g}" for n in _RULES]
    panels = (
        AgentPanel("Price less value", {"Price": prices[burn_in:]}),
        AgentPanel("Traders", dict(zip(labels, shares, strict=True)), shares=True),
    )
    reading = (
        "A rule forecasts its trend times the last price, plus its bias. Traders move to the one "
        "that has just paid best, and their forecasts set the next price."
    )
    return Mechanism(panels, reading, steps=120)


def _whole_run(
    model: Model, point: Floats, seed: int, steps: int
) -> tuple[dict[str, float], Floats]:
    """The parameters by name, and the output from the first step on."""
    theta = dict(zip(model.names, point.tolist(), strict=True))
    return theta, model.simulate(point[None], [seed], steps).series[0, 0, :, 0]
