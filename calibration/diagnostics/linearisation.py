"""The weighted gaps to the target near one point, as a linear function of the unit cube."""

from functools import cached_property

import numpy as np
from scipy import special

from abm_core import InputError
from abm_core.arrays import Flags, Floats, Integers
from abm_core.seeds import Stream, simulation_seeds
from calibration.diagnostics.moment_replicas import MomentReplicas
from calibration.diagnostics.path_replicas import ExactPathReplicas, RandomPathReplicas
from calibration.diagnostics.replicas import Replicas
from calibration.objectives.moment_scorer import MomentScorer
from calibration.objectives.path import PathObjective
from calibration.objectives.random_path import RandomPathScorer
from calibration.objectives.sse import SSE
from calibration.problem import Problem, edges
from calibration.problem.edges import ON_BOUND as ON_BOUND

_MOST_LISTED = 12  # a whole number with no more values has each of them tried
_FIRST_STEP, _SHORTEST_STEP, _LONGEST_STEP = 0.02, 1e-4, 0.3  # for secants
_LONGEST_ELSEWHERE = 0.1
_FINE_STEP = 1e-6  # for derivatives
_LEAST_MOVE = 2.0  # standard errors, from one side of the point to the other
_PASSES = 3
_NOISE_SEEDS = 8
_AGREEMENT = 1e-4
_FEWEST_SMOOTH, _SHORT = 3, 200
_CLEAR, _BY_CHANCE = 1e-6, 0.003  # p-values of a mean slope: beyond doubt, and within it


