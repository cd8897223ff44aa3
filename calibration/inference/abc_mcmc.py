"""ABC by MCMC (Marjoram et al. 2003), tuned on a pilot from the prior (Wegmann et al. 2009)."""

import math
from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats
from calibration.inference.approximate import (
    ApproximateSampler,
    Cloud,
    covariance_root,
    from_prior,
    nearest,
)
from calibration.inference.base import Swarm, Task, gathered
from calibration.inference.metropolis import CHAINS
from calibration.inference.summaries import Summaries, distances
from calibration.study.rounds import Round

_PILOT = 0.2  # of the budget
_KEPT = 0.03  # of the pilot
_TRAIL = 150


@dataclass(frozen=True, kw_only=True)
class ApproximateMCMC(ApproximateSampler):
    name = "abc-mcmc"
    title = "ABC, MCMC"
    credit = "Marjoram et al. (2003), and Beaumont, Zhang and Balding (2002)."
    summary = "Four chains, each of which moves only if a simulation at the new place comes near."

    def next_round(self, task: Task, rng: np.random.Generator) -> Round:
        left = task.budget - task.spent
        pilot = self._pilot(task) if task.spent >= _PILOT * task.budget else None
        if pilot is None or left < CHAINS:
            return from_prior(task, rng)
        ranked = np.argsort(pilot.distances, kind="stable")
        ranked = ranked[pilot.distances[ranked] <= pilot.tolerance]
        last, dimension = task.rounds[-1], task.problem.dimension
        if "path" in last:
            scores, gaps = last["path"][:, -1].copy(), last["path_gaps"][:, -1].copy()
        else:
            scores, gaps = (each[np.resize(ranked, CHAINS)] for each in (pilot.scores, pilot.gaps))
        root = covariance_root(pilot.scores[ranked], pilot.weights[ranked]) * math.sqrt(
            2 / dimension
        )
        tolerance, summaries = self.tolerance or pilot.tolerance, Summaries(task.problem)
        path, path_gaps = [], []
        for _ in range(min(math.ceil(task.portion / CHAINS), left // CHAINS)):
            proposed = scores + rng.standard_normal(scores.shape) @ root.T
            odds = (np.square(scores) - np.square(proposed)).sum(axis=1) / 2
            # A move that the prior refuses needs no simulation.
            tried = np.flatnonzero(np.log(rng.random(CHAINS)) < odds)
            found = summaries.gaps(task.problem, task.prior.from_scores(proposed[tried]), rng)
            # A chain outside the tolerance takes any step that brings it nearer.
            taken = distances(found) <= np.maximum(tolerance, distances(gaps[tried]))
            scores[tried[taken]], gaps[tried[taken]] = proposed[tried[taken]], found[taken]
            path.append(scores.copy())
            path_gaps.append(gaps.copy())
        spent = task.spent + CHAINS * len(path)
        added = {"path": np.stack(path, axis=1), "path_gaps": np.stack(path_gaps, axis=1)}
        return {**added, "spent": spent, "done": task.budget - spent < CHAINS, **summaries.tally()}

    def cloud(self, task: Task) -> Cloud | None:
        pilot = self._pilot(task)
        if pilot is None or "path" not in task.rounds[-1]:
            return pilot
        scores, gaps = _walked(task, "path"), _walked(task, "path_gaps")
        burn_in = scores.shape[1] // 10  # short, as the chains start from accepted draws
        scores, gaps = (each[:, burn_in:].reshape(-1, each.shape[-1]) for each in (scores, gaps))
        reached = max(self.tolerance or pilot.tolerance, float(distances(gaps).max()))
        return Cloud(scores, gaps, np.ones(len(gaps)), reached, reached, CHAINS)

    def swarm(self, task: Task) -> Swarm:
        swarm = super().swarm(task)
        if "path" not in task.rounds[-1]:
            return swarm
        trails = task.prior.from_scores(_walked(task, "path")[:, -_TRAIL:])
        return Swarm("Draws", np.unique(swarm.points, axis=0), trails)

    def status(self, task: Task) -> str:
        return "" if "path" in task.rounds[-1] else "A pilot from the prior is setting the steps."

    def _pilot(self, task: Task) -> Cloud | None:
        scores, gaps = gathered(task.rounds, "scores"), gathered(task.rounds, "gaps")
        tolerance = nearest(distances(gaps), max(10, int(_KEPT * len(gaps))))
        if math.isinf(tolerance):
            return None
        return Cloud(scores, gaps, np.ones(len(gaps)), max(tolerance, self.tolerance), np.inf)


def _walked(task: Task, name: str) -> Floats:
    return np.concatenate([each[name] for each in task.rounds if name in each], axis=1)
