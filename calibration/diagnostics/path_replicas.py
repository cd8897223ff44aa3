"""Replicas of a target that is matched point by point."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np

from abm_core.arrays import Floats
from calibration.diagnostics.replicas import FEWEST, Replicas, empty_stretches, influence_of
from calibration.objectives.base import Scorer
from calibration.objectives.experiment import Experiment
from calibration.objectives.path import PathFit
from calibration.objectives.random_path import RandomPathScorer, smoothed

_STORED_VALUES = 4_000_000
_LEAST_VARIANCE = 0.01  # after a refit, against that before


class ExactPathReplicas(Replicas):
    """A model without noise. Its replicas are its path plus independent errors, so none is drawn.

    Its one run is its gaps (m,), each in its observation's error.
    """

    def __init__(self, scorer: Scorer, experiment: Experiment, row: Floats) -> None:
        super().__init__(experiment, row, 1)
        self.random = False  # an objective with residuals of its own has its own seeds too
        self.scorer, self.labels = scorer, scorer.labels

    def at(self, row: Floats) -> Self:
        return type(self)(self.scorer, self.experiment, row)

    def _simulate(self, rows: Floats, seeds: Sequence[int]) -> list[Floats]:
        return [gaps[:0] if np.isnan(gaps).any() else gaps for gaps in self.outcomes(rows, seeds)]

    @property
    def target(self) -> Floats:
        return np.zeros((1, len(self.labels)))  # the gaps are already measured from it

    @property
    def as_targets(self) -> Floats:
        return self.target[:0]

    def gaps_to(self, targets: Floats) -> Floats:
        return self.steady_gaps - targets

    @property
    def steady_gaps(self) -> Floats:
        return np.asarray(self.runs[0])

    def expected_gaps(self, other: Self) -> Floats:
        return self.steady_gaps - other.steady_gaps

    def errors(self, directions: Floats, *, steady: bool = False) -> Floats:
        with np.errstate(over="ignore"):
            return np.asarray(np.linalg.norm(directions, axis=1))

    @property
    def gap_errors(self) -> Floats:
        return np.ones(len(self.labels))

    def outcomes(self, rows: Floats, seeds: Sequence[int], length: int | None = None) -> Floats:
        return np.asarray(self.scorer.evaluate(rows).residuals).mean(axis=1, keepdims=True)


class RandomPathReplicas(Replicas):
    """`runs` are (k, steps, outputs), at every step up to the last observation.

    With z an observation's gap in its errors, the gaps are every z and then every (1 - z²) / √2.
    The first half answers to the mean path and the second to the spread, and least squares on
    both has the slope and expected curvature of `RandomPathScorer`'s fitness.
    """

    def __init__(self, scorer: RandomPathScorer, row: Floats, count: int) -> None:
        observed = scorer.observed
        stored = max(observed.length, len(observed.values)) * observed.values.shape[1]
        affordable = max(2 * FEWEST + 1, _STORED_VALUES // stored)
        super().__init__(scorer.experiment, row, min(count, affordable))
        self.scorer, self.observed = scorer, observed
        steps = scorer.step_labels()
        self.labels = [*steps, *(f"{label}, spread" for label in steps)]

    def at(self, row: Floats) -> Self:
        return type(self)(self.scorer, row, len(self.seeds))

    def _simulate(self, rows: Floats, seeds: Sequence[int]) -> list[Floats]:
        runs, failures = self.scorer.runs(rows, seeds)
        return [own[:0] if place in failures else own for place, own in enumerate(runs)]

    @property
    def target(self) -> Floats:
        return self.observed.values[None]

    @property
    def as_targets(self) -> Floats:
        return np.asarray(self.fit.centre + self.replica_scores * self._errors)

    def gaps_to(self, targets: Floats) -> Floats:
        scores = self._scores(targets)
        return np.hstack([-scores, (1 - np.square(scores)) / math.sqrt(2)])

    def misfit(self, targets: Floats, moves: Floats | float = 0.0) -> Floats:
        """The score of `RandomPathScorer`, less a constant."""
        scores, logs = self._scores(targets), 2 * np.log(self._errors).sum()
        if isinstance(moves, float):
            return np.asarray(np.square(scores).sum(axis=1) + logs)
        of_mean, of_spread = np.hsplit(moves, 2)
        widened = np.clip(math.sqrt(2) * of_spread, -50, 50)  # the log of the variance's factor
        terms = np.square(scores - of_mean) * np.exp(-widened) + widened
        return np.asarray(terms.sum(axis=1) + logs)

    def _scores(self, targets: Floats) -> Floats:
        return np.asarray((targets - self.fit.centre) / self._errors).reshape(len(targets), -1)

    @cached_property
    def _errors(self) -> Floats:
        return self.fit.errors

    @cached_property
    def fit(self) -> PathFit:
        """The observations against the mean and the spread of all the runs."""
        runs = self.runs if len(self.runs) > 2 else self.scorer.runs_at(self.row)
        return self.scorer.fit_of(runs)

    @cached_property
    def replica_scores(self) -> Floats:
        """(k, observations, outputs) each replica's z, against the runs that it is not made of."""
        count, steps, rng = len(self.runs), self.observed.steps, self._rng()
        strays = self.runs - self.runs.mean(axis=0)
        squares = np.square(strays)
        others = np.maximum(squares.sum(axis=0) - squares * count / (count - 1), 0) / (count - 2)
        spread = np.sqrt(smoothed(others) * count / (count - 1))
        # Each further unit of a panel is another of the runs.
        chosen = rng.integers(count, size=(count, self.observed.units.max() + 1))
        chosen[:, 0] = np.arange(count)
        picks = chosen[:, self.observed.units]
        noise = self.observed.errors * rng.standard_normal((count, *self.observed.values.shape))
        gaps = strays[picks, steps] * count / (count - 1) + noise
        return np.asarray(gaps / np.hypot(self.observed.errors, spread[picks, steps]))

    @property
    def steady_gaps(self) -> Floats:
        return np.asarray(self._gaps(self.fit.gaps[None])[0])

    def expected_gaps(self, other: Self) -> Floats:
        return self._gaps((other.as_targets - self.fit.centre) / self.fit.errors).mean(axis=0)

    def errors(self, directions: Floats, *, steady: bool = False) -> Floats:
        if not self.enough:
            return np.full(len(directions), np.nan)
        target, run = (np.square(each @ directions.T).mean(axis=0) for each in self._draws)
        return np.sqrt(target + run / (len(self.runs) if steady else self.experiment.repetitions))

    def estimate_errors(self, slopes: Floats, *, steady: bool = False) -> Floats:
        """Each replica's miss is scaled by the spread that its own refit would have claimed.

        A fitted mean takes up part of a path's wandering, so a free noise parameter comes out low,
        and errors that trusted it would be too small.
        """
        if not self.enough:
            return np.full(slopes.shape[1], np.nan)
        of_mean, of_spread, scales = self.refits(self.replica_scores, slopes)
        own_scale = max(1.0, float(self.refits(self.fit.gaps[None], slopes)[2][0]))
        misses = of_mean * own_scale / scales[:, None] + of_spread
        run = np.square(self._draws[1] @ influence_of(slopes).T).mean(axis=0)
        runs = len(self.runs) if steady else self.experiment.repetitions
        return np.asarray(np.sqrt(np.square(misses).mean(axis=0) + run / runs))

    def refits(self, scores: Floats, slopes: Floats) -> tuple[Floats, Floats, Floats]:
        """Fit paths z (k, observations, outputs): first the mean, then the spread about it.

        Returns the two moves, each (k, d), and (k,) the factor by which the spread changes.
        """
        of_mean, of_spread = np.hsplit(influence_of(slopes), 2)
        mean_slopes, spread_slopes = np.vsplit(slopes, 2)
        flat = scores.reshape(len(scores), -1)
        first = flat @ of_mean.T
        left = (flat - first @ mean_slopes.T).reshape(scores.shape)
        second = -np.hsplit(self._gaps(left), 2)[1] @ of_spread.T
        # That step is linear in the variance, and the slopes are of its logarithm.
        change = np.maximum(math.sqrt(2) * second @ spread_slopes.mean(axis=0), _LEAST_VARIANCE - 1)
        bent = np.divide(np.log1p(change), change, out=np.ones_like(change), where=change != 0)
        return first, second * bent[:, None], np.sqrt(1 + change)

    @property
    def gap_errors(self) -> Floats:
        return np.ones(len(self.labels))

    @property
    def in_two_groups(self) -> bool:
        return not np.isnan(self._stretches).all()

    @property
    def between_groups(self) -> bool:
        if self.observed.units.any():  # a panel may well hold units of both kinds
            return False
        level, reach = self.observed.values.mean(axis=0), 3 * self.observed.errors.mean(axis=0)
        reach /= math.sqrt(len(self.observed.values))
        low, high = self._stretches.T
        return bool(((low + reach < level) & (level < high - reach)).any())

    def outcomes(self, rows: Floats, seeds: Sequence[int], length: int | None = None) -> Floats:
        runs = (self.scorer.runs(row[None], seeds)[0][0] for row in rows)
        return np.array([self._outcomes(each) for each in runs])

    def _outcomes(self, runs: Floats) -> Floats:
        """(k, m) each run's level, and its part in the logarithm of the variance."""
        count, steps = len(runs), self.observed.steps
        with np.errstate(all="ignore"):
            squares = np.square(runs - runs.mean(axis=0)) * count / (count - 1)
            own = np.square(self.observed.errors) + smoothed(squares)[:, steps]
            variance = own.mean(axis=0)
            widths = (np.log(variance) + own / variance - 1) / math.sqrt(2)
            halves = runs[:, steps] / self.fit.errors, widths
        return np.hstack([half.reshape(count, -1) for half in halves])

    def _gaps(self, scores: Floats) -> Floats:
        """Turn z (k, observations, outputs) into (k, m)."""
        # A smoothed spread leaves z² a little off 1 at each step, as the replicas show.
        usual = np.square(self.replica_scores).mean(axis=0)
        halves = -scores, (usual - np.square(scores)) / math.sqrt(2)
        return np.hstack([half.reshape(len(scores), -1) for half in halves])

    @cached_property
    def _draws(self) -> tuple[Floats, Floats]:
        """Each (k, m): how a target moves the gaps, and how one repetition would."""
        outcomes = self._outcomes(self.runs)
        return self._gaps(self.replica_scores), outcomes - outcomes.mean(axis=0)

    @cached_property
    def _stretches(self) -> Floats:
        return empty_stretches(self.runs[:, self.observed.steps].mean(axis=1))
