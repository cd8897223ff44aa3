"""ABC by MCMC (Marjoram et al. 2003), tuned on a pilot from the prior (Wegmann et al. 2009)."""

import math
from dataclasses import dataclass

import numpy as np

from abm_core import purposes
from abm_core.arrays import Floats
from calibration.inference.approximate import (
    ABCRound,
    ABCSample,
    ApproximateSampler,
    PriorRound,
    covariance_root,
    from_prior,
    nearest,
    prior_simulations,
)
from calibration.inference.base import Particles, Task
from calibration.inference.metropolis import CHAINS
from calibration.inference.summaries import Summaries, distances
from calibration.inference.verification import VerificationRound
from calibration.study.rounds import of_type

_PILOT = 0.2  # of the budget
_KEPT = 0.03  # of the pilot
_TRAIL = 150


@dataclass(frozen=True, kw_only=True, eq=False)
class ABCChainRound(ABCRound):
    """Some steps of every chain, after the pilot.

    Attributes:
        path: (chains, steps, d) where each chain stood, as `Prior.to_scores` gives it.
        path_gaps: (chains, steps, m) the gaps of the simulation that took it there.
    """

    path: Floats
    path_gaps: Floats


@dataclass(frozen=True, kw_only=True)
class ApproximateMCMC(ApproximateSampler):
    name = "abc-mcmc"
    title = "ABC, MCMC"
    purpose = purposes.PLAIN_ABC
    credit = "Marjoram et al. (2003), and Beaumont, Zhang and Balding (2002)."
    summary = "Four chains, each of which moves only if a simulation at the new place comes near."
    round_types = (PriorRound, ABCChainRound, VerificationRound)

    def propose(self, task: Task, rng: np.random.Generator) -> ABCRound:
        pilot = self._pilot(task) if task.spent >= _PILOT * task.budget else None
        if pilot is None or task.budget - task.spent < CHAINS:
            return from_prior(task, rng)
        return self._step_chains(task, pilot, rng)

    def cloud(self, task: Task) -> ABCSample | None:
        pilot = self._pilot(task)
        if pilot is None or not _chains_started(task):
            return pilot
        scores, gaps = _paths(task)
        burn_in = scores.shape[1] // 10  # short, as the chains start from accepted draws
        scores, gaps = (each[:, burn_in:].reshape(-1, each.shape[-1]) for each in (scores, gaps))
        reached = max(self.tolerance or pilot.tolerance, float(distances(gaps).max()))
        return ABCSample(scores, gaps, np.ones(len(gaps)), reached, reached, CHAINS)

    def swarm(self, task: Task) -> Particles:
        accepted = super().swarm(task)
        if not _chains_started(task):
            return accepted
        scores, _ = _paths(task)
        trails = task.prior.from_scores(scores[:, -_TRAIL:])
        return Particles("Draws", np.unique(accepted.points, axis=0), trails)

    def status(self, task: Task) -> str:
        pilot = "" if _chains_started(task) else "A pilot from the prior is setting the steps."
        return super().status(task) or pilot

    def _step_chains(self, task: Task, pilot: ABCSample, rng: np.random.Generator) -> ABCChainRound:
        ranked = np.argsort(pilot.distances, kind="stable")
        accepted = ranked[pilot.distances[ranked] <= pilot.tolerance]
        if isinstance(last := task.rounds[-1], ABCChainRound):
            scores, gaps = last.path[:, -1].copy(), last.path_gaps[:, -1].copy()
        else:
            starts = np.resize(accepted, CHAINS)  # if too few were accepted, chains share a start
            scores, gaps = pilot.scores[starts], pilot.gaps[starts]
        # Steps take the shape of the pilot's accepted draws, and shorten as dimensions are added.
        root = covariance_root(pilot.scores[accepted], pilot.weights[accepted])
        root = root * math.sqrt(2 / task.problem.dimension)
        tolerance, summaries = self.tolerance or pilot.tolerance, Summaries(task.problem)
        steps = min(math.ceil(task.portion / CHAINS), (task.budget - task.spent) // CHAINS)
        path, path_gaps, ruled_out = [], [], 0
        for _ in range(steps):
            proposed = scores + rng.standard_normal(scores.shape) @ root.T
            # In scores the prior is standard normal. A move that it refuses needs no simulation.
            log_ratio = (np.square(scores) - np.square(proposed)).sum(axis=1) / 2
            feasible = task.prior.allows_scores(proposed)
            ruled_out += int(np.count_nonzero(~feasible))
            tried = np.flatnonzero((np.log(rng.random(CHAINS)) < log_ratio) & feasible)
            found = summaries.gaps(task.problem, task.prior.from_scores(proposed[tried]), rng)
            # A chain outside the tolerance takes any step that brings it nearer.
            taken = distances(found) <= np.maximum(tolerance, distances(gaps[tried]))
            moved = tried[taken]
            scores[moved], gaps[moved] = proposed[moved], found[taken]
            path.append(scores.copy())
            path_gaps.append(gaps.copy())
        spent = task.spent + CHAINS * steps - ruled_out
        return ABCChainRound(
            path=np.stack(path, axis=1),
            path_gaps=np.stack(path_gaps, axis=1),
            spent=spent,
            done=task.budget - spent < CHAINS,
            **summaries.tally(),
        )

    def _pilot(self, task: Task) -> ABCSample | None:
        scores, gaps = prior_simulations(task)
        tolerance = nearest(distances(gaps), max(10, int(_KEPT * len(gaps))))
        if math.isinf(tolerance):
            return None
        return ABCSample(scores, gaps, np.ones(len(gaps)), max(tolerance, self.tolerance), np.inf)


def _chains_started(task: Task) -> bool:
    return bool(of_type(task.rounds, ABCChainRound))


def _paths(task: Task) -> tuple[Floats, Floats]:
    """The chains' whole `path` and `path_gaps` so far."""
    rounds = of_type(task.rounds, ABCChainRound)
    scores = np.concatenate([each.path for each in rounds], axis=1)
    return scores, np.concatenate([each.path_gaps for each in rounds], axis=1)
