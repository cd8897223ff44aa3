"""The first firms, those that fail, and those that take their places."""

import numpy as np

from abm_core.models.keynes_schumpeter.state import (
    LABOUR_FORCE,
    M1,
    MACHINE_LIFE,
    MAKERS,
    NEVER,
    NOBODY,
    PRODUCERS,
    Contacts,
    Country,
    Economy,
    Makers,
    Producers,
    Random,
    Rules,
    stage,
)
from abm_core.models.keynes_schumpeter.technology import (
    FEWEST_CONTACTS,
    add_contacts,
    machine_price,
)

_FIRST_CAPACITY = 1200
_IDLE_PERIODS = 4  # without an order, after which a maker leaves


def founded(point: np.ndarray, seed: int) -> Economy:
    """Identical firms, near the demand that their wages and replacements would keep up."""
    economy = Economy.blank(point, seed)
    rules, country, makers, producers = economy.rules[0], *economy[1:4]
    rules["m2"] = np.ceil(rules["m2"])
    owned = np.ceil(_FIRST_CAPACITY / rules["m2"])
    replaced, price = PRODUCERS * owned / MACHINE_LIFE, (1 + rules["mu1"]) / M1
    research, phi = rules["nu"] * price * replaced, rules["phi"]
    income = (replaced / M1 + research) * (1 - phi) + phi * LABOUR_FORCE
    demand = income / (PRODUCERS * (rules["mu20"] + phi))

    country["wage"] = country["productivity"] = country["makers_productivity"] = 1
    country["machine_price"] = price

    makers["A"] = makers["B"] = 1
    makers["research_budget"] = makers["researchers"] = research / MAKERS
    makers["share"], makers["ranking"] = 1 / MAKERS, np.arange(MAKERS)
    makers["cash"] = makers["debt"] = rules["NW10"]

    producers["expected_demand"], producers["stock"] = demand, rules["iota"] * demand
    producers["share"] = producers["earlier_share"] = 1 / PRODUCERS
    producers["markup"] = rules["mu20"]
    producers["cash"] = producers["debt"] = max((1 + rules["iota"]) * demand, rules["NW20"])
    producers["supplier"] = economy.rng.integers(MAKERS, size=PRODUCERS)
    economy.contacts[producers["supplier"], np.arange(PRODUCERS)] = 0

    each, remainder = divmod(owned, MACHINE_LIFE + 1)
    dates = np.arange(min(owned, MACHINE_LIFE + 1))
    first = economy.machines[:, : len(dates)]
    first["built"], first["A"] = dates - MACHINE_LIFE, 1
    first["number"] = each + (dates < remainder)
    producers["vintages"], producers["machines"] = len(dates), owned
    producers["mean_a"] = producers["mean_labour"] = 1
    return economy


@stage
def choose_leaving_makers(rules: Rules, country: Country, makers: Makers) -> None:
    """The bankrupt and the idle leave. If that is all of them, the largest is rescued."""
    largest, anyone_stays = makers[0], False
    for maker in makers:
        maker.leaving = maker.cash < 0 or country.t - maker.last_order >= _IDLE_PERIODS
        anyone_stays |= not maker.leaving
        if maker.share > largest.share:
            largest = maker
    if not anyone_stays:
        largest.leaving, largest.debt, largest.cash = False, 0.0, rules.NW10 * country.money_scale


@stage
def choose_leaving_producers(rules: Rules, country: Country, producers: Producers) -> None:
    """The bankrupt and the tiny leave. If no machine would remain, the largest is rescued."""
    largest, anyone_stays = producers[0], False
    for producer in producers:
        tiny = producer.periods_producing > 0 and producer.share < rules.f2min
        producer.leaving = producer.cash < 0 or tiny
        anyone_stays |= producer.machines > 0 and not producer.leaving
        if producer.share > largest.share:
            largest = producer
    if not anyone_stays:
        largest.leaving, largest.debt, largest.cash = False, 0.0, rules.NW20 * country.money_scale


