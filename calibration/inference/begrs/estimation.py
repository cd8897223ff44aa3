"""The rounds that follow training: the mode, then chains that take turns."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from abm_core.arrays import Floats
from abm_core.lazy import load
from abm_core.seeds import Stream, generator
from calibration.inference.base import Task
from calibration.inference.begrs.preparation import TRAINED
from calibration.inference.begrs.surrogate import Likelihood, Surrogate
from calibration.study.rounds import Round

CHAINS = 4
_WARM_UP = 80  # steps of each chain, at most
_RIVAL = 10.0  # log density below the best mode within which another gets a chain
_WORK = 2e7  # kernel entries for each round's steps
_GRIDS: dict[tuple[object, ...], Floats] = {}  # a page asks for the same one at every redraw
_GRIDS_KEPT = 16


@dataclass(frozen=True)
class Estimation:
    """Estimation on the target's first series, with `draws` from each chain.

    Its randomness is numbered from the end of training, so a saved surrogate gives the same draws
    as a new one.
    """

    task: Task
    surrogate: Surrogate
    draws: int

    @property
    def series(self) -> Floats:
        """(time, outputs) the data."""
        return self.task.problem.experiment.target[0]

    @property
    def peaks(self) -> list[Round]:
        """The rounds that each climbed to a mode, the highest first."""
        return sorted(self._having("mode"), key=lambda each: -each["height"])

    @property
    def walks(self) -> list[Round]:
        """The rounds that each carried a chain on, in turn."""
        return self._having("logits")

    def chains(self, *, warm_up: bool = False) -> Floats | None:
        """(chains, steps, d) in natural units, as far as every chain has come."""
        walks = [each["logits"] for each in self.walks if warm_up or not each["warm_up"]]
        if not (whole := len(walks) // CHAINS * CHAINS):
            return None
        logits = [np.concatenate(walks[chain:whole:CHAINS]) for chain in range(CHAINS)]
        return self.task.problem.from_unit(special.expit(logits))

    def depths(self, points: Floats) -> Floats:
        """Minus the log likelihood at (n, d) natural points."""
        problem = self.task.problem
        key = problem, self.surrogate.mean_weights.tobytes(), points.tobytes()
        if (found := _GRIDS.get(key)) is None:
            if len(_GRIDS) >= _GRIDS_KEPT:
                _GRIDS.clear()
            found = -Likelihood(self.surrogate, self.series).over(problem.to_unit(points))
            _GRIDS[key] = found
        return found.copy()

    def next_round(self) -> Round:
        """Climb from one more start, or carry one chain on."""
        done, plan = len(self.peaks) + len(self.walks), self._plan()
        rng = generator(self.task.seed, Stream.POSTERIOR, done)
        nuts = load("calibration.inference.begrs.nuts")
        density = nuts.Density(self.surrogate, self.series, self.task.prior)
        if done < CHAINS:
            mode, height = density.mode(density.promising(rng))
            centre, covariance = density.laplace(mode)
            added = {"mode": mode, "height": height, "middle": centre, "covariance": covariance}
            likelihood = Likelihood(self.surrogate, self.series)
            added |= {"covered": likelihood.share, "memory": likelihood.memory(mode)}
            added["doing"] = "Finding the mode."
        else:
            added = self._walk(density, *plan[done // CHAINS - 1], rng)
        share = (done + 1) / (CHAINS * (1 + len(plan)))
        return added | {"progress": TRAINED + (1 - TRAINED) * share, "done": share == 1}

    def _having(self, name: str) -> list[Round]:
        return [each for each in self.task.rounds if name in each]

    def _plan(self) -> list[tuple[int, bool]]:
        """Each turn's steps, and whether they are warm-up."""
        each = int(np.clip(_WORK / (len(self.series) * len(self.surrogate.inducing)), 10, 40))
        turns = math.ceil(self.draws / each)
        kept = [(len(part), False) for part in np.array_split(np.arange(self.draws), turns)]
        return [(min(each, self.draws), True)] * math.ceil(min(_WARM_UP, self.draws) / each) + kept

    def _walk(self, density: Any, count: int, warm_up: bool, rng: np.random.Generator) -> Round:
        walks, best = self.walks, self.peaks[0]
        chain = len(walks) % CHAINS
        peak = self.peaks[chain] if self.peaks[chain]["height"] > best["height"] - _RIVAL else best
        own, covariance = walks[chain::CHAINS], peak["covariance"]
        if own:
            start, step = own[-1]["logits"][-1], own[-1]["step"]
            # The step size was tuned in the last turn of warm-up, so that turn changes nothing.
            earlier = [each["logits"] for each in own if each["warm_up"]][: None if warm_up else -1]
            covariance = _blended(covariance, earlier)
        else:  # wider apart than the posterior, so that R-hat can tell
            scatter = np.linalg.cholesky(covariance) @ rng.standard_normal(len(covariance))
            start, step = peak["middle"] + 1.5 * scatter, 0.5
        seed = int(rng.integers(2**31))
        logits, step, diverged = density.walk(start, covariance, step, count, seed, tune=warm_up)
        doing = "Warming up the chains." if warm_up else "Drawing by NUTS."
        added = {"logits": logits, "step": step, "diverged": diverged}
        return added | {"warm_up": warm_up, "doing": doing}


def _blended(covariance: Floats, visited: list[Floats]) -> Floats:
    """Move a covariance toward that of a chain's steps, as far as their number warrants."""
    if not visited:
        return covariance
    steps = np.concatenate(visited)
    steps, weight = steps - steps.mean(axis=0), 10 * len(covariance)
    return (weight * covariance + steps.T @ steps) / (weight + len(steps))
