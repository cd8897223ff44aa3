"""What every search method is: a pure function from the evidence so far to the next point."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from abm_core.arrays import Flags, Floats
from abm_core.limits import MAX_BUDGET
from calibration.objectives.base import Objective
from calibration.search.domain import CUBE, Domain
from calibration.search.explanation import Explanation
from calibration.settings import Configurable

Memory = Mapping[str, Any]


@dataclass(frozen=True)
class Plan:
    """What is settled before a search starts."""

    dimension: int
    budget: int
    initial: int
    seed: int


@dataclass(frozen=True)
class Proposal:
    """A point on the unit cube.

    `memory` is JSON data: what the next step needs, and what redraws why this one was chosen.
    `pending` counts the points just before it whose results were still awaited. `moved` says that
    the method's own point was infeasible or tried already, and that this one took its place.
    """

    point: Floats
    memory: Memory = field(default_factory=dict)
    initial: bool = False
    pending: int = 0
    moved: bool = False


@dataclass(frozen=True)
class Evidence:
    """The first n evaluations of a search, as in `Evaluation`, with points on the unit cube."""

    plan: Plan
    points: Floats
    values: Floats
    repetitions: Floats
    residuals: Floats | None
    proposals: Sequence[Proposal]
    total: Callable[[Floats], Floats]  # from residuals (..., groups, m) to fitness
    pending: int = 0  # the last so many results are guesses, for points of the same batch
    domain: Domain = CUBE  # where the next point may lie

    def __len__(self) -> int:
        return len(self.values)

    @property
    def failed(self) -> Flags:
        """(n,) whether each evaluation failed."""
        return np.isnan(self.values)

    @property
    def best(self) -> Floats:
        """The point of lowest fitness."""
        point: Floats = self.points[np.nanargmin(self.values)]
        return point

    @property
    def memory(self) -> Memory:
        """The last proposal's memory."""
        return self.proposals[len(self) - 1].memory if len(self) else {}


class Method(Configurable, ABC):
    """A method holds settings and no state, so a run can be replayed and resumed exactly."""

    largest_budget: ClassVar[int] = MAX_BUDGET
    uses_initial: ClassVar[bool] = False
    needs_residuals: ClassVar[bool] = False
    takes_batches: ClassVar[bool] = True  # or else it needs each result before it can go on

    @abstractmethod
    def propose(self, evidence: Evidence, rng: np.random.Generator) -> Proposal:
        """Choose the next point. All randomness must come from `rng` or the plan's seed.

        A point that `evidence.domain` does not hold open is replaced by one near it.
        """

    def unsuitable(self, objective: Objective) -> str:
        """Why it cannot search an objective, as a sentence; empty if it can."""
        if objective.has_residuals or not self.needs_residuals:
            return ""
        return (
            f"{self.name} emulates residuals, and {objective.name} has none: choose another method."
        )

    def warm_up(self) -> None:
        """Do any slow imports now, so that a timed run is not charged for them."""

    def explain(self, evidence: Evidence, proposal: Proposal) -> Explanation:
        """Rebuild what the method believed when it made a proposal."""
        return Explanation()
