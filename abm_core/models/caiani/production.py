"""Firms' plans, prices, output and expectations."""

from abm_core.models.caiani.choices import floored, rounded, stepped
from abm_core.models.caiani.state import (
    FIRMS,
    MACHINES_BUILT,
    MACHINES_RUN,
    PRODUCERS,
    STOCK_WANTED,
    Companies,
    Employers,
    Random,
    Rules,
    stage,
)


@stage
def plan(rules: Rules, firms: Companies, employers: Employers, rng: Random) -> None:
    """Choose output and staff, then mark a price up on what they are expected to cost."""
    for number in range(FIRMS):
        firm = firms[number]
        firm.plan = max((1 + STOCK_WANTED) * firm.expected_sales - firm.stock, 0.0)
        if number >= PRODUCERS:
            workers = rounded(firm.plan / MACHINES_BUILT)
            cost = firm.expected_wage / MACHINES_BUILT
            firm.open = firm.stock + floored(firm.plan) > 0
        else:
            workers = rounded(min(firm.plan, firm.capacity) / MACHINES_RUN)
            if firm.plan > 0:
                cost = firm.expected_wage * workers / firm.plan
            else:
                run = min(firm.stock, firm.capacity)
                cost = firm.expected_wage * run / (MACHINES_RUN * firm.stock)
        employers[number].wanted = int(workers)
        if cost > 0:
            firm.planned_cost = cost
        firm.markup = stepped(rules, firm.markup, firm.stock <= STOCK_WANTED * firm.sold, rng)
        firm.price = (1 + firm.markup) * firm.planned_cost
        firm.opening_stock_value = firm.unit_cost * firm.stock
        firm.sold = firm.revenue = 0.0
        firm.failed = False


@stage
def produce(firms: Companies, employers: Employers) -> None:
    """Add to stock, all of which is then valued at the new unit cost."""
    for number in range(FIRMS):
        firm, staff = firms[number], employers[number].staff
        if number >= PRODUCERS:
            firm.output = MACHINES_BUILT * staff
        else:
            firm.output = min(MACHINES_RUN * staff, firm.capacity)
        firm.stock += firm.output
        if firm.output > 0:
            firm.unit_cost = (firm.wage_bill + firm.depreciation) / firm.output


@stage
def learn(rules: Rules, firms: Companies, employers: Employers) -> None:
    """Move expectations towards what happened."""
    speed = rules["lambda"]
    for number in range(FIRMS):
        firm, staff = firms[number], employers[number].staff
        firm.expected_sales += speed * (firm.sold - firm.expected_sales)
        firm.expected_revenue += speed * (firm.revenue - firm.expected_revenue)
        if staff:
            firm.expected_wage += speed * (firm.wage_bill / staff - firm.expected_wage)
