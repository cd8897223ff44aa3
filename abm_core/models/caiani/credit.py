"""The market for loans, their repayment, and the failure of a firm."""

import math

import numpy as np

from abm_core.models.caiani.choices import below, chance_of_moving, drawn, floored
from abm_core.models.caiani.money import credit
from abm_core.models.caiani.state import (
    BANKS,
    BOND_RATE,
    FIRM_PAYOUT,
    FIRMS,
    LIFE,
    PRODUCERS,
    STOCK_WANTED,
    TAX,
    Banks,
    Companies,
    Company,
    Employers,
    Households,
    Loans,
    Nation,
    Numbers,
    Purchases,
    Quarter,
    Random,
    Rules,
    stage,
)

BANKS_SAMPLED = 3
_OFFERS = 100  # sizes of loan that a bank weighs
_PAID_AWAY = TAX + (1 - TAX) * FIRM_PAYOUT  # of profit
# Of a loan of 1 that defaults after t instalments: the interest paid, over its rate, and what is
# still owed. The last of the first is the authors' program's, and breaks the pattern.
_PAID = np.array([1 + t - t * (t + 1) / (2 * LIFE) for t in range(LIFE - 1)] + [1.0])
_OWED = 1 - np.arange(LIFE) / LIFE


@stage
def lend(
    rules: Rules,
    firms: Companies,
    banks: Banks,
    employers: Employers,
    loans: Loans,
    listed: Numbers,
    lenders: Numbers,
    quarter: Quarter,
    rng: Random,
) -> None:
    """Each firm that is short of cash asks one bank. No bank has a limit, so order is nothing."""
    for number in range(BANKS):
        lenders[number] = number
    for number in range(FIRMS):
        firm, debt = firms[number], _note_dues(firms[number], loans[number])
        buffer, caution, collateral = 1.0, rules.zeta_k, firm.unit_cost * firm.stock
        machines = 0.0
        if number < PRODUCERS:
            buffer, caution, collateral = rules.sigma, rules.zeta_c, firm.book_value
            if firm.listed:
                maker = firms[listed[number, below(firm.listed, rng)]]
                machines = firm.machines_wanted * maker.price
        need = _need(firm, firm.expected_wage * employers[number].wanted, buffer, machines)
        if not need > 0:
            continue
        if debt <= 0 and collateral <= 0:
            need = 0.0  # it still goes to a bank, and is refused
        recovered = min(rules.iota * collateral / debt, 1.0) if debt > 0 else 1.0

        best, usual = _cheapest_lender(banks, lenders, rng), firm.lender
        best_rate, rate = _rate(banks, best), _rate(banks, usual)
        amount = _offer(need, rate, firm.cash_flow, caution, recovered)
        tempted = best_rate < rate and rng.random() < chance_of_moving(
            best_rate, rate, rules.h_bank
        )
        if best != usual and (tempted or amount == 0):
            firm.lender, rate = best, best_rate
            amount = _offer(need, rate, firm.cash_flow, caution, recovered)

        loan = loans[number, 0]
        loan.amount, loan.owed, loan.rate, loan.bank = amount, amount, rate, firm.lender
        banks[firm.lender].loans += amount
        banks[firm.lender].reserves -= amount
        credit(banks, firm, amount)
        quarter.lent += amount


@stage
def collect(
    rules: Rules,
    country: Nation,
    firms: Companies,
    banks: Banks,
    loans: Loans,
    purchases: Purchases,
    quarter: Quarter,
) -> None:
    """A firm pays all of its interest and instalments, or fails."""
    for number in range(FIRMS):
        firm = firms[number]
        due = firm.interest_due + firm.principal_due
        if due > 0 and firm.deposit < due:
            fail(rules, country, number, firm, banks, loans, purchases, quarter)
            continue
        credit(banks, firm, -due)
        quarter.repaid += firm.principal_due
        for age in range(1, LIFE + 1):
            loan = loans[number, age]
            bank, interest, instalment = banks[loan.bank], loan.rate * loan.owed, loan.amount / LIFE
            loan.owed = instalment * (LIFE - age)
            bank.loans -= instalment
            bank.reserves += interest + instalment
            bank.net_interest += interest


