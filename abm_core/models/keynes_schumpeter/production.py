"""Plans, orders for machines, hiring, and what is made and delivered."""

import numpy as np

from abm_core.models.keynes_schumpeter.money import funds, pay
from abm_core.models.keynes_schumpeter.state import (
    LABOUR_FORCE,
    M1,
    MACHINE_LIFE,
    PAYBACK,
    PRODUCERS,
    Country,
    Machines,
    Makers,
    Producers,
    Rules,
    stage,
)

_MOST_RESEARCHERS = 0.2 * LABOUR_FORCE
_BUILDERS_PRIORITY = 0.8  # makers get at least this share of the builders that they ask for


@stage
def plan_production(rules: Rules, country: Country, producers: Producers) -> None:
    """Plan for expected demand and some stock, as far as machines and funds allow."""
    for producer in producers:
        if producer.machines == 0:
            continue
        producer.periods_producing += 1
        producer.productivity = producer.mean_a
        producer.unit_cost = country.wage * producer.mean_labour
        wanted = max((1 + rules.iota) * producer.expected_demand - producer.stock, 0.0)
        producer.wanted_capacity = wanted / rules.u
        producer.plan = min(wanted, rules.m2 * producer.machines)
        if producer.plan * producer.unit_cost > funds(producer):
            producer.plan = rules.m2 * np.floor(funds(producer) / (rules.m2 * producer.unit_cost))
        producer.set_aside = producer.plan * producer.unit_cost
        pay(producer, producer.set_aside)
        producer.workers = producer.plan / producer.productivity


@stage
def order_machines(
    rules: Rules, country: Country, makers: Makers, producers: Producers, machines: Machines
) -> None:
    """Order and pay for more capacity, then for replacements of worn or outdated machines."""
    for maker in makers:
        maker.ordered = maker.delivered = 0.0
    for j in range(PRODUCERS):
        producer = producers[j]
        supplier = makers[producer.supplier]
        lacking = (producer.wanted_capacity - rules.m2 * producer.machines) / rules.m2
        expansion, spare = np.floor(max(lacking, 0.0)), np.floor(max(-lacking, 0.0))
        if producer.machines > 0:
            expansion = min(expansion, np.floor(producer.machines / 2 + 0.5))
        worn = outdated = 0.0
        for v in range(producer.vintages):
            vintage = machines[j, v]
            if vintage.built < country.t - MACHINE_LIFE:
                worn += vintage.number
                continue
            saving = country.wage / vintage.A - country.wage / supplier.A
            if supplier.price / rules.m2 > PAYBACK * saving:
                break
            outdated += vintage.number
        affordable = np.floor(funds(producer) / supplier.price)
        producer.surplus = min(worn, spare)
        producer.expansion = min(expansion, affordable)
        replacement = max(worn + outdated - spare, 0.0)
        producer.replacement = min(replacement, affordable - producer.expansion)
        pay(producer, supplier.price * (producer.expansion + producer.replacement))
        supplier.ordered += producer.expansion + producer.replacement


@stage
def fraction(part: float, whole: float) -> float:
    """A ratio that is 0 where there is nothing to share."""
    return part / whole if whole > 0 else 0.0


@stage
def hire(country: Country, makers: Makers, producers: Producers) -> float:
    """Share out the labour force, and return the fraction by which builders fall short."""
    researchers_asked = builders_asked = producers_asked = 0.0
    for maker in makers:
        researchers_asked += maker.research_budget / country.wage
        builders_asked += maker.ordered / (M1 * maker.B)
    for producer in producers:
        producers_asked += producer.workers
    makers_asked = researchers_asked + builders_asked
    makers_demand = min(makers_asked, LABOUR_FORCE)
    producers_demand = min(producers_asked, LABOUR_FORCE)

    researchers = min(researchers_asked, _MOST_RESEARCHERS)
    served = (LABOUR_FORCE - researchers) / (makers_demand + producers_demand)
    builders = (makers_demand - researchers) * min(max(served, _BUILDERS_PRIORITY), 1.0)
    operators = min(LABOUR_FORCE - researchers - builders, producers_demand)

    for maker in makers:
        asked = maker.research_budget / country.wage
        maker.researchers = asked * fraction(researchers, researchers_asked)
        others = asked - maker.researchers + maker.ordered / (M1 * maker.B)
        maker.workers = maker.researchers + others * fraction(builders, makers_asked - researchers)
    for producer in producers:
        producer.workers *= fraction(operators, producers_asked)
    country.makers_employed = researchers + builders
    country.employed = min(researchers + builders + operators, LABOUR_FORCE)
    return fraction(max(builders_asked - builders, 0.0), builders_asked)


@stage
def produce(rules: Rules, producers: Producers, machines: Machines) -> None:
    """Workers go to the newest machines first."""
    for j in range(PRODUCERS):
        producer = producers[j]
        idle, made, v = producer.workers, 0.0, producer.vintages
        while v > 0 and idle > 0 and made < producer.plan:
            v -= 1
            vintage = machines[j, v]
            staff = min(idle, vintage.number * rules.m2 / vintage.A)
            idle -= staff
            made += staff * vintage.A
        producer.output = min(made, producer.plan)


@stage
def deliver(
    t: int, makers: Makers, producers: Producers, machines: Machines, shortfall: float
) -> None:
    """Machines arrive. Those that could not be built are refunded, replacements first."""
    for j in range(PRODUCERS):
        producer = producers[j]
        supplier = makers[producer.supplier]
        ordered = producer.expansion + producer.replacement
        if ordered > 0:
            lost = min(np.floor(ordered * shortfall), ordered - 1)
            producer.cash += lost * supplier.price
            producer.expansion -= max(lost - producer.replacement, 0.0)
            producer.replacement = max(producer.replacement - lost, 0.0)
            newest = machines[j, producer.vintages]
            newest.built, newest.number, newest.A = t, ordered - lost, supplier.A
            producer.vintages += 1
            supplier.delivered += newest.number
            supplier.last_order = t
    for maker in makers:
        maker.sales = maker.price * maker.delivered


@stage
def scrap(producers: Producers, machines: Machines) -> None:
    """The oldest machines go, if replaced or worn and spare. A firm never scraps its last."""
    for j in range(PRODUCERS):
        producer = producers[j]
        unwanted = producer.surplus + producer.replacement
        if unwanted + producer.expansion == 0:
            continue
        gone = 0
        while gone < producer.vintages - 1 and unwanted >= machines[j, gone].number:
            unwanted -= machines[j, gone].number
            gone += 1
        machines[j, gone].number = max(machines[j, gone].number - unwanted, 1.0)
        producer.vintages -= gone
        number = total_a = total_labour = 0.0
        for v in range(producer.vintages):
            vintage = machines[j, v + gone]
            number += vintage.number
            total_a += vintage.number * vintage.A
            total_labour += vintage.number / vintage.A
            machines[j, v] = vintage
        producer.machines = number
        producer.mean_a, producer.mean_labour = total_a / number, total_labour / number
