"""The economy's constants and its state.

Each class names the fields of a NumPy record, so `makers["cash"]` is an array in Python, and
`maker.cash` a number in a stage. Machines are counted in floats, as their number grows for ever.
"""

from typing import Any, NamedTuple

import numpy as np

from abm_core.models.keynes_schumpeter.parameters import PARAMETERS
from abm_core.models.records import Function, Stages, record_type  # noqa: F401  (released here)

MAKERS = 50
PRODUCERS = 200
LABOUR_FORCE = 250_000.0
M1 = 0.1  # a worker builds M1 * B machines a period
MACHINE_LIFE = 19
PAYBACK = 3
NOBODY = -1  # in place of a supplier
NEVER = -2  # in place of a contact's date
_FIRST_VINTAGES = 40

stage = STAGES = Stages()


class Firm:
    """What both kinds of firm have."""

    cash: float
    debt: float
    debt_limit: float
    interest: float  # earned on the opening balances; negative if paid
    price: float
    workers: float
    sales: float
    wages: float
    share: float
    leaving: bool


class Maker(Firm):
    """A firm that does research and builds machines."""

    A: float  # output of a worker on its machines
    B: float  # output of its own workers
    last_a: float
    last_b: float
    nearness: float  # to the rival that is now looking for a technology to copy
    offer: float  # price / A, by which producers choose
    ranking: int  # a column of its own: the makers' numbers, from the lowest offer up
    research_budget: float
    researchers: float
    ordered: float
    delivered: float
    last_order: int  # a period; entry counts as an order


class Producer(Firm):
    """A firm that buys machines and makes the consumer good."""

    supplier: int
    vintages: int  # how many entries of its row of `machines` are in use
    machines: float
    mean_a: float  # over its machines
    mean_labour: float  # 1 / A, over its machines
    periods_producing: int  # periods that it has opened with machines
    productivity: float  # `mean_a` as this period opened
    unit_cost: float
    expected_demand: float
    wanted_capacity: float
    plan: float
    set_aside: float  # for wages
    expansion: float  # machines ordered, and then delivered
    replacement: float
    surplus: float  # worn machines that it can do without
    output: float
    stock: float
    sold: float
    unfilled: float
    markup: float
    competitiveness: float
    earlier_share: float


class Vintage:
    """The machines that a producer received in one period."""

    built: int
    number: float
    A: float


class Country:
    """The aggregates."""

    t: int
    wage: float
    savings: float
    employed: float
    makers_employed: float
    productivity: float
    productivity_growth: float
    makers_productivity: float
    price_index: float
    machine_price: float  # share-weighted
    money_scale: float  # last period's `machine_price` against the first
    log_gdp: float


Rules = Any  # a record with a field for each parameter
Makers = list[Maker]
Producers = list[Producer]
Machines = Any  # (producer, vintage) records, the oldest first
Contacts = Any  # (maker, producer): the period in which the link was last made or chosen
Random = np.random.Generator

_RULES = np.dtype([(parameter.name, float) for parameter in PARAMETERS])
_COUNTRY, _MAKER, _PRODUCER, _VINTAGE = map(record_type, (Country, Maker, Producer, Vintage))


class Economy(NamedTuple):
    """Everything that one simulation holds. `rules` and `country` have one record each."""

    rules: Any
    country: Any
    makers: Any
    producers: Any
    machines: Machines
    contacts: Contacts
    rng: Random

    @classmethod
    def blank(cls, point: Any, seed: int) -> "Economy":
        """An economy before its founding."""
        return cls(
            np.array(point, dtype=float).view(_RULES),
            np.zeros(1, _COUNTRY),
            np.zeros(MAKERS, _MAKER),
            np.zeros(PRODUCERS, _PRODUCER),
            np.zeros((PRODUCERS, _FIRST_VINTAGES), _VINTAGE),
            np.full((MAKERS, PRODUCERS), NEVER, np.int32),
            np.random.default_rng(seed),
        )

    def with_more_room(self) -> "Economy":
        """The same economy with room for twice the vintages."""
        return self._replace(machines=np.hstack([self.machines, np.zeros_like(self.machines)]))
