"""The economy before its first period: the authors' steady state, split equally in each sector."""

from typing import Any

import numpy as np

from abm_core.arrays import Floats
from abm_core.models.caiani.state import (
    BANKS,
    FIRMS,
    HOUSEHOLDS,
    LIFE,
    MAKERS,
    PRODUCERS,
    QUARTER,
    STATE,
    STATE_STAFF,
    StockFlowEconomy,
)

_GROWTH = 1.0075  # of prices, in each period before the first
_LOAN_RATE, _DEPOSIT_RATE = 0.0075, 0.0025
_WAGE, _STAFF, _UNEMPLOYMENT = 5.0, 50, 0.08
_RESERVES = 28_564.58248
_MACHINES_OF_EACH_AGE = 20
# A producer's, then a maker's.
_FIRM = {
    "deposit": (250, 250),
    "stock": (32, 10),
    "unit_cost": (0.936688447, 2.5),
    "price": (1.030357291, 2.6875),
    "markup": (0.318857, 0.075),
    "sold": (320, 100),
    "cash_flow": (23.40255574, 9.460732505),
}
_NEWEST_LOAN = (52.08435263, 6.476417785)


def founded(point: Floats, seed: int) -> StockFlowEconomy:
    """The economy at the start. Only who works where is random."""
    economy = StockFlowEconomy.blank(point, seed)
    _found_firms(economy)
    _found_households(economy)
    banks = economy.banks
    banks["reserves"], banks["bonds"] = _RESERVES / BANKS, 38_273.5462 / BANKS
    banks["loan_rate"], banks["deposit_rate"] = _LOAN_RATE, _DEPOSIT_RATE
    for depositors in (economy.households, economy.firms):
        banks["deposits"] += np.bincount(depositors["bank"], depositors["deposit"])
    banks["loans"] = np.bincount(economy.loans["bank"].ravel(), economy.loans["owed"].ravel())
    economy.country["central_bonds"] = _RESERVES
    economy.country["unemployment"] = _UNEMPLOYMENT
    return economy


def quarter_before() -> Any:
    """What the first period's growth is measured from: one record, of the steady state."""
    quarter, counts = np.zeros(1, QUARTER), np.array([PRODUCERS, MAKERS])
    sold = counts * _FIRM["sold"]
    quarter["goods_sold"], quarter["machines_sold"] = sold
    quarter["spending"], quarter["investment"] = sold * _FIRM["price"]
    quarter["producer_stock"], quarter["maker_stock"] = counts * _FIRM["stock"] * _FIRM["unit_cost"]
    quarter["mean_wage"], quarter["state_wages"] = _WAGE, _WAGE * STATE_STAFF
    return quarter


def _found_firms(economy: StockFlowEconomy) -> None:
    firms, counts, ages = economy.firms, (PRODUCERS, MAKERS), np.arange(LIFE)
    for field, values in _FIRM.items():
        firms[field] = np.repeat(values, counts)
    firms["planned_cost"] = firms["price"] / (1 + firms["markup"])
    firms["expected_sales"], firms["expected_wage"] = firms["sold"], _WAGE
    firms["expected_revenue"] = firms["price"] * firms["sold"]
    firms["bank"] = firms["lender"] = np.concatenate([_shared(n, BANKS) for n in counts])

    loans = economy.loans[:, 1:]
    loans["amount"] = np.outer(np.repeat(_NEWEST_LOAN, counts), _GROWTH**-ages)
    loans["owed"], loans["rate"] = loans["amount"] * (1 - ages / LIFE), _LOAN_RATE
    loans["bank"] = (firms["bank"][:, None] + ages) % BANKS

    machines, producers = economy.purchases[:, 1:], firms[:PRODUCERS]
    machines["number"] = _MACHINES_OF_EACH_AGE
    machines["cost"] = _MACHINES_OF_EACH_AGE * _FIRM["price"][1] * _GROWTH**-ages
    producers["book_value"] = (machines["cost"] * (1 - ages / LIFE)).sum(axis=1)
    producers["supplier"] = PRODUCERS + _shared(PRODUCERS, MAKERS)


def _found_households(economy: StockFlowEconomy) -> None:
    households = economy.households
    households["deposit"] = 80_704.13311 / HOUSEHOLDS
    households["dividends"] = 2376.600118 / HOUSEHOLDS
    households["wage"], households["expected_price"] = _WAGE, _FIRM["price"][0]
    households["bank"] = _shared(HOUSEHOLDS, BANKS)
    households["shop"] = _shared(HOUSEHOLDS, PRODUCERS)

    staff, jobless = np.split(economy.rng.permutation(HOUSEHOLDS), [FIRMS * _STAFF])
    households["employed"][staff], households["history"][staff] = True, 0b111
    economy.lists.staff[:FIRMS, :_STAFF] = staff.reshape(FIRMS, _STAFF)
    economy.lists.jobless[: len(jobless)] = jobless
    economy.country["jobless"] = len(jobless)
    economy.employers["staff"][:FIRMS] = _STAFF
    economy.employers["wanted"][STATE] = STATE_STAFF


def _shared(customers: int, partners: int) -> np.ndarray:
    return np.arange(customers) // (customers // partners)
