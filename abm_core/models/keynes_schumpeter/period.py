"""A period, stage by stage, and a run of them."""

import math
from functools import partial
from typing import Any

import numpy as np

from abm_core.arrays import Floats
from abm_core.compilation import Compilation, kernel, source_digest
from abm_core.models.keynes_schumpeter import markets, money, production, technology, turnover
from abm_core.models.keynes_schumpeter.parameters import OUTPUTS
from abm_core.models.keynes_schumpeter.state import (
    LABOUR_FORCE,
    M1,
    MAKERS,
    PRODUCERS,
    STAGES,
    Contacts,
    Country,
    Economy,
    Machines,
    Makers,
    Producers,
    Random,
    Rules,
    stage,
)

_LARGEST = 1e140  # of wages and productivity; their squares must still be numbers


def _kernel(sources: str) -> Any:
    @partial(kernel, no_cfunc_wrapper=True)
    def live(
        rulebook: Any,
        countries: Any,
        makers: Makers,
        producers: Producers,
        machines: Machines,
        contacts: Contacts,
        rng: Random,
        out: Floats,
    ) -> int:
        """Fill rows of `out`, and say how many: fewer if `machines` is full, -1 on overflow."""
        # numba's cache watches this file alone, but it does look at what a closure holds.
        _ = sources
        rules, country = rulebook[0], countries[0]
        for row in range(len(out)):
            if _most_vintages(producers) == machines.shape[1]:
                return row

            # Last period's leavers are replaced only now, so that its books can be inspected.
            turnover.remove_leavers(makers, producers, contacts)
            turnover.admit_makers(rules, country, makers, contacts, rng)
            turnover.admit_producers(rules, country, makers, producers, contacts, rng)

            country.t += 1
            country.money_scale = country.machine_price / ((1 + rules.mu1) / M1)
            money.open_books(rules, country, makers)
            money.open_books(rules, country, producers)
            markets.set_wage(rules, country)

            technology.research(rules, country, makers, rng)
            technology.advertise(rules, country.t, contacts, rng)
            technology.choose_suppliers(country.t, makers, producers, contacts, rng)

            production.plan_production(rules, country, producers)
            production.order_machines(rules, country, makers, producers, machines)
            shortfall = production.hire(country, makers, producers)
            production.produce(rules, producers, machines)

            markets.set_prices(rules, producers)
            markets.compete(rules, producers)
            markets.sell(rules, country, producers)

            production.deliver(country.t, makers, producers, machines, shortfall)
            production.scrap(producers, machines)
            money.close_books(rules, country, makers)
            money.close_books(rules, country, producers)
            markets.measure_productivity(country, makers, producers)

            turnover.choose_leaving_makers(rules, country, makers)
            turnover.choose_leaving_producers(rules, country, producers)
            _report(rules, country, makers, producers, out[row])
            if not country.wage + country.productivity < _LARGEST:
                return -1
        return len(out)

    return live


@stage
def _most_vintages(producers: Producers) -> int:
    most = 0
    for producer in producers:
        most = max(most, producer.vintages)
    return most


@stage
def _report(
    rules: Rules, country: Country, makers: Makers, producers: Producers, row: Floats
) -> None:
    made = sold = delivered = markup = herfindahl = makers_leaving = producers_leaving = 0.0
    for maker in makers:
        delivered += maker.delivered
        herfindahl += maker.share * maker.share
        makers_leaving += maker.leaving
    for producer in producers:
        made += producer.output
        sold += producer.sold
        markup += producer.share * producer.markup
        producers_leaving += producer.leaving
    last, country.log_gdp = country.log_gdp, math.log(made + delivered + 1)
    outputs = (  # in the order of OUTPUTS
        country.log_gdp - last if country.t > 1 else 0.0,
        made + delivered,
        sold,
        delivered * rules.m2,
        1 - country.employed / LABOUR_FORCE,
        country.productivity,
        country.price_index,
        makers_leaving / MAKERS,
        producers_leaving / PRODUCERS,
        max((MAKERS * herfindahl - 1) / (MAKERS - 1), 0.0),
        markup,
    )
    for column in range(len(outputs)):
        row[column] = outputs[column]


live = Compilation(_kernel(source_digest(__file__)), STAGES, "the economy")


def advance(economy: Economy, periods: int) -> tuple[Economy, Floats]:
    """Return the economy so many periods on, and its outputs, which are NaN if it overflowed."""
    out, done = np.empty((periods, len(OUTPUTS))), 0
    while (filled := live(*economy, out[done:])) >= 0:
        done += filled
        if done == periods:
            return economy, out
        economy = economy.with_more_room()
    return economy, np.full_like(out, np.nan)
