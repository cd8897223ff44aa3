"""From a run's `Quarter` records to its outputs, and to the balance sheets of its sectors."""

from typing import Any

import numpy as np
import pandas as pd

from abm_core.arrays import Floats
from abm_core.capabilities import BalanceSheets
from abm_core.models.caiani.founding import quarter_before
from abm_core.models.caiani.parameters import OUTPUTS
from abm_core.models.caiani.state import BANKS, HOUSEHOLDS, PRODUCERS

_NO_RATE, _NO_GROWTH = -5.0, -10.0  # Barde's values for what is undefined
_SECTORS = ("Households", "Producers", "Makers", "Banks", "State", "Central bank")


def outputs_of(quarters: Any, burn_in: int) -> Floats:
    """(periods kept, outputs) of a run from its first period."""
    every = np.concatenate([quarter_before(), quarters])
    before = every[np.maximum(np.arange(len(every)) - 1, 0)]
    investment, in_work = every["investment"], 1 - every["unemployment"]
    # As in the authors' program, makers' last stock is taken away and their present one not added.
    stocks = every["producer_stock"] - before["producer_stock"] - before["maker_stock"]
    gdp = every["spending"] + investment + every["state_wages"] + stocks
    with np.errstate(all="ignore"):
        price = every["spending"] / every["goods_sold"]
        last_price = pd.Series(price).ffill().to_numpy()
        per_gdp = np.where(gdp > 0, 1 / gdp, 0)
        series = {
            "gdp_growth": _growth(gdp / price),
            "consumption_growth": _growth((gdp - investment) / price),
            "investment_growth": _growth(investment / price),
            "labour": 100 * (in_work - in_work[1 + burn_in :].mean()),
            "rate": np.nan_to_num(100 * every["loan_rate"], nan=_NO_RATE),
            "inflation": _growth(price),
            "wage_growth": _growth(every["mean_wage"] / price),
            "real_gdp": gdp / last_price,
            "real_investment": investment / last_price,
            "productivity": gdp / last_price / (HOUSEHOLDS * in_work),
            "loans_to_gdp": every["bank_loans"] * per_gdp,
            "deposits_to_gdp": every["household_deposits"] * per_gdp,
            "deposit_rate": 100 * every["deposit_rate"],
            "producer_failure_rate": every["producer_failures"] / PRODUCERS,
            "bank_failure_rate": every["bank_failures"] / BANKS,
        }
    columns = [series[each.name] if each.name in series else every[each.name] for each in OUTPUTS]
    return np.column_stack(columns)[1 + burn_in :]


def balance_sheets_of(quarters: Any) -> BalanceSheets:
    """Each side of a deposit or a loan is added up from its own holders' books."""
    q, none = quarters, np.zeros(len(quarters))
    saved = q["household_deposits"], q["producer_deposits"], q["maker_deposits"]
    bonds = q["bank_bonds"] + q["central_bonds"]
    financial = {
        "Deposits": (*saved, -q["bank_deposits"], none, none),
        "Loans": (none, -q["producer_debt"], -q["maker_debt"], q["bank_loans"], none, none),
        "Bonds": (none, none, none, q["bank_bonds"], -bonds, q["central_bonds"]),
        "Reserves": (none, none, none, q["reserves"], q["account"], -q["reserves"] - q["account"]),
        "Advances": (none, none, none, -q["advances"], none, q["advances"]),
    }
    real = {
        "Inventories": (none, q["producer_stock"], q["maker_stock"], none, none, none),
        "Machines": (none, q["machines"], none, none, none, none),
    }
    values = np.array([*financial.values(), *real.values()]).transpose(2, 0, 1)
    return BalanceSheets(values, _SECTORS, tuple(financial), tuple(real))


def _growth(levels: Floats) -> Floats:
    """100 times the change in the log."""
    growth = 100 * np.diff(np.log(levels), prepend=np.nan)
    return np.where(np.isfinite(growth), growth, _NO_GROWTH)