@stage
def fail(
    rules: Rules,
    country: Nation,
    number: int,
    firm: Company,
    banks: Banks,
    loans: Loans,
    purchases: Purchases,
    quarter: Quarter,
) -> None:
    """Lenders get its deposit, and a levy on households for its machines. It carries on."""
    firm.failed, debt = True, 0.0
    for loan in loans[number]:
        debt += loan.owed
    if debt <= 0:
        return
    seized, levy = min(firm.deposit, debt), 0.0
    if number < PRODUCERS:
        levy = min(debt - seized, rules.iota * (firm.book_value + purchases[number, 0].cost))
    credit(banks, firm, -seized)
    country.levy += levy
    quarter.cancelled += debt
    for loan in loans[number]:
        bank, recovered = banks[loan.bank], (seized + levy) * loan.owed / debt
        bank.loans -= loan.owed
        bank.reserves += recovered
        bank.lost += loan.owed - recovered
        loan.amount = loan.owed = 0.0


@stage
def raise_levy(country: Nation, households: Households, banks: Banks, quarter: Quarter) -> None:
    """Share out what failures cost. Paying one leaves the shares alone, so all are paid at once."""
    if country.levy > 0:
        share = country.levy / total_weight(households)
        for household in households:
            credit(banks, household, -share * (household.deposit + household.spent))
        quarter.levies += country.levy
        country.levy = 0.0


@stage
def total_weight(households: Households) -> float:
    """Households own firms and banks in proportion to their deposit plus this period's spending."""
    total = 0.0
    for household in households:
        total += household.deposit + household.spent
    return total


@stage
def age(banks: Banks, loans: Loans) -> None:
    """Move loans on, and recount the banks', so that a bank with none has exactly none."""
    for bank in banks:
        bank.loans = 0.0
    for number in range(FIRMS):
        for column in range(LIFE, 0, -1):
            loan = loans[number, column - 1]
            loans[number, column] = loan
            banks[loan.bank].loans += loan.owed
        loans[number, 0].amount = loans[number, 0].owed = 0.0


@stage
def _note_dues(firm: Company, loans: Loans) -> float:
    """Work out what a firm must pay this period, and return its debt."""
    debt = interest = principal = 0.0
    for loan in loans:
        debt += loan.owed
        interest += loan.rate * loan.owed
        principal += loan.amount / LIFE
    firm.interest_due, firm.principal_due = interest, principal
    return debt


@stage
def _need(firm: Company, wages: float, buffer: float, machines: float) -> float:
    net_interest = firm.interest - firm.interest_due
    restocking = (STOCK_WANTED * firm.expected_sales - floored(firm.stock)) * firm.unit_cost
    profit = firm.expected_revenue - wages + net_interest - firm.depreciation + restocking
    outlay = (1 + buffer) * wages + machines + firm.principal_due + _PAID_AWAY * profit
    return outlay - net_interest - firm.expected_revenue - firm.deposit


@stage
def _rate(banks: Banks, number: int) -> float:
    return max(banks[number].loan_rate, BOND_RATE)


@stage
def _cheapest_lender(banks: Banks, lenders: Numbers, rng: Random) -> int:
    best = -1
    for place in range(BANKS_SAMPLED):
        number = drawn(lenders, place, BANKS, rng)
        if best < 0 or _rate(banks, number) < _rate(banks, best):
            best = number
    return best


@stage
def _offer(need: float, rate: float, cash_flow: float, caution: float, recovered: float) -> float:
    """The most, in hundredths of the need, on which the bank expects not to lose."""
    for cut in range(_OFFERS if need > 0 else 0):
        amount = need * (1 - cut / _OFFERS)
        default = 1 / (1 + math.exp(cash_flow / ((rate + 1 / LIFE) * amount) - caution))
        sound, lasted, paid, owed = 1 - default, 1.0, 0.0, 0.0
        for instalments in range(LIFE):
            paid += lasted * _PAID[instalments]
            owed += lasted * _OWED[instalments]
            lasted *= sound
        in_full = rate * (LIFE + 1) / 2 * lasted
        if in_full + default * (rate * sound * paid - (1 - recovered) * owed) >= 0:
            return amount
    return 0.0
