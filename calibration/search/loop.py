"""Ask and tell on the unit cube: the one way in which any method is driven."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from abm_core.arrays import Floats
from abm_core.errors import InputError, whole_number
from abm_core.limits import MAX_BUDGET, checked_seed
from abm_core.seeds import Stream, generator
from calibration.objectives.evaluation import mean_square
from calibration.search.base import Evidence, Method, Plan, Proposal
from calibration.search.domain import CUBE, Domain
from calibration.search.explanation import Explanation

_MOVED = "The method's own choice was ruled out or tried already, so a point near it was taken."


def default_initial(dimension: int, budget: int) -> int:
    """Enough points to fit a first GP, but no more than half the budget."""
    return max(1, min(2 * dimension + 4, budget // 2))


@dataclass(frozen=True)
class _Tried:
    """The settings among the first `count` evaluations, and among the points still awaited."""

    rows: Mapping[bytes, int]
    count: int
    pending: Collection[bytes]

    def __contains__(self, key: object) -> bool:
        return isinstance(key, bytes) and (
            key in self.pending or self.rows.get(key, self.count) < self.count
        )


class Search:
    """A method and its evidence. One thread may read the past while another adds to it.

    Whatever the method, every point asked for is one that `domain` holds open.
    """

    def __init__(
        self,
        method: Method,
        dimension: int,
        budget: int,
        initial: int | None = None,
        seed: int = 0,
        total: Callable[[Floats], Floats] = mean_square,
        domain: Domain = CUBE,
    ) -> None:
        budget = whole_number(f"the budget of {method.name}", budget, 1, method.largest_budget)
        if initial is None:
            initial = default_initial(dimension, budget)
        initial = whole_number("the number of initial points", initial, 1, MAX_BUDGET)
        self.method, self.domain, self._total = method, domain, total
        self._rows: dict[bytes, int] = {}  # at which each setting was tried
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
        """Return points to simulate at once: `count`, or one if the method takes no batches.

        There are fewer if they are the last settings left. Raises InputError if none is left.
        """
        batch: list[Proposal] = []
        while len(batch) < (count if self.method.takes_batches else 1):
            if batch and self.exhausted(batch):
                break
            rng, evidence = self._rng(len(self) + len(batch)), self._awaiting(len(self), batch)
            proposal = _made_open(self.method.propose(evidence, rng), evidence, rng)
            batch.append(replace(proposal, pending=len(batch)))
        return batch

    def exhausted(self, pending: Sequence[Proposal] = ()) -> bool:
        """Whether every feasible setting has been tried, counting some that are about to be."""
        return self.domain.restricted and len(self._rows) + len(pending) >= self.domain.size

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
        if self.domain.restricted:
            self._rows.setdefault(self.domain.keys(proposal.point[None])[0], len(self))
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
            domain=self._domain(count),
        )

    def explain(self, index: int) -> Explanation:
        """Rebuild why the evaluation at `index`, counted from 0, was chosen."""
        proposal = self.proposals[index]
        known = index - proposal.pending
        evidence = self._awaiting(known, self.proposals[known:index])
        explanation = self.method.explain(evidence, proposal)
        if proposal.moved:
            return replace(explanation, caption=f"{explanation.caption} {_MOVED}".strip())
        return explanation

    def explain_next(self) -> Explanation:
        """Return what the method believes given every evaluation, even if no point is left."""
        evidence = self.evidence()
        return self.method.explain(evidence, self.method.propose(evidence, self._rng(len(self))))

    def _rng(self, index: int) -> np.random.Generator:
        return generator(self.plan.seed, Stream.PROPOSAL, index)

    def _domain(self, count: int, pending: Sequence[Proposal] = ()) -> Domain:
        if not self.domain.restricted:
            return self.domain
        keys = self.domain.keys(np.array([each.point for each in pending])) if pending else []
        # A point that was feasible is the surest place from which to find another.
        start = tuple(self.proposals[count - 1].point.tolist()) if count else self.domain.start
        return replace(self.domain, start=start, tried=_Tried(self._rows, count, set(keys)))

    def _awaiting(self, count: int, pending: Sequence[Proposal]) -> Evidence:
        evidence = _with_guesses(self.evidence(count), pending)
        return replace(evidence, domain=self._domain(count, pending))

    def _store(self, name: str, row: Floats) -> None:
        count, column = len(self), self._columns.get(name)
        if column is None or len(column) <= count:
            grown = np.full((2 * count + 16, *row.shape), np.nan)
            if column is not None and count:
                grown[:count] = column[:count]
            self._columns[name] = column = grown
        column[count] = row


def _made_open(proposal: Proposal, evidence: Evidence, rng: np.random.Generator) -> Proposal:
    """Move a proposal to values that exist, and elsewhere if those are infeasible or tried."""
    domain = evidence.domain
    if not domain.restricted:
        return proposal
    wanted = np.clip(np.asarray(proposal.point, dtype=float), 0, 1)
    if len(own := domain.open_among(wanted[None])):
        return replace(proposal, point=own[0])
    if (point := domain.near(wanted, rng)) is None:
        raise nowhere_to_go(len(evidence))
    return replace(proposal, point=point, moved=True)


def nowhere_to_go(tried: int) -> InputError:
    """Word the error for a box in which no feasible point is found, or no further one."""
    which = "further point" if tried else "point"
    return InputError(
        f"No {which} was found within the bounds that the model's constraint allows: "
        "move the bounds, change the fixed values or loosen the constraint."
    )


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
        gaps = cdist(*map(evidence.domain.features, (points, evidence.points[worked])))
        nearest = worked[gaps.argmin(axis=1)]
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