class Linearisation:
    """The gaps are the objective's residuals; or, if it has none, those of `sse` or `msm`.

    Slopes are averaged over `steadier` times the problem's repetitions, and `count` replicas show
    how the gaps vary by chance.

    Attributes:
        fitting: the problem under that objective.
        gaps: (m,) the objective's residuals at the point, averaged over the target's series.
        sloped: (d,) whether each parameter has a slope. A choice has none, nor a whole number
            with few values, whose neighbours may be nothing like it.
    """

    def __init__(self, problem: Problem, unit: Floats, steadier: int = 1, count: int = 39) -> None:
        self.problem, self.unit = problem, unit
        self.fitting = _with_residuals(problem)
        self.scorer = self.fitting.prepare()
        row = problem.complete(problem.from_unit(unit))
        result = self.scorer.evaluate(row)
        if result.residuals is None or result.failures:
            reason = result.failures[0].rstrip(".")
            raise InputError(f"The simulation fails at these values ({reason}): choose others.")
        self.gaps: Floats = result.residuals[0].mean(axis=0)
        self.replicas = replicas_for(self.fitting, row[0], count)
        self.labels = self.replicas.labels
        few = problem.space.discrete & (np.ptp(problem.bounds, axis=1) < _MOST_LISTED)
        self.sloped: Flags = ~(few | problem.space.unordered)
        self.on_bound, self.on_edge = edges.on_bound(problem, unit), edges.on_edge(problem, unit)
        self._steadier = steadier

    @property
    def steady_gaps(self) -> Floats:
        """(m,) the gaps without the luck of a few seeds, unless the target shares those."""
        return self.gaps if self.problem.noise == "shared" else self.replicas.steady_gaps

    @cached_property
    def steady_target(self) -> Floats:
        """As `Replicas.target`; but one that shares the seeds is replaced by its expectation."""
        problem, replicas = self.problem, self.replicas
        if problem.noise == "shared" and isinstance(replicas, MomentReplicas):
            truth = problem.experiment.reference_point
            there = replicas if np.allclose(truth, replicas.row) else replicas.at(truth)
            if there.enough:
                return there.mean[None]
        return replicas.target

    def slopes_at(self, unit: Floats, replicas: Replicas) -> Floats:
        """(m, d) plain secants at another point, which has those replicas. 0 if they fail."""
        problem, columns = self.problem, np.flatnonzero(self.sloped)
        offsets = np.diag(np.minimum(self.steps, _LONGEST_ELSEWHERE))[columns]
        offsets = np.maximum(offsets, np.diag(problem.space.discrete * self.steps)[columns])
        ends = problem.space.snapped(np.clip([unit - offsets, unit + offsets], 0, 1))
        allowed = edges.feasible(problem, ends.reshape(-1, len(unit)))
        ends = np.where(allowed.reshape(2, -1, 1), ends, unit)
        rows = problem.complete(problem.from_unit(ends.reshape(-1, len(unit))))
        below, above = np.split(replicas.outcomes(rows, self.seeds).mean(axis=1), 2)
        slopes = np.zeros((len(self.labels), len(unit)))
        with np.errstate(all="ignore"):
            slopes[:, columns] = (above - below).T / (ends[1] - ends[0]).sum(axis=1)
        return np.where(np.isfinite(slopes).all(axis=0), slopes, 0)

    @cached_property
    def to_errors(self) -> Floats:
        """(m,) factors that turn weighted gaps into standard errors, whatever the weights."""
        return 1 / np.maximum(self.replicas.gap_errors, 1e-100)

    def basis(self, columns: Flags) -> Floats:
        """(m, k) orthonormal directions in which some parameters move the gaps, strongest first."""
        slopes = np.nan_to_num(self.jacobian[:, columns])
        return np.asarray(np.linalg.svd(slopes[:, slopes.any(axis=0)], full_matrices=False)[0])

    @property
    def jacobian(self) -> Floats:
        """(m, d) over `steps`. A column is 0 if it has no slope, and NaN if both sides fail."""
        return self._secants[0]

    @property
    def steps(self) -> Floats:
        """(d,) long enough to move the gaps clear of their noise, so as to ride over roughness."""
        return self._secants[1]

    @cached_property
    def drowned(self) -> Flags:
        """(d,) whether even the longest step showed no more than noise."""
        signal = self._signal(self.jacobian, self.steps)
        return (self.rough & (signal > 0) & (signal < self._noise)) | self.averages_out

    @cached_property
    def averages_out(self) -> Flags:
        """(d,) whether a parameter changes each run, but their mean no more than chance would."""
        found = np.zeros(len(self.unit), dtype=bool)
        if not self.replicas.random:
            return found
        for column in np.flatnonzero(np.nan_to_num(self.jacobian).any(axis=0)):
            slopes = self._secants[2][:, :, column]
            if _chance_of_mean(slopes * self.to_errors) > _CLEAR:
                fresh = self._differences(self.steps, np.array([column]), self.replicas.seeds)
                slopes = slopes if np.isnan(fresh).any() else np.vstack([slopes, fresh[..., 0]])
                found[column] = _chance_of_mean(slopes * self.to_errors) > _BY_CHANCE
        return found

    def outcomes(self, units: Floats, seeds: list[int], length: int | None = None) -> Floats:
        """(n, seeds, m) as `Replicas.outcomes`. An infeasible point is NaN, and not simulated."""
        problem = self.problem
        allowed = edges.feasible(problem, units)
        rows = problem.complete(problem.from_unit(units[allowed]))
        found = self.replicas.outcomes(rows, seeds, length)
        every = np.full((len(units), *found.shape[1:]), np.nan)
        every[allowed] = found
        return every

    @cached_property
    def seeds(self) -> list[int]:
        """Those over which slopes are averaged."""
        if not self.replicas.random:
            return self.problem.experiment.seeds[:1]
        seeds = simulation_seeds(self.problem.seed, self._steadier * self.problem.repetitions)
        if self._steadier > 1 and np.isnan(self.outcomes(self.unit[None], seeds)).any():
            return self.problem.experiment.seeds
        return seeds

    @cached_property
    def _noise(self) -> float:
        """Twice the gap, in errors, that unrelated shocks would leave between two evaluations."""
        if not self.replicas.random:
            return 0.0
        seeds = simulation_seeds(self.problem.seed, _NOISE_SEEDS, Stream.CHECKS)
        spread = self.outcomes(self.unit[None], seeds)[0] * self.to_errors
        variance = np.nan_to_num(spread.var(axis=0, ddof=1), nan=1).sum()
        return 2 * float(np.sqrt(2 * variance / len(self.seeds)))

    def _signal(self, slopes: Floats, steps: Floats) -> Floats:
        """(d,) how far the gaps move, in errors, from a step on one side to a step on the other."""
        return 2 * steps * np.linalg.norm(slopes * self.to_errors[:, None], axis=0)

    @cached_property
    def _secants(self) -> tuple[Floats, Floats, Floats]:
        """Mean slopes, their steps, and each seed's slopes (seeds, m, d).

        Each step is resized until its signal is just clear of the noise.
        """
        wanted, space = max(_LEAST_MOVE, 1.5 * self._noise), self.problem.space
        shortest = np.maximum(_SHORTEST_STEP, space.discrete / space.widths(self._point))
        tried = np.maximum(_FIRST_STEP, shortest)
        steps, by_seed = tried.copy(), self._all_differences(tried, self.sloped)
        for _ in range(_PASSES):
            # The signal grows about as the step does. Where simulations failed, try a shorter one.
            signal = self._signal(by_seed.mean(axis=0), steps)
            stretch = np.nan_to_num(1.5 * wanted / np.maximum(signal, 1e-9), nan=0.25)
            better = np.minimum(steps * np.clip(stretch, 0.1, 4), _LONGEST_STEP)
            better = np.maximum(better, shortest)
            far_off = (stretch > 1.5) | (stretch < 0.5)
            columns = np.flatnonzero(self.sloped & far_off & (better != tried))
            if not len(columns):
                break
            tried[columns] = better[columns]
            found = self._differences(tried, columns, self.seeds)
            worked = ~np.isnan(found).any(axis=(0, 1))
            # A shorter step that sees nothing has fallen between the values of a rounded parameter.
            kept = worked & (found.any(axis=(0, 1)) | (better > steps)[columns])
            by_seed[..., columns[kept]] = found[..., kept]
            steps[columns[kept]] = better[columns[kept]]
        return by_seed.mean(axis=0), steps, by_seed

    @property
    def rough(self) -> bool:
        """Whether some simulation has no derivative, or too wild a one to measure."""
        return len(self._smooth[0]) < len(self.seeds)

    @cached_property
    def derivative(self) -> tuple[Floats, float] | None:
        """Each smooth simulation's exact Jacobian, stacked, and their relative accuracy.

        A ridge in a model's equations is flat under every seed and at any length, so sensitive
        simulations can be left out or cut short. None if the model is not smooth at all.
        Only real parameters have one.
        """
        blocks, error = self._smooth
        if len(blocks) < _FEWEST_SMOOTH and self.rough and isinstance(self.scorer, MomentScorer):
            short = max(_SHORT, 4 * (self.scorer.statistics.longest_lag + 1))
            blocks, error = self._exact(short) if short < self.problem.length else self._smooth
        return (np.vstack(list(blocks)), error) if len(blocks) else None

    @property
    def _point(self) -> Floats:
        return self.problem.from_unit(self.unit)

    @cached_property
    def _smooth(self) -> tuple[Floats, float]:
        return self._exact(None)

    def _exact(self, length: int | None) -> tuple[Floats, float]:
        """(seeds, m, d) the Jacobians on which two tiny steps agree, and how closely they do."""
        real = ~self.problem.space.discrete
        fine, twice = (
            self._all_differences(np.full(len(real), step), real, length) * self.to_errors[:, None]
            for step in (_FINE_STEP, 2 * _FINE_STEP)
        )
        sizes = np.linalg.norm(fine, axis=1, keepdims=True)
        with np.errstate(over="ignore"):
            errors = np.linalg.norm((fine - twice) / np.maximum(sizes, 1e-300), axis=(1, 2))
        kept = errors < _AGREEMENT
        acts_in_jumps = real & ~fine[kept].any(axis=(0, 1)) & self.jacobian.any(axis=0)
        if acts_in_jumps.any():  # its derivative of 0 would pass for a flat direction
            kept[:] = False
        # Each is scaled to size 1, so that no one simulation outweighs the rest.
        scales = np.maximum(np.linalg.norm(fine[kept], axis=(1, 2), keepdims=True), 1e-300)
        return fine[kept] / scales, float(errors[kept].max(initial=0))

    def _all_differences(self, steps: Floats, wanted: Flags, length: int | None = None) -> Floats:
        """(seeds, m, d) with 0 for the parameters that are not wanted."""
        slopes = np.zeros((len(self.seeds), len(self.labels), len(steps)))
        if wanted.any():
            columns = np.flatnonzero(wanted)
            slopes[..., columns] = self._differences(steps, columns, self.seeds, length)
        return slopes

    def _differences(
        self, steps: Floats, columns: Integers, seeds: list[int], length: int | None = None
    ) -> Floats:
        """(seeds, m, columns) slopes of parabolas through three points, inward near a bound."""
        unit, steps, axes = self.unit[columns], steps[columns], np.eye(len(self.unit))[columns]
        # A step to each side; or, where one would leave the box, one and two steps inward.
        past_low, past_high = unit - steps < 0, unit + steps > 1
        near = np.where(past_high, -steps, steps)
        far = np.where(past_low | past_high, 2 * near, -near)
        lopsided = (far != -near) & (steps >= _SHORTEST_STEP)
        near, far = (self._whole(columns, offsets) for offsets in (near, far))
        offsets = np.vstack([0 * axes[0], near[:, None] * axes, far[:, None] * axes])
        found = np.moveaxis(self.outcomes(self.unit + offsets, seeds, length), 0, -1)
        near_change, far_change = np.split(found[..., 1:] - found[..., :1], 2, axis=-1)
        with np.errstate(all="ignore"):
            near_slope, far_slope = near_change / near, far_change / far
            parabola = (near_slope * far - far_slope * near) / (far - near)
        # Over a long step to one side a parabola would magnify the noise, so a line is used.
        slopes = np.where(lopsided, far_slope, parabola)
        # Where one of the two simulations failed, the other still gives a slope.
        either = np.where(np.isnan(near_slope), far_slope, near_slope)
        return np.where(np.isnan(slopes), either, slopes)

    def _whole(self, columns: Integers, offsets: Floats) -> Floats:
        """Make a whole number's offset end on one of its values."""
        moved = self.unit + offsets[:, None] * np.eye(len(self.unit))[columns]
        snapped = (self.problem.space.snapped(moved) - self.unit)[np.arange(len(columns)), columns]
        return np.where(self.problem.space.discrete[columns], snapped, offsets)


