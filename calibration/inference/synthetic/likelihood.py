"""The synthetic likelihood of some points, and a test of it on the same simulations.

The density is Student's t and not Wood's normal, which allows for the mean and covariance being
estimated. A point at which some runs fail has that much less likelihood.

The test holds some seeds out. Each of their runs is taken as the data, with the round's points as
the prior. That gives a coverage, and shows whether the target lies further out than such runs do.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.special import gammaln, softmax

from abm_core.arrays import Floats
from calibration.inference.base import Tallied
from calibration.inference.observed import observed_target
from calibration.objectives.base import OVERFLOWED
from calibration.problem import Problem

_LARGEST = 1e100
_HOPELESS = 6  # failures in a row from the first seed, after which a point is given up
_FEWEST_POINTS, _MOST_POINTS = 16, 64  # among which the test looks for the truth


class MomentRuns(Tallied):
    """Simulates the moments of data like the target, under seeds that all points share."""

    def __init__(self, problem: Problem, runs: int, rng: np.random.Generator) -> None:
        self._problem, self._target = problem, observed_target(problem)
        self._seeds = rng.integers(2**31, size=runs).tolist()

    def gaps(self, points: Floats) -> Floats:
        """(n, runs, m) the moments less the target's. NaN for a run that fails."""
        distinct, place = np.unique(points, axis=0, return_inverse=True)
        rows = self._problem.complete(distinct)
        measured, reasons = self._target.measure_many(rows, self._seeds)
        self._simulations += len(rows) * len(self._seeds)
        for row in reasons:
            if np.isnan(measured[row]).all():  # one failure blanks a row, so see which runs work
                self._one_by_one(rows[row], measured[row])
        measured[~(np.abs(measured) < _LARGEST).all(axis=-1)] = np.nan
        for row in np.flatnonzero(_too_few(measured)).tolist():
            self._failed, self._reason = self._failed + 1, reasons.get(row, OVERFLOWED)
        return (measured - self._target.moments)[place.ravel()]

    def _one_by_one(self, row: Floats, measured: Floats) -> None:
        for run, seed in enumerate(self._seeds):
            if run == _HOPELESS and not np.isfinite(measured).all(axis=1).any():
                return
            measured[run] = self._target.measure(self._problem.experiment, row, seed)[0]
            self._simulations += 1


@dataclass(frozen=True)
class MomentLaws:
    """For each of n points, the law of a further run's moments, given those simulated.

    It is Student's t, which is Wood's normal with an allowance for estimating its mean and
    covariance. A point at which some runs fail has that much less probability.
    """

    means: Floats  # (n, m)
    whitening: Floats  # (n, m, m)
    runs: Floats  # (n,) that worked
    constants: Floats  # (n,) the log density at the mean; minus infinity at an impossible point

    @classmethod
    def of(cls, gaps: Floats) -> Self:
        """From (n, runs, m)."""
        count, impossible = gaps.shape[2], _too_few(gaps)
        worked = ~np.isnan(gaps[..., :1])
        runs = np.maximum(worked.sum(axis=(1, 2)), count + 2).astype(float)
        means = np.where(worked, gaps, 0).sum(axis=1) / runs[:, None]
        centred = np.where(worked, gaps - means[:, None], 0)
        spreads = np.sqrt(np.maximum(np.square(centred).sum(axis=1), _least(gaps) * runs[:, None]))
        scaled = centred / spreads[:, None]
        correlations = scaled.swapaxes(1, 2) @ scaled
        # The little extra lets one moment be a sum of others.
        correlations[:, range(count), range(count)] = 1 + 1e-8
        inverse = np.linalg.inv(np.linalg.cholesky(correlations))
        whitening = inverse / (spreads * np.sqrt(1 + 1 / runs[:, None]))[:, None]
        constants = np.log(np.diagonal(whitening, axis1=1, axis2=2)).sum(axis=1)
        constants += gammaln(runs / 2) - gammaln((runs - count) / 2) - count * np.log(np.pi) / 2
        constants += np.log(runs / gaps.shape[1])
        return cls(means, whitening, runs, np.where(impossible, -np.inf, constants))

    def distances(self, gaps: Floats) -> Floats:
        """(n, k) how far each of some moments (k, m) lies from each law."""
        with np.errstate(over="ignore"):
            whitened = (gaps - self.means[:, None]) @ self.whitening.swapaxes(1, 2)
            return np.square(whitened).sum(axis=-1)

    def log_density(self, gaps: Floats) -> Floats:
        """(n, k) of some moments (k, m) under each law."""
        return self.constants[:, None] - self.runs[:, None] / 2 * np.log1p(self.distances(gaps))


