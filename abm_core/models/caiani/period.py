"""A period, stage by stage, and a run of them."""

import math
from functools import partial
from typing import Any

import numpy as np

from abm_core.compilation import Compilation, kernel, source_digest
from abm_core.models.caiani import banking, credit, goods, incomes, labour, machines, production
from abm_core.models.caiani.state import (
    FIRMS,
    PRODUCERS,
    QUARTER,
    STATE,
    Banks,
    Companies,
    Employers,
    Households,
    Lists,
    Loans,
    Nation,
    Purchases,
    Quarter,
    Random,
    StockFlowEconomy,
    stage,
)

_LARGEST = 1e15  # of bonds, beyond which floats cannot count them


def _kernel(sources: str) -> Any:
    @partial(kernel, no_cfunc_wrapper=True)
    def live(
        rulebook: Any,
        countries: Any,
        households: Households,
        firms: Companies,
        banks: Banks,
        employers: Employers,
        loans: Loans,
        purchases: Purchases,
        lists: Lists,
        rng: Random,
        quarters: Any,
    ) -> int:
        """Fill blank `quarters`, and say how many: fewer if money overflows."""
        # numba's cache watches this file alone, but it does look at what a closure holds.
        _ = sources
        rules, country = rulebook[0], countries[0]
        staff, jobless, listed, queue, few, chances = lists
        for row in range(len(quarters)):
            now = quarters[row]
            machines.value(firms, purchases)
            production.plan(rules, firms, employers, rng)
            machines.plan(firms, purchases, listed, few, rng)

            banking.set_rates(rules, banks, rng)
            now.household_interest = banking.pay_interest(banks, households)
            banking.pay_interest(banks, firms)
            credit.lend(rules, firms, banks, employers, loans, listed, few, now, rng)

            labour.ask_wages(rules, country, households, now, rng)
            labour.let_go(rules, country, households, employers, staff, jobless, rng)
            labour.hire(country, households, employers, staff, jobless, few, rng)
            labour.add_up_wages(country, households, firms, employers, staff, now)
            production.produce(firms, employers)

            goods.plan_spending(country, households)
            goods.shop(rules, households, firms, banks, queue, few, now, rng)
            machines.invest(rules, firms, banks, purchases, listed, few, now, rng)

            credit.collect(rules, country, firms, banks, loans, purchases, now)
            credit.raise_levy(country, households, banks, now)
            labour.pay_firms_staff(
                rules, country, households, firms, banks, employers, loans, purchases, staff, now
            )
            credit.raise_levy(country, households, banks, now)
            civil_servants = staff[STATE, : employers[STATE].staff]
            labour.pay_from_state(country, households, banks, civil_servants, jobless, now)
            banking.redeem(country, banks, now)
            incomes.tax(country, households, firms, banks, now)
            incomes.pay_dividends(households, firms, banks, now)

            banking.move_deposits(rules, households, firms, banks, chances, rng)
            banking.rescue(households, firms, banks, now, rng)
            if not abs(country.account) < _LARGEST:
                return row
            banking.issue_bonds(country, banks, few, rng)

            _report_firms(firms, loans, purchases, now)
            _report_money(country, households, banks, now)
            production.learn(rules, firms, employers)
            goods.learn(rules, households)
            machines.age(purchases)
            credit.age(banks, loans)
        return len(quarters)

    return live


@stage
def _report_firms(firms: Companies, loans: Loans, purchases: Purchases, now: Quarter) -> None:
    lent = interest = 0.0
    for number in range(FIRMS):
        firm, newest, debt = firms[number], loans[number, 0], 0.0
        for loan in loans[number]:
            debt += loan.owed
        lent += newest.owed  # nothing, if the firm failed
        interest += newest.owed * newest.rate
        if number < PRODUCERS:
            now.producer_deposits += firm.deposit
            now.producer_debt += debt
            now.producer_stock += firm.unit_cost * firm.stock
            now.producer_failures += firm.failed
            now.machines += firm.book_value + purchases[number, 0].cost
            now.capacity += firm.capacity
        else:
            now.maker_deposits += firm.deposit
            now.maker_debt += debt
            now.maker_stock += firm.unit_cost * firm.stock
    now.loan_rate = interest / lent if lent > 0 else math.nan


@stage
def _report_money(country: Nation, households: Households, banks: Banks, now: Quarter) -> None:
    saved = interest = 0.0
    for household in households:
        saved += household.deposit
    for bank in banks:
        now.bank_deposits += bank.deposits
        now.bank_loans += bank.loans
        now.bank_bonds += bank.bonds
        now.reserves += bank.reserves
        now.advances += bank.advances
        interest += bank.deposit_rate * bank.deposits
    now.household_deposits, now.deposit_rate = saved, interest / now.bank_deposits
    now.central_bonds, now.account = country.central_bonds, country.account
    now.unemployment = country.unemployment


live = Compilation(_kernel(source_digest(__file__)), stage, "the economy")


def advance(economy: StockFlowEconomy, periods: int) -> Any:
    """Move the economy on. Return a `Quarter` record for each period, or fewer if it overflows."""
    quarters = np.zeros(periods, QUARTER)
    return quarters[: live(*economy, quarters)]
