"""What only some models offer. Pages ask with `isinstance`, never by a model's name."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from abm_core.arrays import Floats, Integers


@dataclass(frozen=True)
class Trajectories:
    """Where a model's agents were, period by period, and the sites that they found."""

    places: Integers  # (periods, agents, 2)
    roles: Integers  # (periods, agents), counting into `role_names`
    role_names: tuple[str, ...]
    sites: Integers  # (sites, 2)
    found: Integers  # (sites,) the period in which each was first reached
    worth: Floats  # (sites,) as a power of ten
    site_name: str
    worth_name: str
    reading: str  # one sentence on how to read the map


Voyage = Trajectories  # its earlier name, which a user's model may use


@runtime_checkable
class HasAgentMap(Protocol):
    """A model whose agents move about a plane."""

    def voyage(self, point: Floats, seed: int, periods: int) -> Trajectories:
        """Track the agents through the run that `simulate` makes from the same point and seed."""


@runtime_checkable
class HasUsualCriterion(Protocol):
    """A model that is known for a behaviour, which the search for regions opens on."""

    def usual_criterion(self, free: Collection[str]) -> str:
        """Name the criterion, given the parameters that vary."""


@dataclass(frozen=True)
class BalanceSheets:
    """What each sector holds at the close of each period. A debt is negative."""

    values: Floats  # (periods, items, sectors): the financial items, then the real
    sectors: tuple[str, ...]
    financial: tuple[str, ...]  # each is one sector's asset and another's debt
    real: tuple[str, ...]

    @property
    def net_worth(self) -> Floats:
        """(periods, sectors)."""
        return self.values.sum(axis=1)

    @property
    def imbalance(self) -> float:
        """The most by which a financial item fails to sum to 0, against the largest holding."""
        financial = self.values[:, : len(self.financial)]
        return float((abs(financial.sum(axis=2)).max(axis=1) / financial.max(axis=(1, 2))).max())


@runtime_checkable
class HasBalanceSheets(Protocol):
    """An economy that keeps every sector's books."""

    def balance_sheets(
        self, point: Floats, seed: int, length: int, burn_in: int = 0
    ) -> BalanceSheets:
        """The books of the run that `simulate` makes from the same point and seed."""
