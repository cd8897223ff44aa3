"""The Keynes-meets-Schumpeter economy of Dosi, Fagiolo and Roventini (2010).

Read `state.py` for who holds what, then `period.py` for the order of events.

It follows version 0.1 of Marcelo Pereira's program for LSD, which Ahmed-Chowdhury (2021), "the
thesis", calibrated. Where those leave a doubt:

- A leaver's cash and debt vanish. LSD means to pay them to households, but they never arrive.
- `omega1` and `omega2` are parameters, and `Phi4` runs from 0.5 to 1. The thesis's Table 3 omits
  the two, without which there are not 33, and misprints that bound.
- Growth is the difference of log GDP, which the thesis calls the difference of GDP.
- Between new suppliers with equal offers, the one that ranked higher last period wins.
- If a sector's survivors have no market share, they share equally. If it would die out, the firm
  with the largest share is rescued, since every average needs a firm.

A run fails only if wages or productivity overflow, as after some 20,000 periods at the defaults,
or if a value outside the bounds makes a rule meaningless. With `chi` = 3 and `upsilon` = 0.08,
producers leave 5% more often than in LSD, and their mark-up is 1.5% lower.
"""

from collections.abc import Sequence
from types import MappingProxyType

import numpy as np

from abm_core.arrays import Floats
from abm_core.mechanism import Mechanism
from abm_core.model import Model, NationalAccounts, Simulation
from abm_core.models import caveats
from abm_core.models.keynes_schumpeter import period
from abm_core.models.keynes_schumpeter.firm_sizes import firm_sizes
from abm_core.models.keynes_schumpeter.parameters import OUTPUTS, PARAMETERS, POSITIVE
from abm_core.models.keynes_schumpeter.turnover import founded
from abm_core.models.run_by_run import simulate_each

_POSITIVE_COLUMNS = [i for i, parameter in enumerate(PARAMETERS) if parameter.name in POSITIVE]


class KeynesSchumpeter(Model):
    name = "keynes-schumpeter"
    title = "Keynes meets Schumpeter"
    summary = "50 firms invent machines, 200 make goods with them, and households buy those."
    credit = "Dosi, Fagiolo and Roventini (2010), as in Pereira's version for LSD."
    caveat = "One series of GDP growth says little about most of this economy's 33 parameters."
    caveat_for = caveats.of_the_economy
    equations = (
        r"\Pr(\text{innovate}) = 1 - e^{-\zeta_1 \xi n}, \qquad"
        r"\Pr(\text{imitate}) = 1 - e^{-\zeta_2 (1 - \xi) n}",
        r"A' = A \big(1 + x_1^- + (x_1^+ - x_1^-)\,\mathrm{Beta}(\alpha_1, \beta_1)\big), \qquad"
        r"p = (1 + \mu_1) \frac{w}{m_1 B}",
        r"y = (1 + \iota) D^e - \text{stock}, \qquad K^d = y / u",
        r"E = -\omega_1 \frac{\text{price}}{\text{mean price}}"
        r"- \omega_2 \frac{l + 1}{\text{mean } l + 1}, \qquad"
        r"f_t = f_{t-1} \big(1 - \chi (E / \bar E - 1)\big)",
        r"D = \frac{w L + \varphi w (L^s - L) + (1 + r)\,\text{savings}}{\text{price index}}",
    )
    parameters = PARAMETERS
    outputs = OUTPUTS
    presets = MappingProxyType({"Thesis": {}, "LSD": {"mu1": 0.04}})
    fitted = ("gdp_growth",)
    showcase = ("phi", "chi")
    usual_length = 200
    slow_to_compile = True
    accounts = NationalAccounts(
        gdp="gdp",
        consumption="consumption",
        investment="investment",
        unemployment="unemployment",
        productivity="productivity",
        exits=(("makers", "exits_1"), ("producers", "exits_2")),
        policy="phi",
    )

    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        def run(point: Floats, seed: int) -> Floats:
            with np.errstate(all="ignore"):
                economy = founded(point, seed)
            return period.advance(economy, burn_in + length)[1][burn_in:]

        shape = length, len(OUTPUTS)
        return simulate_each(run, _nonsense, points, seeds, shape, "the economy overflowed")

    def mechanism(
        self, point: Floats, seed: int, length: int, burn_in: int = 0
    ) -> Mechanism | None:
        return None if _nonsense(point) else firm_sizes(point, seed, length, burn_in)

    @property
    def compiling(self) -> float | None:
        return period.live.progress


def _nonsense(point: Floats) -> str:
    for column in _POSITIVE_COLUMNS:
        if not point[column] > 0:
            return f"{PARAMETERS[column].name} must be above 0"
    return ""
