"""Metropolis chains that move one coordinate at a time, and tune their steps during burn-in."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Flags, Floats
from calibration.inference.priors import Prior

LogLikelihood = Callable[[Floats], Floats]  # from (n, d) natural points to (n,)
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
        likelihood: LogLikelihood,
        prior: Prior,
        steps: range,
        burn_in: int,
        rng: np.random.Generator,
    ) -> Floats:
        """Take the numbered steps, and return where each chain stood: (chains, steps, d)."""
        count, dimension = self.points.shape
        path = np.empty((count, len(steps), dimension))
        axes = np.eye(dimension) if self.axes is None else self.axes
        for place, step in enumerate(steps):
            sweep, column = divmod(step, dimension)
            lengths = self.widths[:, column] * rng.standard_normal(count)
            taken = self.attempt(np.outer(lengths, axes[column]), likelihood, prior, rng)
            path[:, place] = self.points
            if step < burn_in:
                # Robbins-Monro: an acceptance widens the step and a refusal narrows it, by less
                # and less, so that it settles where the wanted share is accepted.
                damping = (1 + sweep / 5) ** 0.6
                self.widths[:, column] *= np.exp((taken - _ACCEPTANCE) / damping)
        return path

    def attempt(
        self, moves: Floats, likelihood: LogLikelihood, prior: Prior, rng: np.random.Generator
    ) -> Flags:
        """Propose symmetric moves (chains, d), and return which were accepted."""
        proposed, logs = self.points + moves, np.full(len(moves), -np.inf)
        prior_after, prior_before = prior.log_density(np.array([proposed, self.points]))
        # A move that the prior rules out needs no simulation.
        if (inside := prior_after > -np.inf).any():
            logs[inside] = likelihood(proposed[inside])
        # Between two impossible points the ratio is NaN, and the chain stays.
        with np.errstate(invalid="ignore"):
            log_ratio = logs + prior_after - self.logs - prior_before
            taken: Flags = np.log(rng.random(len(moves))) < log_ratio
        self.points[taken], self.logs[taken] = proposed[taken], logs[taken]
        return taken