def log_likelihoods(gaps: Floats) -> Floats:
    """(n,) of the target, whose own gaps are 0."""
    return MomentLaws.of(gaps).log_density(np.zeros((1, gaps.shape[2])))[:, 0]


class HeldOutRuns(NamedTuple):
    """What the runs under some seeds say of a likelihood made from the others.

    Attributes:
        seeds: how many were held out.
        coverage: (d,) the share of their 95% intervals that held the point that made them.
        further: the share that lie further from their own law than the target from its nearest.
    """

    seeds: int
    coverage: Floats
    further: float


def held_out_runs(scores: Floats, gaps: Floats, rng: np.random.Generator) -> HeldOutRuns | None:
    """Take each held-out run as the data, with these points (n, d) as the whole prior.

    That is simulation-based calibration near the posterior, and needs no new simulation.
    """
    held = max(1, gaps.shape[1] // 8)
    usable = np.flatnonzero(~_too_few(gaps[:, held:]))[:_MOST_POINTS]
    scores, gaps = scores[usable], gaps[usable]
    makers, seeds = np.nonzero(~np.isnan(gaps[:, :held, 0]))
    if len(np.unique(makers)) < _FEWEST_POINTS:
        return None
    laws, data = MomentLaws.of(gaps[:, held:]), gaps[makers, seeds]
    # One round's noisy covariance scatters the posterior's centre, by this factor in variance. The
    # draws pool many rounds and are rid of that, so it is not held against them.
    runs, moments = gaps.shape[1] - held, gaps.shape[2]
    scatter = (runs - min(scores.shape[1], moments)) / (runs - moments)
    weights, trials = softmax(laws.log_density(data) / scatter, axis=0), np.arange(len(data))
    below = np.einsum("nk,nkd->kd", weights, scores[:, None] < scores[makers])
    # The truth's own weight is split at random, which makes its rank uniform.
    ranks = below + weights[makers, trials][:, None] * rng.random(below.shape)
    own, nearest = laws.distances(data)[makers, trials], laws.distances(0 * data[:1]).min()
    return HeldOutRuns(held, (np.abs(ranks - 0.5) < 0.475).mean(0), float((own >= nearest).mean()))


def _too_few(gaps: Floats) -> np.ndarray:
    """(n,) whether so few of a point's runs worked that it counts as impossible."""
    return (~np.isnan(gaps[..., 0])).sum(axis=1) < gaps.shape[2] + 2


def _least(gaps: Floats) -> Floats:
    """(m,) a floor for the variances. A count that does not vary has probability 1, and no more."""
    floors = np.full(gaps.shape[2], 1e-200)
    for moment in np.flatnonzero((np.diff(np.sort(gaps, axis=1), axis=1) == 0).any(axis=(0, 1))):
        values = gaps[..., moment]
        steps = np.diff(np.unique(np.append(values[~np.isnan(values)], 0)))
        steps = steps[steps > 1e-9 * np.median(steps)] if len(steps) else np.ones(1)
        floors[moment] = max(steps.min() ** 2 / (2 * np.pi), floors[moment])
    return floors
