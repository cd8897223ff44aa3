"""Chains on the synthetic likelihood (Wood 2010).

A search first finds where the posterior lies, and the chains then propose from that whole region
at once. Each round has fresh seeds, which all its points share. So noise hardly enters a
comparison of two points, a lucky estimate cannot hold a chain, and no seed shapes the result.
"""

from dataclasses import dataclass, replace

import numpy as np

from abm_core import purposes
from abm_core.arrays import Floats
from calibration.inference import suitability
from calibration.inference.approximate import under_moments
from calibration.inference.base import Particles, Sampler, Task, nothing_worked
from calibration.inference.draws import Draws, coverage_caveat, not_95
from calibration.inference.metropolis import CHAINS
from calibration.inference.observed import observed_target
from calibration.inference.rounds import SamplerRound
from calibration.inference.synthetic.likelihood import MomentRuns, held_out_runs, log_likelihoods
from calibration.inference.synthetic.proposal import KernelProposal
from calibration.problem import Problem
from calibration.problem.timing import seconds_per_point
from calibration.settings import setting
from calibration.study.rounds import of_type

_FROM_PRIOR, _SEARCHING = 0.06, 0.3  # the share of the budget at which each phase ends
_FEWEST_SEEDS = 30  # held out, for the coverage to count
_RARE = 0.002
_TRAIL = 12
_MISFIT = not_95(
    "the model cannot match these moments anywhere that the chains went, and the likelihood "
    "presumes that it can",
    "See which moments miss under Checks, or use abc-smc to see where the model comes closest",
)


@dataclass(frozen=True, kw_only=True, eq=False)
class SearchRound(SamplerRound):
    """Points that look for the posterior.

    Attributes:
        searched: (n, d) as `Prior.to_scores` gives them.
        logs: (n,) their log likelihoods; minus infinity where the simulations failed.
    """

    searched: Floats
    logs: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class IndependenceRound(SamplerRound):
    """Some steps of every chain.

    Attributes:
        visited: (chains, steps, d) the scores at which each stood.
        held_out, coverage, further: as in `HeldOutRuns`, if the round had enough points.
    """

    visited: Floats
    held_out: int | None = None
    coverage: Floats | None = None
    further: float | None = None


