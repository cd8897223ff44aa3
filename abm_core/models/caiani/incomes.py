"""Profits, taxes and dividends."""

from abm_core.models.caiani.credit import total_weight
from abm_core.models.caiani.money import credit, net_worth
from abm_core.models.caiani.state import (
    BANK_PAYOUT,
    FIRM_PAYOUT,
    TAX,
    Banks,
    Companies,
    Households,
    Nation,
    Quarter,
    stage,
)


@stage
def tax(
    country: Nation, households: Households, firms: Companies, banks: Banks, quarter: Quarter
) -> None:
    """Wages and interest count as they were due, whether or not they were paid."""
    for firm in firms:
        surplus = firm.revenue - firm.wage_bill - firm.interest_due + firm.interest
        restocked = firm.unit_cost * firm.stock - firm.opening_stock_value
        profit = surplus - firm.depreciation + restocked
        due = TAX * max(profit, 0.0)
        paid = 0.0 if firm.failed or due > firm.deposit else due
        credit(banks, firm, -paid)
        firm.profit, firm.cash_flow = profit - paid, surplus - paid - firm.principal_due
        quarter.business_tax += paid
    for bank in banks:
        bank.tax = TAX * max(net_worth(bank) - bank.opening_worth, 0.0)
        bank.reserves -= bank.tax
        quarter.business_tax += bank.tax
    total = 0.0
    for household in households:
        income = household.employed * household.wage + household.interest + household.dividends
        paid = max(min(TAX * income, household.deposit), 0.0)
        credit(banks, household, -paid)
        total += paid
    quarter.household_tax = total
    country.account += quarter.business_tax + total


@stage
def pay_dividends(households: Households, firms: Companies, banks: Banks, quarter: Quarter) -> None:
    """Firms and banks pay out of profit after tax, and households share the total."""
    for firm in firms:
        if not firm.failed and firm.profit > 0 and firm.deposit > FIRM_PAYOUT * firm.profit:
            paid = FIRM_PAYOUT * min(firm.profit, firm.deposit)
            credit(banks, firm, -paid)
            quarter.dividends += paid
    for bank in banks:
        bank.dividends = BANK_PAYOUT * max(net_worth(bank) - bank.opening_worth, 0.0)
        bank.reserves -= bank.dividends
        quarter.dividends += bank.dividends
    share = quarter.dividends / total_weight(households)
    for household in households:
        household.dividends = share * (household.deposit + household.spent)
        credit(banks, household, household.dividends)
