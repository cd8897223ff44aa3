"""The economy's constants and its state.

Each class names the fields of a NumPy record, so `banks["reserves"]` is an array in Python, and
`bank.reserves` a number in a stage. Machines are counted in floats, which stay whole.
"""

from typing import Any, NamedTuple

import numpy as np

from abm_core.models.caiani.parameters import PARAMETERS
from abm_core.models.records import Stages, record_type

HOUSEHOLDS, PRODUCERS, MAKERS, BANKS = 8000, 100, 20, 10
FIRMS = PRODUCERS + MAKERS  # the producers come first
STATE = FIRMS  # its number as an employer
STATE_STAFF = 1360
LIFE = 20  # periods, of a machine and of a loan
MACHINES_RUN, MACHINES_BUILT = 6.4, 2.0  # by one worker
STOCK_WANTED = 0.1  # of sales
TAX = 0.18
FIRM_PAYOUT, BANK_PAYOUT = 0.9, 0.6
BOND_RATE, ADVANCE_RATE = 0.0025, 0.005
MAKERS_LISTED = 5

stage = Stages()


class Depositor:
    """A household or a firm."""

    deposit: float
    interest: float  # credited this period
    bank: int


class Household(Depositor):
    """It works, shops, and owns the firms and the banks."""

    shop: int  # its usual producer
    employed: bool
    history: int  # bit n: whether it had a job at the end of period t - 1 - n
    wage: float  # that it asks, and gets if in work
    expected_price: float
    dividends: float
    want: float
    spent: float
    whole_goods: float  # the sum of its purchases, each rounded down


class Company(Depositor):
    """A producer of goods or a maker of machines. A maker owns no machines."""

    stock: float
    unit_cost: float  # of its latest output
    opening_stock_value: float
    planned_cost: float  # on which it marks up
    markup: float
    price: float
    expected_sales: float
    expected_revenue: float
    expected_wage: float
    plan: float
    wage_bill: float
    output: float
    sold: float
    revenue: float
    cash_flow: float
    profit: float  # after tax
    failed: bool
    open: bool  # of a maker: whether it takes orders
    lender: int
    interest_due: float
    principal_due: float
    capacity: float
    depreciation: float
    book_value: float
    last_book_value: float
    growth: float  # of capacity, as planned
    machines_wanted: float
    supplier: int
    listed: int  # how many entries of its row of `Lists.makers` are in use


class Loan:
    """Column n of a firm's row is what it borrowed n periods ago."""

    amount: float
    owed: float
    rate: float
    bank: int


class Purchase:
    """Column n of a producer's row is the machines that it bought n periods ago."""

    number: float
    cost: float


class Bank:
    """Its balances, its rates, and what changed its net worth this period."""

    reserves: float
    deposits: float
    loans: float
    bonds: float
    advances: float
    opening_worth: float
    capital_ratio: float
    liquidity: float
    loan_rate: float
    deposit_rate: float
    last_deposit_rate: float
    chance: float  # of having the best deposit rate in a sample
    kept: float  # the share of its deposits that a rescue leaves
    net_interest: float
    lost: float
    tax: float
    dividends: float
    written_off: float


class Employer:
    """A firm, or the state. Its staff are the first entries of its row of `Lists.staff`."""

    staff: int
    wanted: int


class Nation:
    """The state, the central bank and the labour market."""

    account: float  # the state's, at the central bank
    central_bonds: float
    unemployment: float
    jobless: int
    benefit: float
    levy: float  # that households owe for failed producers, and have yet to pay


class Quarter:
    """One period's flows, and the totals at its close."""

    spending: float
    goods_sold: float
    investment: float
    machines_sold: float
    firm_wages: float  # as paid
    state_wages: float
    benefits: float
    household_interest: float
    bond_interest: float  # paid to banks
    advance_interest: float
    household_tax: float
    business_tax: float
    dividends: float
    levies: float
    households_written_off: float
    lent: float
    repaid: float
    cancelled: float  # the debts of failed firms
    producer_failures: float
    bank_failures: float
    unemployment: float
    mean_wage: float
    loan_rate: float  # NaN if there was no new loan
    deposit_rate: float
    capacity: float
    household_deposits: float
    producer_deposits: float
    maker_deposits: float
    producer_debt: float
    maker_debt: float
    producer_stock: float  # at cost
    maker_stock: float
    machines: float  # at book value
    bank_deposits: float
    bank_loans: float
    bank_bonds: float
    reserves: float
    advances: float
    central_bonds: float
    account: float


Rules = Any  # a record with a field for each parameter
Households = list[Household]
Companies = list[Company]
Banks = list[Bank]
Employers = list[Employer]
Loans = Any  # (firm, 1 + LIFE) records
Purchases = Any  # (producer, 1 + LIFE) records
Numbers = Any  # an array of agents' numbers
Random = np.random.Generator

QUARTER = record_type(Quarter)
_RULES = np.dtype([(parameter.name, float) for parameter in PARAMETERS])


class Lists(NamedTuple):
    """Agents' numbers. `queue`, `few` and `chances` are room to work in, and hold no state."""

    staff: Numbers  # a row for each employer
    jobless: Numbers
    makers: Numbers  # a row for each producer
    queue: Numbers
    few: Numbers
    chances: Any  # (bank, bank)


class StockFlowEconomy(NamedTuple):
    """Everything that one simulation holds. `rules` and `country` have one record each."""

    rules: Any
    country: Any
    households: Any
    firms: Any
    banks: Any
    employers: Any
    loans: Loans
    purchases: Purchases
    lists: Lists
    rng: Random

    @classmethod
    def blank(cls, point: Any, seed: int) -> "StockFlowEconomy":
        """An economy before its founding."""
        shapes = (FIRMS + 1, HOUSEHOLDS), HOUSEHOLDS, (PRODUCERS, MAKERS_LISTED), HOUSEHOLDS
        staff, jobless, makers, queue = (np.zeros(shape, np.uint16) for shape in shapes)
        few, chances = np.zeros(FIRMS + 1, np.uint16), np.zeros((BANKS, BANKS))
        return cls(
            np.array(point, dtype=float).view(_RULES),
            np.zeros(1, record_type(Nation)),
            # Narrow, so that more of them stay in the processor's cache.
            np.zeros(HOUSEHOLDS, record_type(Household, np.uint8)),
            np.zeros(FIRMS, record_type(Company)),
            np.zeros(BANKS, record_type(Bank)),
            np.zeros(FIRMS + 1, record_type(Employer)),
            np.zeros((FIRMS, 1 + LIFE), record_type(Loan)),
            np.zeros((PRODUCERS, 1 + LIFE), record_type(Purchase)),
            Lists(staff, jobless, makers, queue, few, chances),
            np.random.default_rng(seed),
        )
