"""Ask and tell on the unit cube: the one way in which any method is driven."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from abm_core.arrays import Floats
from abm_core.errors import whole_number
from abm_core.limits import MAX_BUDGET, checked_seed
from abm_core.seeds import Stream, generator
from calibration.objectives.evaluation import mean_square
from calibration.search.base import Evidence, Method, Plan, Proposal
from calibration.search.explanation import Explanation


def default_initial(dimension: int, budget: int) -> int:
    """Enough points to fit a first GP, but no more than half the budget."""
    return max(1, min(2 * dimension + 4, budget // 2))


class Search:
    """A method and its evidence. One thread may read the past while another adds to it."""

    def __init__(
        self,
        method: Method,
        dimension: int,
        budget: int,
        initial: int | None = None,
        seed: int = 0,
        total: Callable[[Floats], Floats] = mean_square,
    ) -> None:
        budget = whole_number(f"the budget of {method.name}", budget, 1, method.largest_budget)
        if initial is None:
            initial = default_initial(dimension, budget)
        initial = whole_number("the number of initial points", initial, 1, MAX_BUDGET)
        self.method, self._total = method, total
        self.plan = Plan(dimension, budget, initial, checked_seed(seed))
        self.proposals: list[Proposal] = []
        self._columns = {
            "points": np.empty((0, dimension)),
            "values": np.empty(0),
            "repetitions": np.empty((0, 0)),
        }

    def __len__(self) -> int:
        return len(self.proposals)

    def ask(self) -> Proposal:
        """Return the next point. Asking again before telling gives the same one."""
        return self.ask_many(1)[0]

    def ask_many(self, count: int) -> list[Proposal]:
        """Return points to simulate at once: `count`, or one if the method takes no batches."""
        batch: list[Proposal] = []
        while len(batch) < (count if self.method.takes_batches else 1):
            rng = generator(self.plan.seed, Stream.PROPOSAL, len(self) + len(batch))
            proposal = self.method.propose(_with_guesses(self.evidence(), batch), rng)
            batch.append(replace(proposal, pending=len(batch)))
        return batch

    def tell(
        self,
        proposal: Proposal,
        value: float,
        repetitions: Floats | None = None,
        residuals: Floats | None = None,
    ) -> None:
        """Record a proposal's fitness, which is NaN if it failed."""
        self._store("points", proposal.point)
        self._store("values", np.array(value))
        self._store("repetitions", np.array([value]) if repetitions is None else repetitions)
        if residuals is not None:
            self._store("residuals", residuals)
        self.proposals.append(proposal)

    def evidence(self, count: int | None = None) -> Evidence:
        """Return the first `count` evaluations, or all."""
        count = len(self) if count is None else count
        columns = {name: column[:count] for name, column in self._columns.copy().items()}
        return Evidence(
            self.plan,
            columns["points"],
            columns["values"],
            columns["repetitions"],
            columns.get("residuals"),
            self.proposals,
            self._total,
        )

    def explain(self, index: int) -> Explanation:
        """Rebuild why the evaluation at `index`, counted from 0, was chosen."""
        proposal = self.proposals[index]
        known = index - proposal.pending
        evidence = _with_guesses(self.evidence(known), self.proposals[known:index])
        return self.method.explain(evidence, proposal)

    def _store(self, name: str, row: Floats) -> None:
        count, column = len(self), self._columns.get(name)
        if column is None or len(column) <= count:
            grown = np.full((2 * count + 16, *row.shape), np.nan)
            if column is not None and count:
                grown[:count] = column[:count]
            self._columns[name] = column = grown
        column[count] = row


def _with_guesses(evidence: Evidence, pending: Sequence[Proposal]) -> Evidence:
    """Pretend that each pending point came out as the nearest that worked, or failed if none has.

    That removes the doubt there, so the rest of a batch looks elsewhere.
    """
    if not pending:
        return evidence
    points = np.array([proposal.point for proposal in pending])
    worked = np.flatnonzero(~evidence.failed)

    def guessed(column: Floats) -> Floats:
        if not len(worked):
            return np.full((len(column) + len(points), *column.shape[1:]), np.nan)
        nearest = worked[cdist(points, evidence.points[worked]).argmin(axis=1)]
        return np.concatenate([column, column[nearest]])

    return replace(
        evidence,
        points=np.vstack([evidence.points, points]),
        values=guessed(evidence.values),
        repetitions=guessed(evidence.repetitions),
        residuals=None if evidence.residuals is None else guessed(evidence.residuals),
        proposals=[*evidence.proposals[: len(evidence)], *pending],
        pending=len(pending),
    )
