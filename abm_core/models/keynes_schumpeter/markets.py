"""Keynes's half: wages and benefits become demand, for which producers compete."""

from abm_core.models.keynes_schumpeter.production import fraction
from abm_core.models.keynes_schumpeter.state import (
    LABOUR_FORCE,
    Country,
    Makers,
    Producers,
    Rules,
    stage,
)


@stage
def set_wage(rules: Rules, country: Country) -> None:
    """The wage follows last period's productivity, and never falls below its first value."""
    growth = min(max(country.productivity_growth, -1.0), 1.0)
    country.wage = max(country.wage * (1 + rules.psi2 * growth), 1.0)


@stage
def set_prices(rules: Rules, producers: Producers) -> None:
    """A producer that has been gaining market share raises its mark-up."""
    for producer in producers:
        if min(producer.share, producer.earlier_share) >= rules.f2min and producer.earlier_share:
            producer.markup *= 1 + rules.upsilon * (producer.share / producer.earlier_share - 1)
        producer.earlier_share = producer.share
        producer.price = (1 + producer.markup) * producer.unit_cost


@stage
def compete(rules: Rules, producers: Producers) -> None:
    """Market share moves to those who are cheap and who filled their orders."""
    firms = prices = unfilled = machines = 0.0
    for producer in producers:
        if producer.periods_producing:
            firms += 1
            prices += producer.price
            unfilled += producer.unfilled
            machines += producer.machines
    price_weight = rules.omega1 / (prices / firms)
    unfilled_weight = rules.omega2 / (unfilled / firms + 1)
    average = total = 0.0
    for producer in producers:
        dearness = price_weight * producer.price
        producer.competitiveness = -dearness - unfilled_weight * (producer.unfilled + 1)
        average += producer.share * producer.competitiveness
    for producer in producers:
        if producer.periods_producing == 1:
            producer.share = max(producer.machines / machines, rules.f2min)
        elif producer.periods_producing:
            lag = producer.competitiveness / average - 1 if average else 0.0
            producer.share = max(producer.share * (1 - rules.chi * lag), 0.99 * rules.f2min)
        total += producer.share
    for producer in producers:
        producer.share /= total


@stage
def sell(rules: Rules, country: Country, producers: Producers) -> None:
    """Households try to spend all that they have. What they cannot buy, they save."""
    benefits = rules.phi * country.wage * (LABOUR_FORCE - country.employed)
    spending = country.wage * country.employed + benefits + (1 + rules.r) * country.savings
    country.price_index = 0.0
    for producer in producers:
        country.price_index += producer.share * producer.price
    demand = spending / country.price_index
    unmet = 0.0
    for producer in producers:
        offered, goods = producer.share * demand, producer.stock + producer.output
        producer.sold = min(offered, goods)
        producer.stock, producer.unfilled = goods - producer.sold, offered - producer.sold
        unmet += producer.unfilled
    country.savings = _shop_around(producers, unmet) * country.price_index
    for producer in producers:
        producer.sales = producer.price * producer.sold
        producer.cash += producer.set_aside
        if producer.periods_producing:
            producer.expected_demand = max(producer.share * demand, producer.sold)


@stage
def _shop_around(producers: Producers, unmet: float) -> float:
    """Offer unmet demand, by share, to the firms with goods left. Return what none can meet."""
    while unmet > 0:  # each round meets it all, or empties a firm
        shares = 0.0
        for producer in producers:
            shares += producer.share * (producer.stock > 0)
        if not shares > 0:
            break
        per_share, unmet = unmet / shares, 0.0
        for producer in producers:
            offered = producer.share * per_share * (producer.stock > 0)
            bought = min(offered, producer.stock)
            producer.sold += bought
            producer.stock -= bought
            unmet += offered - bought
    return unmet


@stage
def measure_productivity(country: Country, makers: Makers, producers: Producers) -> None:
    """Update the makers' shares, and average both sectors' productivity by employment."""
    delivered = 0.0
    for maker in makers:
        delivered += maker.delivered
    if delivered > 0:
        country.makers_productivity = 0.0
        for maker in makers:
            maker.share = maker.delivered / delivered
            country.makers_productivity += maker.share * maker.B
    country.machine_price = of_producers = 0.0
    for maker in makers:
        country.machine_price += maker.share * maker.price
    for producer in producers:
        of_producers += producer.share * producer.productivity
    last, weight = country.productivity, fraction(country.makers_employed, country.employed)
    if country.employed > 0:
        country.productivity = weight * country.makers_productivity + (1 - weight) * of_producers
    country.productivity_growth = country.productivity / last - 1
