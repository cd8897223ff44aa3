"""TuRBO-1 (Eriksson et al. 2019): Bayesian optimisation inside a trust region."""

from dataclasses import asdict, dataclass, replace

import numpy as np

from abm_core.arrays import Floats
from calibration.search.base import Evidence, Memory, Proposal
from calibration.search.bo import BayesianOptimisation, part_of, reseeded
from calibration.search.explanation import Explanation, Region

_FIRST, _SMALLEST, _LARGEST = 0.8, 0.5**7, 1.6
_GAINS_TO_GROW = 3
_LEAST_GAIN = 1e-3  # of the best fitness


@dataclass(frozen=True)
class _Trust:
    """The region's mean side, and the present streak of gains or of misses."""

    side: float = _FIRST
    gains: int = 0
    misses: int = 0

    @classmethod
    def after(cls, evidence: Evidence) -> "_Trust":
        """Update the last step's trust with its result. A failed simulation is a miss."""
        if "trust" not in evidence.memory:
            return cls()
        last = cls(**evidence.memory["trust"])
        if evidence.pending:
            return last
        # A batch is judged as a whole, and its initial points not at all.
        proposals = evidence.proposals[: len(evidence)]
        batch = proposals[-1 - proposals[-1].pending :]
        count = sum(not proposal.initial for proposal in batch)
        best = np.fmin.reduce(evidence.values[:-count], initial=np.inf)
        if np.fmin.reduce(evidence.values[-count:]) < best - _LEAST_GAIN * abs(best):
            if last.gains + 1 == _GAINS_TO_GROW:
                return cls(min(2 * last.side, _LARGEST))
            return cls(last.side, gains=last.gains + 1)
        if last.misses + count >= _misses_to_shrink(evidence):
            return cls(last.side / 2)
        return cls(last.side, misses=last.misses + count)


@dataclass(frozen=True, kw_only=True)
class Turbo(BayesianOptimisation):
    name = "turbo"
    title = "Trust region (TuRBO)"
    credit = "Eriksson et al. (2019)."
    summary = "Searches a box around the best point, which grows on gains and shrinks on misses."

    def propose(self, evidence: Evidence, rng: np.random.Generator) -> Proposal:
        start = evidence.memory.get("start", 0)
        if _Trust.after(_since(evidence, start)).side < _SMALLEST:
            start = len(evidence)
        proposal = super().propose(_since(evidence, start), rng)
        return replace(proposal, memory={**proposal.memory, "start": start})

    def adapt(self, evidence: Evidence, rng: np.random.Generator) -> Proposal:
        gp, memory = self.fitted(evidence, evidence.memory, rng)
        memory = {**memory, "trust": asdict(_Trust.after(evidence))}
        return Proposal(self.choose(gp, evidence, memory, *_corners(evidence, memory), rng), memory)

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


def _misses_to_shrink(evidence: Evidence) -> int:
    return max(4, evidence.plan.dimension)


def _since(evidence: Evidence, start: int) -> Evidence:
    """The evaluations since a restart, which has an initial design of its own."""
    local = part_of(evidence, range(start, len(evidence)))
    return replace(local, plan=reseeded(evidence.plan, start))


def _corners(evidence: Evidence, memory: Memory) -> tuple[Floats, Floats]:
    """A box around the best point, of volume side^d, long where the GP varies slowly."""
    logs = np.log(memory["hyperparameters"]["lengthscale"])
    half = memory["trust"]["side"] / 2 * np.exp(logs - logs.mean())
    return np.maximum(evidence.best - half, 0), np.minimum(evidence.best + half, 1)
