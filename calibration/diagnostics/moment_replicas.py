"""Replicas of a target that is matched by moments: a series, a sample, numbers or a panel."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from abm_core.arrays import Flags, Floats
from calibration.diagnostics.replicas import Replicas, empty_stretches, influence_of
from calibration.objectives.moment_scorer import MomentScorer

_LARGEST = 1e100
_DRAWS = 999  # of noise alone, which costs no simulation
_DRAWN_VALUES = 2_000_000


class MomentReplicas(Replicas):
    """`runs` are (k, m) moments, each of a data set with the target's sizes, times and units."""

    def __init__(self, scorer: MomentScorer, row: Floats, count: int) -> None:
        super().__init__(scorer.experiment, row, count)
        self.scorer, self.labels, self._count = scorer, scorer.labels, count

    def at(self, row: Floats) -> Self:
        return type(self)(self.scorer, row, self._count)

    def _simulate(self, rows: Floats, seeds: Sequence[int]) -> list[Floats]:
        measured = self.scorer.measure(rows, seeds, as_target=True)[0]
        return [runs if (np.abs(runs) < _LARGEST).all() else runs[:0] for runs in measured]

    @property
    def target(self) -> Floats:
        return self.scorer.target.mean(axis=0, keepdims=True)

    @cached_property
    def as_targets(self) -> Floats:
        count = len(self.runs) if self.random else _DRAWS
        strays = np.resize(self.runs - self.mean, (count, len(self.labels)))
        # A run lies nearer to a mean that it is part of than the target does.
        return self.mean + strays * count / (count - 1) + self._noise(self._rng(2), count)

    def gaps_to(self, targets: Floats) -> Floats:
        return (self.mean - targets) @ self.scorer.root_weights.T

    def widening(self, slopes: Floats) -> Floats:
        if not self._resampled:
            return super().widening(slopes)
        directions = influence_of(slopes) @ self.scorer.root_weights
        own = _variances(directions, self._own)
        model = _variances(directions, self._model + self._added)
        return np.maximum(np.divide(own, model, out=np.ones_like(own), where=model > 0), 1)

    @cached_property
    def mean(self) -> Floats:
        """(m,) the moments, averaged over the runs."""
        return self.runs.mean(axis=0) if len(self.runs) else np.full(len(self.labels), np.nan)

    @property
    def steady_gaps(self) -> Floats:
        return self.gaps_to(self.target)[0]

    def expected_gaps(self, other: Self) -> Floats:
        return self.scorer.root_weights @ (self.mean - other.mean)

    @property
    def inflation(self) -> float:
        """What the simulations' own noise adds to the target's: 1 + 1/r for equal lengths."""
        setup = self.experiment
        alike = len(setup.sizes) > 1 or setup.keeps_times
        return 1 + (1 if alike else setup.sizes[0] / setup.length) / setup.repetitions

    def errors(self, directions: Floats, *, steady: bool = False) -> Floats:
        return self._errors(directions @ self.scorer.root_weights, steady=steady)

    @cached_property
    def gap_errors(self) -> Floats:
        return self.errors(np.eye(len(self.labels)))

    def moment_errors(self, *, steady: bool = False) -> Floats:
        """(m,) the standard error of each moment's gap, in the moment's own units."""
        return self._errors(np.eye(len(self.labels)), steady=steady)

    def null_gaps(self) -> Floats:
        """(k, m) the gaps that each replica would leave as the target, to a few other runs."""
        rng, count = self._rng(), len(self.runs) if self.random else _DRAWS
        strays = np.resize(self.runs - self.mean, (count, len(self.labels)))
        repetitions = self.experiment.repetitions
        others = (np.arange(count)[:, None] + rng.integers(1, count, (count, repetitions))) % count
        simulated = strays[others].mean(axis=1) * math.sqrt(repetitions * (self.inflation - 1))
        # A run lies nearer to a mean that it is part of than the target does.
        targets = strays * count / (count - 1) + self._noise(rng, count)
        return (simulated - targets) @ self.scorer.root_weights.T

    def published(self, moments: Floats, rng: np.random.Generator) -> Floats:
        """Add to one run's moments (m,) the errors with which the target's were measured."""
        return moments + self._noise(rng, 1)[0]

    @property
    def degrees(self) -> float:
        setup = self.experiment
        if not (self._resampled or (self._flat.any() and self._can_resample)):
            return super().degrees
        # A series is resampled in about √T / 2 blocks.
        rows = sum(setup.sizes)
        own = rows - 1 if setup.shape == "sample" else 0.75 * math.sqrt(rows)
        return min(super().degrees, max(3.0, own, len(setup.sizes) - 1))

    @property
    def assumed(self) -> list[str]:
        guessed = self._flat & (np.diag(self._stated) == 0) & (not self._can_resample)
        return [label for label, guess in zip(self.labels, guessed, strict=True) if guess]

    @property
    def noisier_than_stated(self) -> list[str]:
        """The published numbers whose errors are dwarfed by the spread of the model's runs."""
        noisier = np.diag(self._model) > np.square(2 * self.scorer.stated_errors)
        noisier &= self._behind is None
        return [label for label, noisy in zip(self.labels, noisier, strict=True) if noisy]

    @property
    def in_two_groups(self) -> bool:
        return not np.isnan(self._stretches).all()

    @property
    def between_groups(self) -> bool:
        target, reach = self.scorer.target, 3 * np.sqrt(np.diag(self._stated))
        low, high = self._stretches.T
        return bool(((low + reach < target) & (target < high - reach)).any(axis=1).all())

    def outcomes(self, rows: Floats, seeds: Sequence[int], length: int | None = None) -> Floats:
        setup = replace(self.experiment, length=length or self.experiment.length)
        moments = setup.measure(self.scorer.statistics, rows, seeds)[0]
        with np.errstate(all="ignore"):
            weighted = moments @ self.scorer.root_weights.T
        return np.where((np.abs(weighted) < _LARGEST).all(axis=-1, keepdims=True), weighted, np.nan)

    def _errors(self, directions: Floats, *, steady: bool) -> Floats:
        """Along directions among the plain moments."""
        along = partial(_variances, directions)
        simulated = 1 / max(len(self.runs), 1) if steady else self.inflation - 1
        model = along(self._model)
        variances = model * (1 + simulated) + along(self._added)
        if self._resampled:  # the model's covariance presumes that the model is right
            own = along(self._own)
            variances = np.maximum(variances, own + simulated * (model if self.enough else own))
        return np.sqrt(variances)

    @property
    def _can_resample(self) -> bool:
        return self.experiment.shape in ("series", "sample") or self._behind is not None

    @cached_property
    def _behind(self) -> Floats | None:
        """(m, m) if the target is the moments of a series, their covariance in that series.

        Their errors are then the luck that each run has too, and adding them would count it twice.
        """
        data = self.experiment.data
        return None if data is None else data.covariance_behind

    @property
    def _own(self) -> Floats:
        """(m, m) the covariance that the target itself shows."""
        return self.scorer.covariance if self._behind is None else self._behind

    @property
    def _resampled(self) -> bool:
        """Whether the target's own covariance is set beside the model's."""
        return not self.enough or (self._can_resample and self.experiment.data is not None)

    @cached_property
    def _model(self) -> Floats:
        """(m, m) the covariance of the runs."""
        if len(self.runs) < 3:
            return np.zeros((len(self.labels),) * 2)
        return np.atleast_2d(np.cov(self.runs, rowvar=False))

    @property
    def _flat(self) -> Flags:
        """(m,) whether every run gives the same value, so that the model has no error to offer."""
        return np.sqrt(np.diag(self._model)) <= 1e-9 * np.nan_to_num(np.abs(self.mean))

    @cached_property
    def _stated(self) -> Floats:
        """(m, m) the covariance that errors stated with the target give its moments."""
        setup = self.experiment
        if self._behind is not None:
            return np.zeros_like(self._behind)
        if setup.shape != "path" or setup.data is None or setup.data.errors is None:
            return np.diag(np.square(np.nan_to_num(self.scorer.stated_errors)))
        count = int(np.clip(_DRAWN_VALUES // setup.target.size, 20, _DRAWS))
        shocks = self._rng(1).standard_normal((count, *setup.target.shape[1:]))
        measured = self.scorer.measure_stored(setup.target + setup.data.errors * shocks)
        return np.atleast_2d(np.cov(np.nan_to_num(measured), rowvar=False))

    @cached_property
    def _added(self) -> Floats:
        """(m, m) noise that the runs lack: what is stated, or else the weights' own errors."""
        lacking = self._flat & (np.diag(self._stated) == 0)
        if not lacking.any():
            return self._stated
        return self._stated + np.where(np.outer(lacking, lacking), self.scorer.covariance, 0)

    def _noise(self, rng: np.random.Generator, count: int) -> Floats:
        """(count, m) normal draws with the added covariance."""
        sizes = np.sqrt(np.diag(self._added))
        safe = np.where(sizes > 0, sizes, 1)
        values, vectors = np.linalg.eigh(self._added / np.outer(safe, safe))
        root = vectors * np.sqrt(np.maximum(values, 0))
        return rng.standard_normal((count, len(sizes))) @ root.T * sizes

    @cached_property
    def _stretches(self) -> Floats:
        return empty_stretches(self.runs)


def _variances(directions: Floats, covariance: Floats) -> Floats:
    """(n,) the variance along each of some directions (n, m)."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.maximum(np.sum(directions @ covariance * directions, axis=1), 0)
