"""Cash, credit and the closing of the books, which are the same for both kinds of firm."""

from abm_core.models.keynes_schumpeter.state import (
    Country,
    Firm,
    Makers,
    Producers,
    Rules,
    stage,
)

_LEAST_CREDIT = 1000.0  # at the first period's machine prices


@stage
def open_books(rules: Rules, country: Country, firms: Makers | Producers) -> None:
    """Fix the period's debt limits, and its interest."""
    for firm in firms:
        security = max(firm.cash, firm.sales - firm.wages)
        firm.debt_limit = max(rules.Lambda * security, _LEAST_CREDIT * country.money_scale)
        firm.interest = rules.r * (firm.cash - firm.debt)


@stage
def funds(firm: Firm) -> float:
    """Cash plus unused credit."""
    return firm.cash + max(firm.debt_limit - firm.debt, 0.0)


@stage
def pay(firm: Firm, amount: float) -> None:
    """Spend cash first, then borrow."""
    from_cash = min(amount, firm.cash)
    firm.cash -= from_cash
    firm.debt += amount - from_cash


@stage
def close_books(rules: Rules, country: Country, firms: Makers | Producers) -> None:
    """A profit is taxed, repays debt, then adds to cash. A loss takes cash, then credit."""
    for firm in firms:
        firm.wages = country.wage * firm.workers
        profit = firm.sales - firm.wages + firm.interest
        if profit > 0:
            kept = (1 - rules.tr) * profit
            repaid = min(kept, firm.debt)
            firm.debt -= repaid
            firm.cash += kept - repaid
        else:
            uncovered = max(-profit - funds(firm), 0.0)
            pay(firm, -profit - uncovered)
            firm.cash -= uncovered
