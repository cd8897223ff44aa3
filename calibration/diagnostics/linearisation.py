"""The weighted gaps to the target near one point, as a linear function of the unit cube."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from abm_core import InputError
from abm_core.arrays import Flags, Floats
from abm_core.seeds import Stream, simulation_seeds
from calibration.objectives.base import Scorer
from calibration.objectives.moment_scorer import MomentScorer
from calibration.objectives.path import PathObjective
from calibration.objectives.sse import SSE
from calibration.problem import Problem

ON_BOUND = 1e-3  # of a parameter's range
_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.02, 1e-4, 0.3  # for secants
_FINE_STEP = 1e-6  # for derivatives
_LEAST_MOVE = 2.0  # standard errors, from one side of the point to the other
_PASSES = 3
_NOISE_SEEDS = 8
_AGREEMENT = 1e-4
_FEWEST_SMOOTH, _SHORT = 3, 200


class Linearisation:
    """The gaps are the objective's residuals; or, if it has none, those of `sse` or `msm`.

    Slopes are averaged over `steadier` times the problem's repetitions.

    Attributes:
        gaps: (m,) weighted gaps at the point, averaged over the target's series.
    """

    def __init__(self, problem: Problem, unit: Floats, steadier: int = 1) -> None:
        self.problem, self.unit = problem, unit
        self.scorer = _scorer_with_residuals(problem)
        self.labels = self.scorer.labels
        result = self.scorer.evaluate(problem.complete(problem.from_unit(unit)))
        if result.residuals is None or result.failures:
            reason = result.failures[0].rstrip(".")
            raise InputError(f"The simulation fails at these values ({reason}): choose others.")
        self.gaps: Floats = result.residuals[0].mean(axis=0)
        self._seeds = simulation_seeds(problem.seed, steadier * problem.repetitions)
        if steadier > 1 and np.isnan(self.outcomes(unit[None], self._seeds)).any():
            self._seeds = problem.experiment.seeds
        self._covariance: Floats | None = None  # of the gaps; a path's is the identity, and vast
        if isinstance(self.scorer, MomentScorer):
            root = self.scorer.root_weights
            self._covariance = self.inflation * root @ self.scorer.covariance @ root.T

    @property
    def inflation(self) -> float:
        """What the simulations' own noise adds to the target's: 1 + 1/r for equal lengths."""
        problem = self.problem
        return 1 + problem.experiment.target.shape[1] / (problem.repetitions * problem.length)

    @property
    def on_bound(self) -> Flags:
        """(d,) whether each parameter sits on a bound."""
        return np.minimum(self.unit, 1 - self.unit) < ON_BOUND

    @cached_property
    def to_errors(self) -> Floats:
        """(m,) factors that turn weighted gaps into standard errors, whatever the weights."""
        if self._covariance is None:
            return np.ones(len(self.gaps))
        return 1 / np.sqrt(np.maximum(np.diag(self._covariance), 1e-300))

    def variances(self, combinations: Floats) -> Floats:
        """The variance of each row (m,) times the gaps, if the model is right."""
        spread = combinations if self._covariance is None else combinations @ self._covariance
        return np.maximum(np.sum(spread * combinations, axis=1), 0)

    @property
    def jacobian(self) -> Floats:
        """(m, d) over `steps`. A column is NaN if the simulation fails on both sides."""
        return self._secants[0]

    @property
    def steps(self) -> Floats:
        """(d,) long enough to move the gaps clear of their noise, so as to ride over roughness."""
        return self._secants[1]

    @property
    def drowned(self) -> Flags:
        """(d,) on a rough surface, whether even the longest step showed no more than noise."""
        signal = self._signal(self.jacobian, self.steps)
        return self.rough & (signal > 0) & (signal < self._noise)

    def outcomes(self, units: Floats, seeds: list[int], length: int | None = None) -> Floats:
        """(n, seeds, m) weighted moments, which differ from gaps by a constant. NaN if they fail.

        An objective with residuals of its own gives those, under its own seeds.
        """
        problem, scorer, setup = self.problem, self.scorer, self.problem.experiment
        rows = problem.complete(problem.from_unit(units))
        if not isinstance(scorer, MomentScorer):
            return np.asarray(scorer.evaluate(rows).residuals)
        setup = replace(setup, length=length or setup.length)
        moments = setup.measure(scorer.statistics, rows, seeds)[0]
        with np.errstate(all="ignore"):
            weighted = moments.reshape(len(rows), len(seeds), -1) @ scorer.root_weights.T
        return np.where((np.abs(weighted) < 1e100).all(axis=-1, keepdims=True), weighted, np.nan)

    @cached_property
    def _noise(self) -> float:
        """Twice the gap, in errors, that unrelated shocks would leave between two evaluations."""
        if not self._has_moments:
            return 0.0
        seeds = simulation_seeds(self.problem.seed, _NOISE_SEEDS, Stream.CHECKS)
        spread = self.outcomes(self.unit[None], seeds)[0] * self.to_errors
        variance = np.nan_to_num(spread.var(axis=0, ddof=1), nan=1).sum()
        return 2 * float(np.sqrt(2 * variance / len(self._seeds)))

    def _signal(self, slopes: Floats, steps: Floats) -> Floats:
        """(d,) how far the gaps move, in errors, from a step on one side to a step on the other."""
        return 2 * steps * np.linalg.norm(slopes * self.to_errors[:, None], axis=0)

    @cached_property
    def _secants(self) -> tuple[Floats, Floats]:
        """Slopes and their steps, each step resized until its signal is just clear of the noise."""
        wanted = max(_LEAST_MOVE, 1.5 * self._noise)
        tried = np.full(len(self.unit), _FIRST_STEP)
        slopes, steps = self._differences(tried).mean(axis=0), tried.copy()
        for _ in range(_PASSES):
            # The signal grows about as the step does. Where simulations failed, try a shorter one.
            signal = self._signal(slopes, steps)
            stretch = np.nan_to_num(1.5 * wanted / np.maximum(signal, 1e-9), nan=0.25)
            better = np.clip(steps * np.clip(stretch, 0.1, 4), _SHORTEST_STEP, _LONGEST_STEP)
            far_off = (stretch > 1.5) | (stretch < 0.5)
            columns = np.flatnonzero(far_off & (better != tried))
            if not len(columns):
                break
            tried[columns] = better[columns]
            found = self._differences(tried, columns).mean(axis=0)
            worked = ~np.isnan(found).any(axis=0)
            # A shorter step that sees nothing has fallen between the values of a rounded parameter.
            kept = worked & (found.any(axis=0) | (better > steps)[columns])
            slopes[:, columns[kept]] = found[:, kept]
            steps[columns[kept]] = better[columns[kept]]
        return slopes, steps

    @property
    def rough(self) -> bool:
        """Whether some simulation has no derivative, or too wild a one to measure."""
        return len(self._smooth[0]) < (len(self._seeds) if self._has_moments else 1)

    @cached_property
    def derivative(self) -> tuple[Floats, float] | None:
        """Each smooth simulation's exact Jacobian, stacked, and their relative accuracy.

        A ridge in a model's equations is flat under every seed and at any length, so sensitive
        simulations can be left out or cut short. None if the model is not smooth at all.
        """
        blocks, error = self._smooth
        if len(blocks) < _FEWEST_SMOOTH and self.rough and isinstance(self.scorer, MomentScorer):
            short = max(_SHORT, 4 * (self.scorer.statistics.longest_lag + 1))
            blocks, error = self._exact(short) if short < self.problem.length else self._smooth
        return (np.vstack(list(blocks)), error) if len(blocks) else None

    @property
    def _has_moments(self) -> bool:
        return isinstance(self.scorer, MomentScorer)

    @cached_property
    def _smooth(self) -> tuple[Floats, float]:
        return self._exact(None)

    def _exact(self, length: int | None) -> tuple[Floats, float]:
        """(seeds, m, d) the Jacobians on which two tiny steps agree, and how closely they do."""
        fine, twice = (
            self._differences(np.full(len(self.unit), step), length=length)
            * self.to_errors[:, None]
            for step in (_FINE_STEP, 2 * _FINE_STEP)
        )
        sizes = np.linalg.norm(fine, axis=1, keepdims=True)
        errors = np.linalg.norm((fine - twice) / np.maximum(sizes, 1e-300), axis=(1, 2))
        kept = errors < _AGREEMENT
        acts_in_jumps = ~fine[kept].any(axis=(0, 1)) & self.jacobian.any(axis=0)
        if acts_in_jumps.any():  # its derivative of 0 would pass for a flat direction
            kept[:] = False
        # Each is scaled to size 1, so that no one simulation outweighs the rest.
        scales = np.maximum(np.linalg.norm(fine[kept], axis=(1, 2), keepdims=True), 1e-300)
        return fine[kept] / scales, float(errors[kept].max(initial=0))

    def _differences(
        self, steps: Floats, columns: np.ndarray | slice = slice(None), length: int | None = None
    ) -> Floats:
        """(seeds, m, columns) slopes of parabolas through three points, inward near a bound."""
        unit, steps, axes = self.unit[columns], steps[columns], np.eye(len(self.unit))[columns]
        # A step to each side; or, where one would leave the box, one and two steps inward.
        past_low, past_high = unit - steps < 0, unit + steps > 1
        near = np.where(past_high, -steps, steps)
        far = np.where(past_low | past_high, 2 * near, -near)
        offsets = np.vstack([0 * axes[0], near[:, None] * axes, far[:, None] * axes])
        found = np.moveaxis(self.outcomes(self.unit + offsets, self._seeds, length), 0, -1)
        near_change, far_change = np.split(found[..., 1:] - found[..., :1], 2, axis=-1)
        near_slope, far_slope = near_change / near, far_change / far
        parabola = (near_slope * far - far_slope * near) / (far - near)
        # Over a long step to one side a parabola would magnify the noise, so a line is used.
        lopsided = (far != -near) & (steps >= _SHORTEST_STEP)
        slopes = np.where(lopsided, far_slope, parabola)
        # Where one of the two simulations failed, the other still gives a slope.
        either = np.where(np.isnan(near_slope), far_slope, near_slope)
        return np.where(np.isnan(slopes), either, slopes)


def _scorer_with_residuals(problem: Problem) -> Scorer:
    if problem.objective.has_residuals:
        return problem.prepare()
    if isinstance(problem.objective, PathObjective):
        return problem.replace(objective=SSE().with_errors_of(problem.objective)).prepare()
    return problem.moment_scorer()
