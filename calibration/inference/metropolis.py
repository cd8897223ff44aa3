"""Metropolis chains that move one coordinate at a time, and tune their steps during burn-in."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats
from calibration.inference.priors import Prior

CHAINS = 4
_ACCEPTANCE = 0.3
_FIRST_STEP = 1 / 15  # of a parameter's range


@dataclass
class Chains:
    """The state of some chains: `points` and `widths` are (chains, d), `logs` is (chains,)."""

    points: Floats
    logs: Floats  # the log likelihood; minus infinity where the simulation failed
    widths: Floats
    axes: Floats | None = None  # (d, d) directions to move along in place of the coordinates

    @classmethod
    def starting(cls, prior: Prior, points: Floats, logs: Floats) -> "Chains":
        """Start at these points."""
        widths = np.tile(_FIRST_STEP * np.ptp(prior.problem.bounds, axis=1), (len(points), 1))
        return cls(points.copy(), logs.copy(), widths)

    def walk(
        self,
        likelihood: Callable[[Floats], Floats],
        prior: Prior,
        steps: range,
        burn_in: int,
        rng: np.random.Generator,
    ) -> Floats:
        """Take the numbered steps, and return where each chain stood: (chains, steps, d)."""
        count, dimension = self.points.shape
        path = np.empty((count, len(steps), dimension))
        axes = np.eye(dimension) if self.axes is None else self.axes
        believed = prior.log_density(self.points)
        for place, step in enumerate(steps):
            sweep, column = divmod(step, dimension)
            moves = self.widths[:, column] * rng.standard_normal(count)
            proposed = self.points + np.outer(moves, axes[column])
            belief, logs = prior.log_density(proposed), np.full(count, -np.inf)
            if (inside := belief > -np.inf).any():
                logs[inside] = likelihood(proposed[inside])
            with np.errstate(invalid="ignore"):
                taken = np.log(rng.random(count)) < logs + belief - self.logs - believed
            self.points[taken], self.logs[taken] = proposed[taken], logs[taken]
            believed[taken], path[:, place] = belief[taken], self.points
            if step < burn_in:
                self.widths[:, column] *= np.exp((taken - _ACCEPTANCE) / (1 + sweep / 5) ** 0.6)
        return path


def sample(
    likelihood: Callable[[Floats], Floats],
    prior: Prior,
    starts: Floats,
    steps: int,
    rng: np.random.Generator,
) -> Floats:
    """Run a chain from each start on a cheap likelihood, and return its last two thirds.

    Halfway through burn-in the chains turn to the principal axes of their draws, to follow ridges.
    """
    chains, half = Chains.starting(prior, starts, likelihood(starts)), steps // 6
    early = chains.walk(likelihood, prior, range(half), half, rng)[:, half // 2 :]
    spans = np.ptp(prior.problem.bounds, axis=1)
    centred = ((early - early.mean(axis=1, keepdims=True)) / spans).reshape(-1, len(spans))
    variances, directions = np.linalg.eigh(centred.T @ centred / len(centred))
    chains.axes = directions.T * spans
    chains.widths[:] = 3 * np.sqrt(np.maximum(variances, 1e-12))
    return chains.walk(likelihood, prior, range(steps - half), half, rng)[:, half:]