@dataclass(frozen=True, kw_only=True)
class SyntheticLikelihood(Sampler):
    name = "synthetic-likelihood"
    title = "Synthetic likelihood"
    purpose = purposes.CHEAP
    credit = "Wood (2010)."
    summary = (
        "At each point some dozens of simulations give the moments a mean and a covariance, and "
        "four chains linger where the target's moments are likely."
    )
    default_budget = 5000
    budget_unit = "steps"
    round_types = (SearchRound, IndependenceRound)

    runs: int = setting(
        0,
        "Simulations a step",
        "Fewer are quicker, and widen the posterior. 0 takes six for each moment, and at least 40. "
        "It never takes under two for each moment, plus 6.",
        limits=(0, 2000),
    )

    def unsuitable(self, problem: Problem) -> str:
        return suitability.needs_noise_unless_last_resort(self.name, problem)

    def scored(self, problem: Problem) -> Problem:
        return under_moments(problem)

    def seconds(self, problem: Problem, budget: int) -> float:
        return budget * self._runs(problem) * seconds_per_point(problem) / problem.repetitions

    def next_round(self, task: Task, rng: np.random.Generator) -> SearchRound | IndependenceRound:
        runs, left = (
            MomentRuns(task.problem, self._runs(task.problem), rng),
            task.budget - task.spent,
        )
        size = min(max(task.portion, min(48, task.budget // 10), CHAINS), left)
        found = bool(task.rounds) and np.isfinite(_searched(task)[1]).any()
        if found and task.spent >= _SEARCHING * task.budget:
            return _step_chains(task, runs, size // CHAINS, rng)
        if left <= CHAINS:  # each chain must be left one step
            raise nothing_worked(task)
        return _search(task, runs, min(size, left - CHAINS), rng)

    def draws(self, task: Task) -> Draws | None:
        if not (rounds := of_type(task.rounds, IndependenceRound)):
            return None
        visited = np.concatenate([each.visited for each in rounds], axis=1)
        draws = Draws.of_chains(task.prior.from_scores(visited))
        tested = [each for each in rounds if each.coverage is not None]
        coverage = None
        if sum(each.held_out or 0 for each in tested) >= _FEWEST_SEEDS:
            coverage = np.mean([each["coverage"] for each in tested], axis=0)
            shares = dict(zip(task.problem.free, coverage.tolist(), strict=True))
            draws = replace(draws, facts={"coverage": shares})
            if np.mean([each["further"] for each in tested]) < _RARE:
                return replace(draws, caveat=_MISFIT)
        remedy = "The moments are far from normal: use neural or abc-smc instead"
        remedy = "Raise the budget, or use abc-smc" if coverage is None else remedy
        return replace(draws, caveat=coverage_caveat(task.problem.free, coverage, remedy))

    def swarm(self, task: Task) -> Particles:
        draws = self.draws(task)
        if draws is None or draws.chains is None:
            return Particles("Searched points", task.prior.from_scores(_searched(task)[0][-300:]))
        return Particles("Draws", draws.points, draws.chains[:, -_TRAIL:])

    def status(self, task: Task) -> str:
        return "Searching for the posterior." * isinstance(task.rounds[-1], SearchRound)

    def _runs(self, problem: Problem) -> int:
        moments = len(observed_target(problem).moments)
        return max(self.runs or max(40, 6 * moments), 2 * moments + 6)


def _search(task: Task, runs: MomentRuns, count: int, rng: np.random.Generator) -> SearchRound:
    if task.spent < _FROM_PRIOR * task.budget:
        scores = task.prior.sample_scores(count, rng)
    else:
        proposal = KernelProposal(*_searched(task))
        scores = task.prior.sample_scores(count, rng, lambda size: proposal.draw(size, rng))
    logs = log_likelihoods(runs.gaps(task.prior.from_scores(scores)))
    return SearchRound(searched=scores, logs=logs, spent=task.spent + count, **runs.tally())


def _step_chains(
    task: Task, runs: MomentRuns, steps: int, rng: np.random.Generator
) -> IndependenceRound:
    """Proposals do not depend on where a chain stands, so a round's are simulated together."""
    proposal = KernelProposal(*_searched(task))
    proposed = task.prior.sample_scores(CHAINS * steps, rng, lambda size: proposal.draw(size, rng))
    scores = np.vstack([_standing(task, proposal, rng), proposed])
    gaps = runs.gaps(task.prior.from_scores(scores))
    weights = log_likelihoods(gaps) + proposal.log_prior_ratio(scores)
    places, path = np.arange(CHAINS), []
    for offered in np.arange(CHAINS, len(scores)).reshape(steps, CHAINS):
        # Between two impossible points the ratio is NaN, and the chain stays.
        with np.errstate(invalid="ignore"):
            taken = np.log(rng.random(CHAINS)) < weights[offered] - weights[places]
        places = np.where(taken, offered, places)
        path.append(scores[places])
    spent, tested = task.spent + len(proposed), held_out_runs(proposed, gaps[CHAINS:], rng)
    added = IndependenceRound(
        visited=np.stack(path, axis=1),
        spent=spent,
        done=task.budget - spent < CHAINS,
        **runs.tally(),
    )
    if tested is None:
        return added
    return replace(added, held_out=tested.seeds, coverage=tested.coverage, further=tested.further)


def _standing(task: Task, proposal: KernelProposal, rng: np.random.Generator) -> Floats:
    """(chains, d) where the chains stopped. They start at searched points, by weight."""
    if isinstance(last := task.rounds[-1], IndependenceRound):
        return last.visited[:, -1]
    scores, logs = _searched(task)
    worked = np.flatnonzero(np.isfinite(logs))[-2000:]
    weights = logs[worked] + proposal.log_prior_ratio(scores[worked])
    order = np.argsort(-(weights + rng.gumbel(size=len(worked))))
    return scores[worked[np.resize(order, CHAINS)]]  # if too few worked, chains share a start


def _searched(task: Task) -> tuple[Floats, Floats]:
    """The scores (n, d) of all the points searched, and their log likelihoods (n,)."""
    rounds = of_type(task.rounds, SearchRound)
    scores = np.concatenate([each.searched for each in rounds])
    return scores, np.concatenate([each.logs for each in rounds])
