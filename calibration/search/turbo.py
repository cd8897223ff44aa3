"""TuRBO-1 (Eriksson et al. 2019): Bayesian optimisation inside a trust region.

The region doubles after three gains in a row, and halves after max(4, d) misses. When it is too
small the search restarts. The default acquisition is `ei`, where the paper's is `thompson`.
"""

from dataclasses import asdict, dataclass, replace

import numpy as np

from abm_core.arrays import Floats
from calibration.search.base import Evidence, Memory, Proposal
from calibration.search.bo import BayesianOptimisation, kernel_setting, part_of, reseeded
from calibration.search.explanation import Explanation, Region

_FIRST_SIDE, _SMALLEST_SIDE, _LARGEST_SIDE = 0.8, 0.5**7, 1.6
_GAINS_TO_GROW = 3
_LEAST_GAIN = 1e-3  # of the best fitness


@dataclass(frozen=True)
class _TrustRegion:
    """The region's mean side, and the present streak of gains or of misses."""

    side: float = _FIRST_SIDE
    gains: int = 0
    misses: int = 0

    @classmethod
    def after(cls, evidence: Evidence) -> "_TrustRegion":
        """Update the last step's region with its result. A failed simulation is a miss."""
        if "trust" not in evidence.memory:
            return cls()
        last = cls(**evidence.memory["trust"])
        if evidence.pending:
            return last
        count = _chosen_in_last_batch(evidence)
        best_before = np.fmin.reduce(evidence.values[:-count], initial=np.inf)
        best_of_batch = np.fmin.reduce(evidence.values[-count:])
        if best_of_batch < best_before - _LEAST_GAIN * abs(best_before):
            return last._after_gain()
        return last._after_misses(count, _misses_to_shrink(evidence))

    def _after_gain(self) -> "_TrustRegion":
        if self.gains + 1 == _GAINS_TO_GROW:
            return _TrustRegion(min(2 * self.side, _LARGEST_SIDE))
        return _TrustRegion(self.side, gains=self.gains + 1)

    def _after_misses(self, count: int, limit: int) -> "_TrustRegion":
        if self.misses + count >= limit:
            return _TrustRegion(self.side / 2)
        return _TrustRegion(self.side, misses=self.misses + count)


@dataclass(frozen=True, kw_only=True)
class Turbo(BayesianOptimisation):
    name = "turbo"
    title = "Trust region (TuRBO)"
    credit = "Eriksson et al. (2019)."
    summary = "Searches a box around the best point, which grows on gains and shrinks on misses."

    kernel: str = kernel_setting()

    def propose(self, evidence: Evidence, rng: np.random.Generator) -> Proposal:
        start = evidence.memory.get("start", 0)
        if _TrustRegion.after(_since(evidence, start)).side < _SMALLEST_SIDE:
            start = len(evidence)  # it has converged, so forget every point and restart
        proposal = super().propose(_since(evidence, start), rng)
        return replace(proposal, memory={**proposal.memory, "start": start})

    def adapt(self, evidence: Evidence, rng: np.random.Generator) -> Proposal:
        gp, memory = self.fitted(evidence, evidence.memory, rng)
        memory = {**memory, "trust": asdict(_TrustRegion.after(evidence))}
        low, high = _corners(evidence, memory)
        return Proposal(self.choose(gp, evidence, memory, low, high, rng), memory)

    def explain(self, evidence: Evidence, proposal: Proposal) -> Explanation:
        memory = proposal.memory
        if proposal.initial:
            afresh = "The trust region shrank to nothing, so the search starts afresh."
            return Explanation(caption=afresh if memory.get("start") else "")
        local = _since(evidence, memory["start"])
        return replace(
            super().explain(local, proposal),
            region=Region(*_corners(local, memory)),
            caption=(
                "The next point must lie in the trust region, which doubles after "
                f"{_GAINS_TO_GROW} gains in a row (now {memory['trust']['gains']}) and halves "
                f"after {_misses_to_shrink(local)} misses (now {memory['trust']['misses']})."
            ),
        )


def _chosen_in_last_batch(evidence: Evidence) -> int:
    """A batch is judged as a whole, and its initial points not at all."""
    proposals = evidence.proposals[: len(evidence)]
    batch_size = proposals[-1].pending + 1
    return sum(not proposal.initial for proposal in proposals[-batch_size:])


def _misses_to_shrink(evidence: Evidence) -> int:
    return max(4, evidence.plan.dimension)


def _since(evidence: Evidence, start: int) -> Evidence:
    """The evaluations since a restart, which has an initial design of its own."""
    local = part_of(evidence, range(start, len(evidence)))
    return replace(local, plan=reseeded(evidence.plan, start))


def _corners(evidence: Evidence, memory: Memory) -> tuple[Floats, Floats]:
    """A box around the best point, of volume side^d, long where the GP varies slowly."""
    logs = np.log(memory["hyperparameters"]["lengthscale"][: evidence.plan.dimension])
    stretches = np.exp(logs - logs.mean())  # their product is 1
    half = memory["trust"]["side"] / 2 * stretches
    low, high = np.maximum(evidence.best - half, 0), np.minimum(evidence.best + half, 1)
    return evidence.domain.widened(low, high, evidence.best)
