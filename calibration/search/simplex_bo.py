"""Rougier's two phases: a simplex finds the basin, and Bayesian optimisation finishes in it.

His criterion, the best value less the expected improvement, picks the same point as `ei`.
"""

from dataclasses import dataclass, replace

import numpy as np

from abm_core import purposes
from calibration.search.base import Evidence, Proposal
from calibration.search.bo import BayesianOptimisation, kernel_setting
from calibration.search.explanation import Explanation, Region
from calibration.search.nelder_mead import NelderMead
from calibration.settings import setting

_WIDENING = 0.1
_NARROWEST = 0.01  # on the unit cube


@dataclass(frozen=True, kw_only=True)
class SimplexBO(BayesianOptimisation):
    name = "simplex-bo"
    title = "Simplex, then BO"
    purpose = purposes.FOR_A_PAPER
    credit = "Rougier (2021)."
    summary = "A simplex tumbles downhill, then a Gaussian process searches the box that it swept."
    takes_batches = False

    kernel: str = kernel_setting()
    simplex_share: float = setting(
        0.6,
        "The simplex's share",
        "Of the budget that is left after the initial points.",
        limits=(0.1, 0.9),
    )

    def adapt(self, evidence: Evidence, rng: np.random.Generator) -> Proposal:
        if self._simplex_steps_left(evidence) > 0:
            return NelderMead().adapt(evidence, rng)
        gp, memory = self.fitted(evidence, evidence.memory, rng)
        box = _searched_box(evidence)
        return Proposal(self.choose(gp, evidence, memory, box.low, box.high, rng), memory)

    def explain(self, evidence: Evidence, proposal: Proposal) -> Explanation:
        if proposal.initial:
            return Explanation()
        if (left := self._simplex_steps_left(evidence)) > 0:
            simplex = NelderMead().explain(evidence, proposal)
            turn = f"The GP takes over in {left} step{'s' * (left > 1)}."
            return replace(simplex, caption=f"{simplex.caption} {turn}")
        return replace(
            super().explain(evidence, proposal),
            region=_searched_box(evidence),
            caption=(
                "The simplex has handed over to a GP. The next point must lie in the outlined "
                f"box, which is {_WIDENING:.0%} wider than the ground searched so far."
            ),
        )

    def _simplex_steps_left(self, evidence: Evidence) -> int:
        plan = evidence.plan
        share = round(self.simplex_share * (plan.budget - plan.initial))
        steps = max(share, plan.dimension)  # at least enough to build the simplex
        return steps - len(_since_design(evidence))


def _since_design(evidence: Evidence) -> list[int]:
    return [row for row in range(len(evidence)) if not evidence.proposals[row].initial]


def _searched_box(evidence: Evidence) -> Region:
    """The widened box round the search so far. The design would stretch it over the whole cube."""
    since = _since_design(evidence)
    start = int(np.nanargmin(evidence.values[: since[0]]))  # where the simplex began
    points = evidence.points[[start, *since]]
    low, high = points.min(axis=0), points.max(axis=0)
    widths = high - low
    margin = np.maximum(_WIDENING * widths, _NARROWEST - widths) / 2
    low, high = np.maximum(low - margin, 0), np.minimum(high + margin, 1)
    return Region(*evidence.domain.widened(low, high, evidence.best))
