"""The market for the consumer good."""

from abm_core.models.caiani.choices import best_rank, chance_of_moving, drawn, floored
from abm_core.models.caiani.money import credit
from abm_core.models.caiani.state import (
    HOUSEHOLDS,
    PRODUCERS,
    TAX,
    Banks,
    Companies,
    Households,
    Nation,
    Numbers,
    Quarter,
    Random,
    Rules,
    stage,
)

_FROM_INCOME, _FROM_WEALTH = 0.385808, 0.25
_ROUNDS = 100
_SAMPLED = 5


@stage
def plan_spending(country: Nation, households: Households) -> None:
    """Households budget on an income that they have not yet been paid."""
    for household in households:
        earned = (1 - TAX) * household.wage if household.employed else country.benefit
        income = earned + (1 - TAX) * (household.interest + household.dividends)
        budget = _FROM_INCOME * income + _FROM_WEALTH * household.deposit
        household.want = max(budget / household.expected_price, 0.0)
        household.spent = household.whole_goods = 0.0


@stage
def shop(
    rules: Rules,
    households: Households,
    firms: Companies,
    banks: Banks,
    queue: Numbers,
    shops: Numbers,
    quarter: Quarter,
    rng: Random,
) -> None:
    """In rounds, each household that still wants goods buys from one producer."""
    stocked, waiting = _rank_by_price(firms, shops), HOUSEHOLDS
    for number in range(waiting):
        queue[number] = number
    for _ in range(_ROUNDS):
        turns, waiting = waiting, 0
        # Shuffled first, so that the processor can fetch households ahead of their turn.
        for turn in range(turns):
            drawn(queue, turn, turns, rng)
        for turn in range(turns):
            if not stocked:
                break
            household = households[queue[turn]]
            best, usual = shops[best_rank(stocked, _SAMPLED, rng)], firms[household.shop]
            if usual.stock <= 0 or (
                firms[best].price < usual.price
                and rng.random() < chance_of_moving(firms[best].price, usual.price, rules.h_goods)
            ):
                household.shop = best
            firm = firms[household.shop]
            bought = min(household.want, firm.stock)
            household.want -= bought
            if bought * firm.price > household.deposit:
                bought, household.want = floored(household.deposit / firm.price), 0.0
            cost = bought * firm.price
            credit(banks, household, -cost)
            household.spent += cost
            household.whole_goods += floored(bought)
            firm.stock -= bought
            firm.sold += bought
            firm.revenue += cost
            if firm.stock <= 0:
                stocked = _close(shops, stocked, household.shop)
            if household.want > 0:
                queue[waiting] = queue[turn]
                waiting += 1
    for number in range(PRODUCERS):
        firm = firms[number]
        credit(banks, firm, firm.revenue)
        quarter.spending += firm.revenue
        quarter.goods_sold += firm.sold


@stage
def learn(rules: Rules, households: Households) -> None:
    """As in the authors' program, a household counts only whole goods, so it overrates prices."""
    for household in households:
        if household.whole_goods > 0:
            gap = household.spent / household.whole_goods - household.expected_price
            household.expected_price += rules["lambda"] * gap
        household.history = (household.history << 1 | household.employed) & 0b111


@stage
def _rank_by_price(firms: Companies, shops: Numbers) -> int:
    """List the producers that have stock, the cheapest first, and say how many they are."""
    count = 0
    for number in range(PRODUCERS):
        if firms[number].stock > 0:
            place = count
            while place and firms[shops[place - 1]].price > firms[number].price:
                shops[place] = shops[place - 1]
                place -= 1
            shops[place] = number
            count += 1
    return count


@stage
def _close(shops: Numbers, count: int, number: int) -> int:
    kept = 0
    for place in range(count):
        if shops[place] != number:
            shops[kept] = shops[place]
            kept += 1
    return kept
