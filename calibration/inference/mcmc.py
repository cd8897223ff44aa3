"""Metropolis chains on the kernel likelihood: the thesis's Bayesian calibration."""

import math
from dataclasses import dataclass

import numpy as np

from abm_core import purposes
from abm_core.arrays import Floats
from calibration.inference.base import Particles, Task, nothing_worked
from calibration.inference.draws import Draws
from calibration.inference.likelihood import KDE_CAVEAT, KernelLikelihood, LikelihoodSampler
from calibration.inference.metropolis import CHAINS, Chains
from calibration.inference.rounds import SamplerRound
from calibration.study.rounds import of_type, stored_as

_CANDIDATE_SHARE = 0.02  # of the budget, drawn from the prior; the best start the chains
_TRAIL = 40


@dataclass(frozen=True, kw_only=True, eq=False)
class CandidateRound(SamplerRound):
    """Starting candidates for the chains, drawn from the prior.

    Attributes:
        candidates: (n, d) in natural units.
        logs: (n,) their log likelihoods; minus infinity where the simulation failed.
    """

    candidates: Floats = stored_as("scouts")
    logs: Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class MetropolisRound(SamplerRound):
    """Some steps of every chain, in burn-in or after it.

    Attributes:
        path: (chains, steps, d) where each chain stood, in natural units.
        logs: (chains,) the log likelihood at the end of the path.
        widths: (chains, d) the proposals' standard deviations there.
        tried: (n, d + 1) each new point and its log likelihood, if every parameter is a whole
            number, so that the chains keep coming back to them.
    """

    path: Floats
    logs: Floats
    widths: Floats
    tried: Floats | None = None


@dataclass(frozen=True, kw_only=True)
class MCMC(LikelihoodSampler):
    name = "mcmc"
    title = "MCMC"
    purpose = purposes.FOR_A_PAPER
    credit = "Grazzini, Richiardi and Tsionas (2017); R-hat by ArviZ (Vehtari et al. 2021)."
    summary = (
        "Four chains wander over the kernel likelihood, lingering where the target is likely. "
        "It sees the target's distribution, not its order in time."
    )
    default_budget = 10_000
    budget_unit = "steps"
    round_types = (CandidateRound, MetropolisRound)

    def next_round(self, task: Task, rng: np.random.Generator) -> SamplerRound:
        if _usable_candidates(task) and task.spent >= max(CHAINS, _CANDIDATE_SHARE * task.budget):
            return _step_chains(task, rng)
        return _draw_candidates(task, rng)

    def draws(self, task: Task) -> Draws | None:
        kept = _path(task)[:, _burn_in(task) :]
        return Draws.of_chains(kept, caveat=KDE_CAVEAT) if kept.size else None

    def swarm(self, task: Task) -> Particles:
        if not (path := _path(task)).size:
            return Particles("Draws from the prior", _candidates(task)[0])
        kept = path[:, _burn_in(task) :].reshape(-1, task.problem.dimension)
        return Particles("Draws", kept, path[:, -_TRAIL:])

    def status(self, task: Task) -> str:
        burning = _path(task).shape[1] <= _burn_in(task)
        return "Burn-in: the chains are finding their way." if burning else ""


def _draw_candidates(task: Task, rng: np.random.Generator) -> CandidateRound:
    likelihood = _likelihood(task)
    spare = task.budget - task.spent - CHAINS  # each chain must be left one step
    if task.rounds and spare <= 0 and not _usable_candidates(task):
        raise nothing_worked(task)
    candidates = task.prior.sample(min(max(CHAINS, task.portion), spare), rng)
    logs = likelihood(candidates)
    spent = task.spent + len(candidates)
    return CandidateRound(candidates=candidates, logs=logs, spent=spent, **likelihood.tally())


def _step_chains(task: Task, rng: np.random.Generator) -> MetropolisRound:
    likelihood, chains = _likelihood(task), _chains(task)
    first, known = _path(task).shape[1], len(likelihood.known)
    count = min(math.ceil(task.portion / CHAINS), (task.budget - task.spent) // CHAINS)
    path = chains.walk(likelihood, task.prior, range(first, first + count), _burn_in(task), rng)
    spent = task.spent + CHAINS * count - chains.ruled_out
    tried = [(*point, log) for point, log in likelihood.known.items()][known:]
    return MetropolisRound(
        path=path,
        logs=chains.logs,
        widths=chains.widths,
        tried=np.array(tried) if tried and task.problem.space.discrete.all() else None,
        spent=spent,
        done=task.budget - spent < CHAINS,
        **likelihood.tally(),
    )


def _likelihood(task: Task) -> KernelLikelihood:
    """It knows every point so far, if the chains can come back to one."""
    likelihood = KernelLikelihood(task.problem)
    if task.problem.space.discrete.all() and task.rounds:
        later = (r.tried for r in of_type(task.rounds, MetropolisRound) if r.tried is not None)
        rows = np.vstack([np.column_stack(_candidates(task)), *later]).tolist()
        likelihood.known = {tuple(row[:-1]): row[-1] for row in rows}
    return likelihood


def _chains(task: Task) -> Chains:
    """The chains where they stopped, or else new ones at the likeliest candidates."""
    if isinstance(last := task.rounds[-1], MetropolisRound):
        return Chains(last.path[:, -1].copy(), last.logs.copy(), last.widths.copy())
    candidates, logs = _candidates(task)
    ranked = np.argsort(-logs, kind="stable")[: _usable_candidates(task)]
    best = np.resize(ranked, CHAINS)  # if too few worked, chains share a start
    return Chains.starting(task.prior, candidates[best], logs[best])


def _candidates(task: Task) -> tuple[Floats, Floats]:
    """All the starting candidates (n, d), and their log likelihoods (n,)."""
    rounds = of_type(task.rounds, CandidateRound)
    points = np.concatenate([each.candidates for each in rounds])
    return points, np.concatenate([each.logs for each in rounds])


def _usable_candidates(task: Task) -> int:
    return sum(int(np.isfinite(each.logs).sum()) for each in of_type(task.rounds, CandidateRound))


def _spent_on_candidates(task: Task) -> int:
    return max(each.spent for each in of_type(task.rounds, CandidateRound))


def _path(task: Task) -> Floats:
    paths = [each.path for each in of_type(task.rounds, MetropolisRound)]
    return np.concatenate([np.empty((CHAINS, 0, task.problem.dimension)), *paths], axis=1)


def _burn_in(task: Task) -> int:
    """A third of each chain's steps."""
    return int(task.budget - _spent_on_candidates(task)) // CHAINS // 3
