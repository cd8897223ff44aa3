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
from calibration.inference.begrs.peaks import FURTHER_CLIMBS
from calibration.inference.begrs.preparation import TRAINED
from calibration.inference.begrs.rounds import ModeRound, NutsRound
from calibration.inference.begrs.surrogate import OneStepSurrogate, SurrogateLikelihood
from calibration.study.rounds import of_type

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
    surrogate: OneStepSurrogate
    draws: int

    @property
    def series(self) -> Floats:
        """(time, outputs) the data."""
        return self.task.problem.experiment.target[0]

    @property
    def modes(self) -> list[ModeRound]:
        """The rounds that each climbed to a mode, the highest first."""
        return sorted(of_type(self.task.rounds, ModeRound), key=lambda each: -each.log_density)

    @property
    def blocks(self) -> list[NutsRound]:
        """The rounds that each carried a chain on, in turn."""
        return of_type(self.task.rounds, NutsRound)

    def chains(self, *, warm_up: bool = False) -> Floats | None:
        """(chains, steps, d) in natural units, as far as every chain has come."""
        blocks = [each.logits for each in self.blocks if warm_up or not each.warm_up]
        if not (whole := len(blocks) // CHAINS * CHAINS):
            return None
        logits = [np.concatenate(blocks[chain:whole:CHAINS]) for chain in range(CHAINS)]
        return self.task.problem.from_unit(special.expit(logits))

    def negative_log_likelihood(self, points: Floats) -> Floats:
        """Minus the log likelihood at (n, d) natural points."""
        problem = self.task.problem
        key = problem, self.surrogate.mean_weights.tobytes(), points.tobytes()
        if (found := _GRIDS.get(key)) is None:
            if len(_GRIDS) >= _GRIDS_KEPT:
                _GRIDS.clear()
            found = -SurrogateLikelihood(self.surrogate, self.series).over(problem.to_unit(points))
            _GRIDS[key] = found
        return found.copy()

    def next_round(self) -> ModeRound | NutsRound:
        """Climb from one more start, or carry one chain on."""
        done, plan = len(self.modes) + len(self.blocks), self._plan()
        rng = generator(self.task.seed, Stream.POSTERIOR, done)
        nuts = load("calibration.inference.begrs.nuts")
        density = nuts.Density(self.surrogate, self.series, self.task.prior)
        # Each chain has one climb, and then a block in each turn of the plan.
        share = (done + 1) / (CHAINS * (1 + len(plan)))
        progress = TRAINED + (1 - TRAINED) * share
        if done < CHAINS:
            return self._climb(density, progress, rng)
        count, warm_up = plan[done // CHAINS - 1]
        start, covariance, step_size = self._next_chain(warm_up, rng)
        seed = int(rng.integers(2**31))
        logits, step_size, diverged = density.walk(
            start, covariance, step_size, count, seed, tune=warm_up
        )
        return NutsRound(
            logits=logits,
            step_size=step_size,
            diverged=diverged,
            warm_up=warm_up,
            spent=self.task.spent,
            done=share == 1,
            progress=progress,
            doing="Warming up the chains." if warm_up else "Drawing by NUTS.",
        )

    def _plan(self) -> list[tuple[int, bool]]:
        """Each turn's steps, and whether they are warm-up."""
        # A step costs in proportion to the kernel's entries, and a round should stay short.
        size = int(np.clip(_WORK / (len(self.series) * len(self.surrogate.inducing)), 10, 40))
        warm_up_turns = math.ceil(min(_WARM_UP, self.draws) / size)
        warm_up = [(min(size, self.draws), True)] * warm_up_turns
        kept = np.array_split(np.arange(self.draws), math.ceil(self.draws / size))
        return warm_up + [(len(part), False) for part in kept]

    def _climb(self, density: Any, progress: float, rng: np.random.Generator) -> ModeRound:
        mode, log_density = density.mode(density.promising(rng))
        centre, covariance = density.laplace(mode)
        further = (density.mode(density.promising(rng)) for _ in range(FURTHER_CLIMBS))
        likelihood = SurrogateLikelihood(self.surrogate, self.series)
        return ModeRound(
            mode=mode,
            log_density=log_density,
            centre=centre,
            covariance=covariance,
            covered=likelihood.share,
            autocorrelation=likelihood.autocorrelation(mode),
            peaks=np.array([np.r_[peak] for peak in further]),
            spent=self.task.spent,
            progress=progress,
            doing="Finding the mode.",
        )

    def _next_chain(self, warm_up: bool, rng: np.random.Generator) -> tuple[Floats, Floats, float]:
        """The logits, the covariance and the step size with which the next chain goes on."""
        blocks, modes = self.blocks, self.modes
        chain = len(blocks) % CHAINS
        # A chain keeps to the mode of its own climb, unless that is far below the best.
        is_rival = modes[chain].log_density > modes[0].log_density - _RIVAL
        mode = modes[chain] if is_rival else modes[0]
        if not (own := blocks[chain::CHAINS]):
            # Chains start wider apart than the posterior, so that R-hat can tell.
            scatter = np.linalg.cholesky(mode.covariance) @ rng.standard_normal(len(mode.centre))
            return mode.centre + 1.5 * scatter, mode.covariance, 0.5
        visited = [each.logits for each in own if each.warm_up]
        if not warm_up:
            # The step size was tuned in the last turn of warm-up, so that turn changes nothing.
            visited = visited[:-1]
        return own[-1].logits[-1], _blended(mode.covariance, visited), own[-1].step_size


def _blended(covariance: Floats, visited: list[Floats]) -> Floats:
    """Move a covariance toward that of a chain's steps, as far as their number warrants."""
    if not visited:
        return covariance
    steps = np.concatenate(visited)
    steps, weight = steps - steps.mean(axis=0), 10 * len(covariance)
    return (weight * covariance + steps.T @ steps) / (weight + len(steps))