@stage
def remove_leavers(makers: Makers, producers: Producers, contacts: Contacts) -> None:
    """Their links go, and the survivors share out the market: equally, if they had none of it."""
    shares = survivors = 0.0
    for i in range(MAKERS):
        if makers[i].leaving:
            for j in range(PRODUCERS):
                contacts[i, j] = NEVER
        else:
            shares, survivors = shares + makers[i].share, survivors + 1
    for maker in makers:
        maker.share = (not maker.leaving) * (maker.share / shares if shares else 1 / survivors)

    shares = survivors = 0.0
    for j in range(PRODUCERS):
        if makers[producers[j].supplier].leaving:
            producers[j].supplier = NOBODY
        if producers[j].leaving:
            for i in range(MAKERS):
                contacts[i, j] = NEVER
        elif producers[j].machines > 0:
            shares, survivors = shares + producers[j].share, survivors + 1
    for producer in producers:
        stays = producer.machines > 0 and not producer.leaving
        producer.share = stays * (producer.share / shares if shares else 1 / survivors)


@stage
def _between(low: float, high: float, rng: Random) -> float:
    return low + (high - low) * rng.random()


@stage
def admit_makers(
    rules: Rules, country: Country, makers: Makers, contacts: Contacts, rng: Random
) -> None:
    """An entrant takes each leaver's place, most often well behind the best technology."""
    best_a = best_b = average_cash = 0.0
    for maker in makers:
        if not maker.leaving:
            best_a, best_b = max(best_a, maker.A), max(best_b, maker.B)
            average_cash += maker.share * maker.cash
    usual_cash = max(average_cash, rules.NW10 * country.money_scale)
    for i in range(MAKERS):
        maker = makers[i]
        if maker.leaving:
            maker.A = rng.beta(rules.alpha2, rules.beta2) * (1 + rules.x5) * best_a
            maker.B = rng.beta(rules.alpha2, rules.beta2) * (1 + rules.x5) * best_b
            maker.cash = maker.debt = _between(rules.Phi3, rules.Phi4, rng) * usual_cash
            maker.price = machine_price(rules, country, maker)
            maker.research_budget = PRODUCERS / MAKERS * rules.nu * maker.price
            maker.researchers = maker.research_budget / country.wage
            maker.sales = maker.wages = 0.0
            maker.last_order = country.t
            add_contacts(contacts, i, FEWEST_CONTACTS, country.t, rng)


@stage
def admit_producers(
    rules: Rules,
    country: Country,
    makers: Makers,
    producers: Producers,
    contacts: Contacts,
    rng: Random,
) -> None:
    """An entrant takes each leaver's place, with no machines but the money to order some."""
    average_machines = average_cash = 0.0
    for producer in producers:
        average_machines += producer.share * producer.machines
        average_cash += producer.share * producer.cash
    for j in range(PRODUCERS):
        producer = producers[j]
        if not producer.leaving:
            continue
        producer.supplier = int(rng.random() * MAKERS)
        supplier = makers[producer.supplier]
        contacts[producer.supplier, j] = country.t
        wanted = max(np.ceil(_between(rules.Phi1, rules.Phi2, rng) * average_machines), 1.0)
        producer.wanted_capacity = wanted * rules.m2
        producer.expected_demand = rules.u * producer.wanted_capacity
        wages = (1 + rules.iota) * producer.expected_demand * country.wage / supplier.A
        working_cash = max(wages, _between(rules.Phi1, rules.Phi2, rng) * average_cash)
        producer.cash = producer.debt = wanted * supplier.price + working_cash
        producer.markup = rules.mu20
        producer.vintages = producer.periods_producing = 0
        producer.machines = producer.stock = producer.unfilled = producer.earlier_share = 0.0
        producer.plan = producer.set_aside = producer.workers = 0.0
        producer.sales = producer.wages = 0.0
