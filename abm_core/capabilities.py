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
