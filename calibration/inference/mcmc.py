"""Metropolis chains on the kernel likelihood: the thesis's Bayesian calibration."""

import math
from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats
from calibration.inference.base import Swarm, Task, gathered, nothing_worked
from calibration.inference.draws import Draws
from calibration.inference.likelihood import Likelihood, LikelihoodSampler
from calibration.inference.metropolis import CHAINS, Chains
from calibration.study.rounds import Round

_SCOUTS = 0.02  # the share of the budget drawn from the prior, of which the best start the chains
_TRAIL = 40


@dataclass(frozen=True, kw_only=True)
class MCMC(LikelihoodSampler):
    name = "mcmc"
    title = "MCMC"
    credit = "Grazzini, Richiardi and Tsionas (2017); R-hat by ArviZ (Vehtari et al. 2021)."
    summary = (
        "Four chains wander over the kernel likelihood, lingering where the target is likely. "
        "It sees the target's distribution, not its order in time."
    )
    default_budget = 10_000
    budget_unit = "steps"

    def next_round(self, task: Task, rng: np.random.Generator) -> Round:
        likelihood = Likelihood(task.problem)
        scouted = [each for each in task.rounds if "scouts" in each]
        found = sum(np.isfinite(each["logs"]).sum() for each in scouted)
        left = task.budget - task.spent
        if not found or (task.spent < max(CHAINS, _SCOUTS * task.budget)):
            if not found and left <= CHAINS and task.rounds:
                raise nothing_worked(task)
            scouts = task.prior.sample(min(max(CHAINS, task.portion), left - CHAINS), rng)
            added = {"scouts": scouts, "logs": likelihood(scouts)}
            return {**added, "spent": task.spent + len(scouts), **likelihood.tally()}
        last = task.rounds[-1]
        if "path" in last:
            chains = Chains(last["path"][:, -1].copy(), last["logs"].copy(), last["widths"].copy())
        else:
            scouts, logs = gathered(scouted, "scouts"), gathered(scouted, "logs")
            best = np.resize(np.argsort(-logs, kind="stable")[:found], CHAINS)
            chains = Chains.starting(task.prior, scouts[best], logs[best])
        first = (task.spent - scouted[-1]["spent"]) // CHAINS
        steps = range(first, first + min(math.ceil(task.portion / CHAINS), left // CHAINS))
        path = chains.walk(likelihood, task.prior, steps, _burn_in(task), rng)
        spent = task.spent + CHAINS * len(steps)
        added = {"path": path, "logs": chains.logs, "widths": chains.widths, **likelihood.tally()}
        return {**added, "spent": spent, "done": task.budget - spent < CHAINS}

    def draws(self, task: Task) -> Draws | None:
        kept = _path(task)[:, _burn_in(task) :]
        return Draws.of_chains(kept) if kept.size else None

    def swarm(self, task: Task) -> Swarm:
        if not (path := _path(task)).size:
            return Swarm("Draws from the prior", gathered(task.rounds, "scouts"))
        kept = path[:, _burn_in(task) :].reshape(-1, task.problem.dimension)
        return Swarm("Draws", kept, path[:, -_TRAIL:])

    def status(self, task: Task) -> str:
        burning = _path(task).shape[1] <= _burn_in(task)
        return "Burn-in: the chains are finding their way." if burning else ""


def _path(task: Task) -> Floats:
    empty = np.empty((CHAINS, 0, task.problem.dimension))
    return np.concatenate([empty, *(r["path"] for r in task.rounds if "path" in r)], axis=1)


def _burn_in(task: Task) -> int:
    scouted = max(each["spent"] for each in task.rounds if "scouts" in each)
    return int(task.budget - scouted) // CHAINS // 3
