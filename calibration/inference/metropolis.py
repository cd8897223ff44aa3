"""Metropolis chains that move one coordinate at a time, and tune their steps during burn-in."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm_core.arrays import Flags, Floats
from calibration.inference.priors import Prior
from calibration.problem.sampling import allowed
from calibration.problem.space import Space

LogLikelihood = Callable[[Floats], Floats]  # from (n, d) natural points to (n,)
CHAINS = 4
_ACCEPTANCE = 0.3
_FIRST_STEP = 1 / 15  # of a parameter's range


@dataclass(frozen=True)
class Coordinates:
    """Where chains step: in natural units, but on the unit interval for a log or whole number."""

    space: Space

    @property
    def spans(self) -> Floats:
        """(d,) the length of each parameter's range."""
        return np.where(self._natural, np.ptp(self.space.bounds, axis=1), 1)

    def of(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Where points lie. A whole number lies anywhere in its cell, so that steps are fair."""
        space, units = self.space, self.space.to_unit(points)
        if space.discrete.any():
            low, high = (space.to_unit(points + side * space.discrete) for side in (-0.5, 0.5))
            units = low + (high - low) * rng.random(points.shape)
        return np.where(self._natural, points, units)

    def moved(
        self, points: Floats, moves: Floats, rng: np.random.Generator
    ) -> tuple[Floats, Flags]:
        """Return the points after some moves, and whether each is still on the unit cube."""
        if self._natural.all():
            return points + moves, np.ones(len(points), dtype=bool)
        ends = self.of(points, rng) + moves
        units = np.clip(ends, 0, 1)
        after = np.where(self._natural, ends, self.space.from_unit(units))
        return np.where(moves == 0, points, after), (self._natural | (units == ends)).all(axis=1)

    @property
    def _natural(self) -> Flags:
        return ~(self.space.log | self.space.discrete)


@dataclass
class Chains:
    """The state of some chains. `points` are natural, and moves are in `Coordinates`."""

    points: Floats  # (chains, d)
    logs: Floats  # (chains,) the log likelihood; minus infinity where the simulation failed
    widths: Floats  # (chains, d)
    axes: Floats | None = None  # (d, d) directions to move along in place of the coordinates
    ruled_out: int = 0  # proposals that were infeasible

    @classmethod
    def starting(cls, prior: Prior, points: Floats, logs: Floats) -> "Chains":
        """Start at these points."""
        widths = np.tile(_FIRST_STEP * Coordinates(prior.problem.space).spans, (len(points), 1))
        return cls(points.copy(), logs.copy(), widths)

    @property
    def state(self) -> dict[str, Any]:
        """What a round must keep for them to go on."""
        return {"points": self.points, "logs": self.logs, "widths": self.widths, "axes": self.axes}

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
        problem, logs = prior.problem, np.full(len(moves), -np.inf)
        proposed, inside = Coordinates(problem.space).moved(self.points, moves, rng)
        prior_after, prior_before = prior.log_unit_density(np.array([proposed, self.points]))
        # A move that the prior rules out needs no simulation, nor does one within a cell.
        inside &= prior_after > -np.inf
        if problem.space.discrete.any():
            same = inside & (proposed == self.points).all(axis=1)
            logs[same], inside = self.logs[same], inside & ~same
        rows = np.flatnonzero(inside)
        feasible = rows[allowed(problem, proposed[rows])]
        self.ruled_out += len(rows) - len(feasible)
        if len(feasible):
            logs[feasible] = likelihood(proposed[feasible])
        # Between two impossible points the ratio is NaN, and the chain stays.
        with np.errstate(invalid="ignore"):
            log_ratio = logs + prior_after - self.logs - prior_before
            taken: Flags = np.log(rng.random(len(moves))) < log_ratio
        self.points[taken], self.logs[taken] = proposed[taken], logs[taken]
        return taken
