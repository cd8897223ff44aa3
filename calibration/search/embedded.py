"""What `rembo` and `alebo` share: Bayesian optimisation on a random plane through the box."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from abm_core.arrays import Floats
from calibration.emulators.polytope import Polytope
from calibration.search.base import Evidence, Plan, Proposal
from calibration.search.bo import BayesianOptimisation, kernel_setting, part_of, reseeded
from calibration.search.explanation import Embedding, Explanation
from calibration.settings import setting


def dimensions_setting(default: int) -> Any:
    """Declare the embedding's dimension."""
    return setting(
        default,
        "Embedding dimensions",
        "More than the number of directions that matter. At most the free parameters are used.",
        limits=(1, 50),
    )


@dataclass(frozen=True, kw_only=True)
class Embedded(BayesianOptimisation):
    """Runs `bo` on a unit cube of few dimensions, and lifts each of its points into the box."""

    clips: ClassVar[bool]  # or else points are kept inside the polytope

    kernel: str = kernel_setting()
    dimensions: int = dimensions_setting(4)

    @property
    def turns(self) -> int:
        """The number of embeddings that take turns."""
        return 1

    @abstractmethod
    def polytope(self, dimension: int, embedded: int, seed: int) -> Polytope:
        """Draw the map from `embedded` dimensions to the box's."""

    def propose_within(
        self, evidence: Evidence, polytope: Polytope, rng: np.random.Generator
    ) -> Proposal:
        """Choose a point, with the evidence and the answer in the embedding's coordinates."""
        return super().propose(evidence, rng)

    def propose(self, evidence: Evidence, rng: np.random.Generator) -> Proposal:
        inner, polytope = self._embed(evidence)
        proposal = self.propose_within(inner, polytope, rng)
        point = polytope.lift(proposal.point)
        memory = {**proposal.memory, "coordinates": proposal.point.tolist()}
        return Proposal(np.clip(point, 0, 1) if self.clips else point, memory, proposal.initial)

    def explain(self, evidence: Evidence, proposal: Proposal) -> Explanation:
        inner, polytope = self._embed(evidence)
        embedding = Embedding(
            self._rows(evidence),
            inner.points,
            _coordinates(proposal),
            polytope,
            self.clips,
            super().explain(inner, proposal),
        )
        turn = len(evidence) % self.turns + 1
        which = (
            f"random embedding {turn} of {self.turns}" if self.turns > 1 else "a random embedding"
        )
        beyond = "are clipped onto its edge" if self.clips else "are never tried"
        sizes = f"{inner.plan.dimension}-D, in a {evidence.plan.dimension}-D box"
        caption = f"The search moves in {which} ({sizes}); points outside the box {beyond}."
        return Explanation(embedding=embedding, caption=caption)

    def _rows(self, evidence: Evidence) -> range:
        """The evaluations of the embedding whose turn is next."""
        return range(len(evidence) % self.turns, len(evidence), self.turns)

    def _embed(self, evidence: Evidence) -> tuple[Evidence, Polytope]:
        plan, turn = evidence.plan, len(evidence) % self.turns
        size, seed = min(self.dimensions, plan.dimension), reseeded(plan, turn).seed
        initial = max(len(range(turn, plan.initial, self.turns)), 1)
        inner = part_of(evidence, self._rows(evidence))
        points = np.reshape([_coordinates(each) for each in inner.proposals], (-1, size))
        polytope = self.polytope(plan.dimension, size, seed)
        plan = Plan(size, plan.budget, initial, seed)
        domain = evidence.domain.through(polytope.lift, size)
        return replace(inner, points=points, plan=plan, domain=domain), polytope


def _coordinates(proposal: Proposal) -> Floats:
    return np.array(proposal.memory["coordinates"])