def _chance_of_mean(slopes: Floats) -> float:
    """The p-value of slopes (seeds, m) having a mean of 0, by Satterthwaite's approximation."""
    count, mean = len(slopes), slopes.mean(axis=0)
    if count < 2:
        return 1.0
    inner = (slopes - mean) @ (slopes - mean).T  # has the covariance's eigenvalues, and is small
    if (total := float(np.trace(inner))) <= 1e-18 * float(mean @ mean):
        return 0.0
    degrees = 1 / float(np.square(inner / total).sum())
    ratio = count * (count - 1) * float(mean @ mean) / total
    return float(special.fdtrc(degrees, degrees * (count - 1), ratio))


def replicas_for(problem: Problem, row: Floats, count: int = 39) -> Replicas:
    """The replicas that suit a problem's target, at a row of every parameter."""
    scorer = _with_residuals(problem).prepare()
    if isinstance(scorer, MomentScorer):
        return MomentReplicas(scorer, row, count)
    if isinstance(scorer, RandomPathScorer):
        return RandomPathReplicas(scorer, row, count)
    return ExactPathReplicas(scorer, problem.experiment, row)


def _with_residuals(problem: Problem) -> Problem:
    if problem.objective.has_residuals:
        return problem
    if isinstance(problem.objective, PathObjective):
        return problem.replace(objective=SSE().with_errors_of(problem.objective))
    return problem.replace(objective=problem.moment_scorer().objective, shape=problem.shape)
