"""A stand-in for the reduced model of Denver's heroin market.

The rate at which dealers are lost was tuned to the dissertation's shares of private, street and
brokered purchases.
"""

from types import MappingProxyType

import numpy as np

from abm_core.arrays import Floats, Integers
from abm_core.compilation import kernel
from abm_core.model import Output, Parameter
from abm_core.models.case_study import STAND_IN, CaseStudy

CUSTOMERS = 200
_BROKERED, _DEALER_LOST = 0.44, 1 / 65
_JAIL_DAYS = 30
_PRIVATE, _STREET, _BROKER = 0, 1, 2


@kernel
def _market(point: Floats, rng: np.random.Generator, out: Floats) -> Integers:
    obtain, arrest, invite = point
    money, stock, habit = np.full(CUSTOMERS, 10.0), np.zeros(CUSTOMERS), np.full(CUSTOMERS, 2.0)
    has_dealer, free_from = np.zeros(CUSTOMERS, np.bool_), np.zeros(CUSTOMERS, np.int64)
    purchases = np.zeros(3, np.int64)
    for day in range(len(out)):
        for i in range(CUSTOMERS):
            # Every draw is made whether it is used or not, so that nearby points share their luck.
            income, luck = 4 * rng.standard_exponential(), rng.random()
            broker, police = rng.random(), rng.random()
            had_dealer, free = has_dealer[i], day >= free_from[i]
            if free:
                money[i] = 0.9 * money[i] + income
            if free and stock[i] < habit[i] and (had_dealer or luck < obtain):
                units = min(money[i], 3 * habit[i])
                money[i] -= units
                stock[i] += units
                if had_dealer:
                    purchases[_PRIVATE] += 1
                else:
                    purchases[_BROKER if broker < _BROKERED else _STREET] += 1
                    has_dealer[i] = broker < _BROKERED * invite
                    if police < arrest:
                        stock[i], has_dealer[i], free_from[i] = 0.0, False, day + 1 + _JAIL_DAYS
            if had_dealer and luck < _DEALER_LOST:  # `luck` was not needed on the street
                has_dealer[i] = False
            used = min(stock[i], 1.5 * habit[i])
            stock[i] -= used
            habit[i] = max(habit[i] + 0.05 * (used - habit[i]), 0.1)
        out[day, 0], out[day, 1], out[day, 2] = money.mean(), stock.mean(), habit.mean()
    return purchases


class DrugMarket(CaseStudy):
    name = "drug-market"
    title = "Drug market (stand-in)"
    summary = (
        "Each day 200 customers earn, buy on the street or from a private dealer, and use. "
        f"{STAND_IN}"
    )
    equations = (
        r"m \leftarrow 0.9\, m + \mathrm{Exponential}(4), \qquad"
        r"\text{buy } \min(m, 3h) \text{ if } s < h",
        r"u = \min(s, 1.5\, h), \qquad h \leftarrow \max\big(h + 0.05 (u - h),\ 0.1\big)",
    )
    parameters = (
        Parameter("p_obtain", 0, 1, 0.53, meaning="chance of buying on the street"),
        Parameter("p_arrest", 0, 1, 0.00029, meaning="chance of arrest there"),
        Parameter("p_invite", 0, 1, 0.069, meaning="chance that a broker names a dealer"),
    )
    probabilities = ("p_obtain", "p_arrest", "p_invite")
    outputs = (
        Output("money", "mean money"),
        Output("stock", "mean stock of drugs"),
        Output("habit", "mean daily habit"),
    )
    showcase = ("p_obtain", "p_invite")
    usual_length = 365
    usual_scales = MappingProxyType({"p_arrest": "log"})
    usual_bounds = MappingProxyType({"p_arrest": (1e-5, 1.0)})

    def run(self, point: Floats, rng: np.random.Generator, out: Floats) -> Integers:
        """Returns how many purchases were private, on the street and through a broker."""
        purchases: Integers = _market(point, rng, out)
        return purchases
