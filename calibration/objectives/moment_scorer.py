"""Scoring points by their moments' gaps to a target's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.seeds import Stream, simulation_seeds
from calibration.objectives import weights
from calibration.objectives.base import OVERFLOWED, scorer_for
from calibration.objectives.evaluation import Evaluation
from calibration.objectives.experiment import Experiment, Measured

if TYPE_CHECKING:
    from calibration.objectives.msm import MSM

_SPREAD_RUNS = 24  # behind the model's own spread
_WEIGHT_RUNS = 400  # behind two-step weights
_SHRINKAGE = 0.01  # of correlations, so that moments that repeat each other do no harm
_NOMINAL_ERROR = 0.05  # of a value that neither the target nor the model gives an error


class MomentScorer:
    """A target's moments and weights.

    Attributes:
        statistics: what is measured, m of them.
        target: (series, m) their values in the target.
        root_weights: (m, m) R, such that the weights are R'R.
    """

    def __init__(self, objective: MSM, experiment: Experiment) -> None:
        self.objective = objective
        self.experiment = experiment
        self.statistics = objective.statistics(experiment)
        self.labels = list(self.statistics.labels)
        if experiment.shape == "numbers" and experiment.data is not None:
            self.labels = list(experiment.data.columns)
        self.target = self._target_moments()
        self.root_weights = np.eye(len(self.labels))
        if experiment.fresh_set:  # the same weights, which may have cost many simulations
            usual = scorer_for(objective, replace(experiment, fresh_set=0))
            self.root_weights = cast(MomentScorer, usual).root_weights
        elif (matrix := objective.matrix) is not None:
            self.root_weights = weights.root_of_matrix(matrix, self.labels)
        elif objective.weights == "two-step":
            self.root_weights = weights.root_of_weights(
                self._first_step_covariance(), self.labels, diagonal=False
            )
        elif objective.weights != "identity":
            self.root_weights = weights.root_of_weights(
                self.covariance, self.labels, diagonal=objective.weights == "diagonal"
            )

    @cached_property
    def covariance(self) -> Floats:
        """(m, m) the sampling covariance of the target's moments.

        It comes from resampling the target where that is valid. A published number has its
        stated error, and anything else the spread of the model's own runs.
        """
        setup, count = self.experiment, len(self.labels)
        if setup.shape in ("series", "sample"):
            own = weights.target_covariance(setup, self.statistics, self.objective)
            # Resampling scrambles when things happen, and cannot move a median of few values.
            varies = np.diag(own) > np.square(1e-12 * self.target.mean(axis=0))
            known = varies & ~self.statistics.timed
        else:
            own = np.diag(np.square(np.nan_to_num(self.stated_errors)))
            known = ~np.isnan(self.stated_errors)
        if known.all():
            return own
        borrowed = self.model_covariance(setup.reference_point)
        if setup.shape in ("numbers", "path"):  # a model without noise has no spread either
            size = np.abs(self.target.mean(axis=0))
            nominal = _NOMINAL_ERROR * np.where(size > 0, size, 1)
            flat = np.diag(borrowed) <= np.square(1e-9 * size)
            borrowed = borrowed + np.eye(count) * np.square(nominal) * flat
        mixed = np.where(np.outer(~known, ~known), borrowed, 0)
        return np.where(np.outer(known, known), own, mixed)

    @property
    def stated_errors(self) -> Floats:
        """(m,) the standard errors that came with published numbers; NaN where none did."""
        data = self.experiment.data
        if self.experiment.shape != "numbers" or data is None or data.errors is None:
            return np.full(len(self.labels), np.nan)
        return data.errors[0]

    def model_covariance(self, row: Floats, runs: int = _SPREAD_RUNS) -> Floats:
        """(m, m) over data sets like the target, simulated at one row. 0 if too few work."""
        worked = np.empty((0, len(self.labels)))
        if self.experiment.model.feasible(row[None])[0]:
            seeds = simulation_seeds(self.experiment.seed, runs, Stream.SPREAD)
            measured = self.measure(row[None], seeds, as_target=True)[0][0]
            worked = measured[(np.abs(measured) < 1e150).all(axis=1)]
        if len(worked) < 3:
            return np.zeros((len(self.labels),) * 2)
        return np.atleast_2d(np.cov(worked, rowvar=False))

    def _first_step_covariance(self) -> Floats:
        """(m, m) the model's covariance at a first estimate, plus any stated errors."""
        setup = self.experiment
        row = setup.reference_point if setup.first_step is None else setup.first_step()
        covariance = self.model_covariance(row, max(_WEIGHT_RUNS, 10 * len(self.labels)))
        covariance += np.diag(np.square(np.nan_to_num(self.stated_errors)))
        # A moment that the model holds still there is weighted as in the first step.
        still = np.diag(covariance) <= np.square(1e-9 * self.target.mean(axis=0))
        variances = np.where(still, np.diag(self.covariance), np.diag(covariance))
        covariance = np.where(still[:, None] | still, 0, covariance) * (1 - _SHRINKAGE)
        np.fill_diagonal(covariance, variances)
        return covariance

    def measure(
        self,
        rows: Floats,
        seeds: Sequence[int],
        *,
        as_target: bool = False,
        on: Experiment | None = None,
    ) -> Measured:
        """Return moments (rows, seeds, m), and the failures. See `Experiment.measure`."""
        return self.experiment.measure(self.statistics, rows, seeds, as_target=as_target, on=on)

    def measure_stored(self, series: Floats) -> Floats:
        """Return the moments (..., m) of values (..., rows, outputs) laid out as the target is."""
        sizes = self.experiment.sizes
        if len(sizes) == 1:
            return self.statistics.of(series)
        units = np.split(series, np.cumsum(sizes)[:-1], axis=-2)
        return np.average([self.statistics.of(unit) for unit in units], axis=0, weights=sizes)

    def evaluate(self, points: Floats) -> Evaluation:
        """Simulate and score rows that hold every parameter."""
        measured, reasons = self.measure(points, self.experiment.seeds)
        with np.errstate(all="ignore"):
            by_repetition = self.weigh(measured - self.target)
            repetitions = np.square(by_repetition).sum(axis=-1)
            residuals = self._grouped(by_repetition)
            values = self.objective.total(residuals)
        failed = ~(np.isfinite(values) & np.isfinite(repetitions).all(axis=1))
        failed[list(reasons)] = True
        failures = {row: reasons.get(row, OVERFLOWED) for row in np.flatnonzero(failed).tolist()}
        values[failed] = repetitions[failed] = residuals[failed] = np.nan
        return Evaluation(values, repetitions, residuals, failures)

    def table(self, point: Floats) -> pd.DataFrame:
        """One row a moment. `contribution` adds up to the fitness at the point."""
        measured = np.full((1, self.experiment.repetitions, len(self.labels)), np.nan)
        if self.experiment.model.feasible(point[None])[0]:
            measured = self.measure(point[None], self.experiment.seeds)[0]
        with np.errstate(all="ignore"):
            gaps = self._grouped(measured - self.target)[0]
            parts = gaps * (gaps @ self.root_weights.T @ self.root_weights)
            if self.objective.aggregate == "median":
                order = np.argsort(parts.sum(axis=1))
                parts = parts[order[[(len(order) - 1) // 2, len(order) // 2]]]
            columns = {
                "moment": self.labels,
                "meaning": self._meanings(),
                "target": self.target.mean(axis=0),
                "standard_error": np.sqrt(np.diag(self.covariance)),
                "simulated": measured[0].mean(axis=0),
                "contribution": parts.mean(axis=0),
            }
        return pd.DataFrame(columns)

    def weigh(self, gaps: Floats) -> Floats:
        """Turn gaps (n, r, m) into residuals."""
        if self.objective.weights in ("diagonal", "identity"):
            return gaps * np.diag(self.root_weights)
        # BLAS rounds differently with the batch size, and einsum does not.
        weighted: Floats = np.einsum("nrj,ij->nri", gaps, self.root_weights)
        return weighted

    def _meanings(self) -> list[str]:
        if self.experiment.model.target_shape == "numbers":
            return ["as the model returns it"] * len(self.labels)
        return list(self.statistics.meanings)

    def _grouped(self, gaps: Floats) -> Floats:
        # Averaging distances to one target would reward a model for having little variance.
        return gaps if self.experiment.shared_noise else gaps.mean(axis=1, keepdims=True)

    def _target_moments(self) -> Floats:
        setup = self.experiment
        if setup.shape == "numbers" and setup.data is not None:
            return setup.data.values
        measured = self.measure_stored(setup.target)
        refused = self.statistics.filter.refuses(setup.target).any()
        if np.isinf(measured).any() and not refused:
            raise InputError("The target is too large to measure: its moments overflow.")
        if not np.isfinite(measured).all():
            reasons = (self.statistics.measure(unit[None])[1] for unit in setup.units)
            reason = next((each[0] for each in reasons if each), "a moment is not a number")
            raise InputError(f"The target cannot be measured ({reason}): choose other moments.")
        return measured
