"""The stock-flow consistent benchmark of Caiani et al. (2016), as their Java program runs it.

Read `state.py` for who holds what, then `period.py` for the order of events.

Barde's (2022) estimates rest on the program, so we follow it where it differs from the paper:

- Those lately out of work cut the wage that they ask, and those long out raise it. In the paper
  the long unemployed cut.
- A household rounds each purchase down when it works out what it paid, so it overrates prices. The
  number of households therefore matters, and is fixed.
- Banks buy whole bonds. Most end just short of reserves, so deposit rates climb to their cap.
- A producer keeps its maker while that has machines. In the paper it may move to a cheaper one.
- GDP subtracts makers' last stock and omits their present one, so it is a little low.
- Banks have no minimum ratios, a rescue lifts capital above the rivals' ratio, and makers' stock
  is collateral. The paper has 6% capital and 8% liquidity, and a rescue to 6%.
- A firm fails only for want of cash. `iota` is the share of its machines' value that is kept,
  where the paper's is the share lost.
- `h_bank` and `h_goods` are the gaps in price at which half of customers move. The paper has
  intensities of choice, ln 2 / h. Barde's table swaps their labels, so we match his rows by their
  default values.
"""

from collections.abc import Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from abm_core.arrays import Floats
from abm_core.capabilities import BalanceSheets
from abm_core.errors import InputError
from abm_core.model import Model, NationalAccounts, Simulation
from abm_core.models import caveats
from abm_core.models.caiani import period
from abm_core.models.caiani.accounts import balance_sheets_of, outputs_of
from abm_core.models.caiani.founding import founded
from abm_core.models.caiani.parameters import (
    BARDE_MEAN,
    BARDE_MODE,
    LIMITS,
    OBSERVABLES,
    OUTPUTS,
    PARAMETERS,
)
from abm_core.models.run_by_run import simulate_each

_OVERFLOWED = "the economy overflowed"


class Caiani(Model):
    name = "caiani"
    title = "Caiani's stock-flow economy"
    summary = "8,000 households, 120 firms, 10 banks and a state, whose books all balance."
    credit = "Caiani et al. (2016), as in their program, which Barde (2022) estimated."
    caveat = (
        "Quarterly totals tell of only five of its twelve parameters: gamma1, h_goods, lambda, "
        "sigma_fn and upsilon."
    )
    caveat_for = caveats.of_caiani
    equations = (
        r"y = 1.1\, s^e - \text{stock}, \qquad s^e \gets s^e + \lambda (s - s^e)",
        r"p = (1 + \mu) \frac{w^e N}{y}, \qquad"
        r"\mu, w, i \gets (\mu, w, i) \big(1 \pm |N(0, \sigma_{FN})|\big)",
        r"g = \gamma_1 \Big(\frac{\text{cash flow}}{0.043\, \text{book value}} - 1\Big)"
        r"+ \gamma_2 \Big(\frac{y}{0.8\, K} - 1\Big)",
        r"\Pr(\text{default}) = \frac{1}{1 + \exp(\text{cash flow} / \text{debt service} - \zeta)}",
        r"\Pr(\text{change partner}) = 1 - 2^{-\text{gap} / h}",
        r"c = (0.386\, \text{income} + 0.25\, \text{deposit}) / p^e",
    )
    parameters = PARAMETERS
    outputs = OUTPUTS
    presets = MappingProxyType(
        {"Original": {}, "Barde's mode": BARDE_MODE, "Barde's mean": BARDE_MEAN}
    )
    fitted = tuple(output.name for output in OBSERVABLES)
    showcase = ("lambda", "sigma_fn")
    usual_length = 200
    usual_burn_in = 300  # deposit rates settle only then
    slow_to_compile = True
    usual_outcomes = MappingProxyType(
        {
            "unemployment:mean": "unemployment rate",
            "inflation:mean": "inflation, % a period",
            "gdp_growth:sd": "volatility of growth",
        }
    )
    accounts = NationalAccounts(
        gdp="real_gdp",
        consumption="goods_sold",
        investment="real_investment",
        unemployment="unemployment",
        productivity="productivity",
        exits=(("producers", "producer_failure_rate"), ("banks", "bank_failure_rate")),
        policy="theta",
        failed_stay=True,
    )
    departures = (
        "Those lately out of work cut the wage that they ask, and those long out raise it. In the "
        "paper the long unemployed cut.",
        "A household rounds each purchase down when it works out the price that it paid, so it "
        "overrates prices and saves more.",
        "Banks buy whole bonds. That leaves most just short of reserves, so deposit rates climb "
        "to their cap.",
        "A producer never leaves a maker that has machines for a cheaper one. In the paper it may.",
        "GDP subtracts makers' last stock and omits their present one, so it is a little low.",
        "Banks have no minimum capital or liquidity ratio, and are rescued to above their rivals' "
        "capital ratio, not to 6%. Makers' stock counts as collateral.",
        "Firms fail only for want of cash, and then carry on without their debts.",
    )

    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        def run(point: Floats, seed: int) -> Floats | None:
            quarters = _lived(point, seed, burn_in + length)
            return None if quarters is None else outputs_of(quarters, burn_in)

        return simulate_each(run, _meaningless, points, seeds, (length, len(OUTPUTS)), _OVERFLOWED)

    def balance_sheets(
        self, point: Floats, seed: int, length: int, burn_in: int = 0
    ) -> BalanceSheets:
        """The books of the run that `simulate` makes from the same point and seed."""
        why = _meaningless(point)
        if why or (quarters := _lived(point, seed, burn_in + length)) is None:
            raise InputError(f"This economy has no balance sheets, as {why or _OVERFLOWED}.")
        return balance_sheets_of(quarters[burn_in:])

    @property
    def compiling(self) -> float | None:
        return period.live.progress


def _lived(point: Floats, seed: int, periods: int) -> Any:
    """A run's records, or None if it overflowed."""
    quarters = period.advance(founded(point, seed), periods)
    return quarters if len(quarters) == periods else None


def _meaningless(point: Floats) -> str:
    for parameter, value in zip(PARAMETERS, point, strict=True):
        low, high = LIMITS.get(parameter.name, (-np.inf, np.inf))
        if not np.isfinite(value):
            return f"{parameter.name} must be a number"
        if not low <= value <= high:
            limit = f"at least {low:g}" if value < low else f"at most {high:g}"
            return f"{parameter.name} must be {limit}"
    return ""
