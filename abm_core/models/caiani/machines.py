"""The market for machines."""

from abm_core.models.caiani.choices import drawn, floored, rounded
from abm_core.models.caiani.money import pay
from abm_core.models.caiani.state import (
    FIRMS,
    LIFE,
    MAKERS_LISTED,
    PRODUCERS,
    Banks,
    Companies,
    Company,
    Numbers,
    Purchases,
    Quarter,
    Random,
    Rules,
    stage,
)

_NORMAL_USE = 0.8  # of capacity
_NORMAL_CASH_FLOW = 0.043447814  # against book value


@stage
def value(firms: Companies, purchases: Purchases) -> None:
    """Count the machines that work this period, and what they are worth."""
    for number in range(PRODUCERS):
        count = cost = worth = 0.0
        for age in range(LIFE):
            bought = purchases[number, 1 + age]
            count += bought.number
            cost += bought.cost
            worth += bought.cost * (1 - age / LIFE)
        firm = firms[number]
        firm.last_book_value = firm.book_value
        firm.capacity, firm.depreciation, firm.book_value = count, cost / LIFE, worth


@stage
def plan(
    firms: Companies, purchases: Purchases, listed: Numbers, makers: Numbers, rng: Random
) -> None:
    """Each producer lists some open makers, and plans on last period's growth."""
    count = 0
    for number in range(PRODUCERS, FIRMS):
        if firms[number].open:
            makers[count] = number
            count += 1
    for number in range(PRODUCERS):
        firm = firms[number]
        firm.listed = min(count, MAKERS_LISTED)
        for place in range(firm.listed):
            listed[number, place] = drawn(makers, place, count, rng)
        firm.machines_wanted = 0.0
        if count:
            _keep_or_replace_supplier(firm, firms, listed[number])
            firm.machines_wanted = _wanted(firm, purchases[number, LIFE].number)


@stage
def invest(
    rules: Rules,
    firms: Companies,
    banks: Banks,
    purchases: Purchases,
    listed: Numbers,
    queue: Numbers,
    quarter: Quarter,
    rng: Random,
) -> None:
    """In random order, producers set their growth and buy for it."""
    for number in range(PRODUCERS):
        queue[number] = number
    for turn in range(PRODUCERS):
        number = drawn(queue, turn, PRODUCERS, rng)
        firm, own, bought = firms[number], listed[number], purchases[number, 0]
        firm.growth = _growth(rules, firm)
        wanted = _wanted(firm, purchases[number, LIFE].number) if firm.machines_wanted else 0.0
        for _ in range(firm.listed + 1):
            if wanted <= 0 or not firm.listed:
                break
            _keep_or_replace_supplier(firm, firms, own)
            maker = firms[firm.supplier]
            count = min(wanted, maker.stock, floored(firm.deposit / maker.price))
            cost = count * maker.price
            pay(banks, firm, maker, cost)
            wanted -= count
            maker.stock -= count
            maker.sold += count
            maker.revenue += cost
            maker.open = maker.stock > 0
            bought.number += count
            bought.cost += cost
            _strike_off_supplier(firm, own)
        quarter.machines_sold += bought.number
        quarter.investment += bought.cost


@stage
def age(purchases: Purchases) -> None:
    """This period's machines start work, and the oldest go."""
    for number in range(PRODUCERS):
        for column in range(LIFE, 0, -1):
            purchases[number, column] = purchases[number, column - 1]
        purchases[number, 0].number = purchases[number, 0].cost = 0.0


@stage
def _growth(rules: Rules, firm: Company) -> float:
    if firm.capacity == 0 or firm.last_book_value == 0:
        return -1.0
    cash_flow = firm.cash_flow / firm.last_book_value / _NORMAL_CASH_FLOW - 1
    use = firm.plan / firm.capacity / _NORMAL_USE - 1
    return max(rules.gamma1 * cash_flow + rules.gamma2 * use, -1.0)


@stage
def _wanted(firm: Company, worn: float) -> float:
    return rounded(firm.growth * firm.capacity + worn)


@stage
def _keep_or_replace_supplier(firm: Company, firms: Companies, listed: Numbers) -> None:
    """As in the authors' program, a producer never leaves an open maker for a cheaper one."""
    if not firms[firm.supplier].open:
        firm.supplier = listed[0]
        for place in range(1, firm.listed):
            if firms[listed[place]].price < firms[firm.supplier].price:
                firm.supplier = listed[place]


@stage
def _strike_off_supplier(firm: Company, listed: Numbers) -> None:
    for place in range(firm.listed):
        if listed[place] == firm.supplier:
            firm.listed -= 1
            listed[place] = listed[firm.listed]
            return
