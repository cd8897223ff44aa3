"""The method of simulated moments: g' W g, with g simulated less target moments."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.datasets import Dataset
from abm_core.moments import DEFAULT_MOMENTS, USUAL_MOMENTS, MomentSet, moment
from calibration.objectives import weights
from calibration.objectives.base import OVERFLOWED, Objective
from calibration.objectives.evaluation import Evaluation
from calibration.objectives.experiment import Experiment
from calibration.settings import setting

CONSTANT = "the series is constant where a moment needs spread"


@dataclass(frozen=True, kw_only=True)
class MSM(Objective):
    """The `msm` objective, the method of simulated moments, and its settings.

    Args:
        moments: the names of the statistics to match, such as "mean" or "acf_abs_20".
        weights: "diagonal" measures each gap in the target's standard errors, and "identity"
            leaves it as it is. "bootstrap" and "newey-west" invert the whole covariance.
        aggregate: "mean" or "median", of the repetitions' distances under shared noise.
        rolling: average each moment over windows of six values.

    Raises:
        InputError: if a moment or a choice is unknown.

    Example:
        >>> from fitscape import MSM, Problem
        >>> objective = MSM(moments=("variance", "acf_1"), weights="identity")
        >>> len(Problem("ar1", objective=objective, length=200).moments([0.5]))
        2
    """

    name = "msm"
    title = "Simulated moments (MSM)"
    credit = "McFadden (1989), and Duffie and Singleton (1993)."
    summary = "The weighted squared gap between the model's moments and the target's."
    has_residuals = True

    moments: tuple[str, ...] = setting(
        DEFAULT_MOMENTS,
        "Moments",
        "The statistics to match. For another lag, type a name such as acf_abs_20.",
        choices={name: moment(name).label for name in USUAL_MOMENTS},
    )
    weights: str = setting(
        "diagonal",
        "Weights",
        "How much each moment counts. The default measures each gap in the target's own "
        "standard errors; the full forms also allow for moments that move together.",
        choices={
            "diagonal": "Diagonal (bootstrap)",
            "identity": "Equal (identity)",
            "bootstrap": "Full (bootstrap)",
            "newey-west": "Full (Newey-West)",
        },
    )
    aggregate: str = setting(
        "mean",
        "Across repetitions",
        "With shared noise each repetition has its own distance. Otherwise the moments are "
        "averaged first, and this has no effect.",
        choices={"mean": "Mean", "median": "Median"},
    )
    rolling: bool = setting(
        False, "Rolling windows", "Average each moment over windows of six values, as the thesis."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        MomentSet(self.moments)

    def total(self, residuals: Floats) -> Floats:
        if self.aggregate == "median":
            return np.median(np.square(residuals).sum(axis=-1), axis=-1)
        return super().total(residuals)

    def check(self, experiment: Experiment) -> None:
        moments = MomentSet(self.moments)
        if isinstance(data := experiment.target_source, Dataset):
            moments.check_length(len(data.values), "A target")
            _refuse_constant(experiment.target)
        moments.check_length(experiment.length)

    def prepare(self, experiment: Experiment) -> "MomentScorer":
        return MomentScorer(self, experiment)


class MomentScorer:
    """A target's moments and weights. With several outputs, each has its own moments."""

    def __init__(self, objective: MSM, experiment: Experiment) -> None:
        self.objective = objective
        self.experiment = experiment
        self.moments = MomentSet(objective.moments, objective.rolling)
        outputs = experiment.output_names
        self.labels = [
            each.label if len(outputs) == 1 else f"{output}: {each.label}"
            for output in outputs
            for each in self.moments.moments
        ]
        self.target = self._target_moments()
        self.root_weights = np.eye(len(self.labels))
        if objective.weights != "identity":
            self.root_weights = weights.root_of_weights(
                self.covariance, self.labels, diagonal=objective.weights == "diagonal"
            )

    @cached_property
    def covariance(self) -> Floats:
        """The sampling covariance of one target series' moments."""
        target = self.experiment.target
        if self.objective.weights == "newey-west":
            return weights.newey_west_covariance(target, self.moments)
        return weights.bootstrap_covariance(target, self.moments, self.experiment.seed)

    def evaluate(self, points: Floats) -> Evaluation:
        """Simulate and score rows that hold every parameter."""
        measured, known_failures = self._measure(points)
        with np.errstate(all="ignore"):
            by_repetition = self._weigh(measured - self.target)
            repetitions = np.square(by_repetition).sum(axis=-1)
            residuals = self._grouped(by_repetition)
            values = self.objective.total(residuals)
        failed = ~(np.isfinite(values) & np.isfinite(repetitions).all(axis=1))
        constant = np.asarray(np.isnan(measured).any((1, 2)) & ~np.isinf(measured).any((1, 2)))
        failures = {
            row: known_failures.get(row, CONSTANT if constant[row] else OVERFLOWED)
            for row in np.flatnonzero(failed).tolist()
        }
        values[failed] = repetitions[failed] = residuals[failed] = np.nan
        return Evaluation(values, repetitions, residuals, failures)

    def table(self, point: Floats) -> pd.DataFrame:
        """One row a moment. `contribution` adds up to the fitness at the point."""
        measured = self._measure(point[None])[0]
        with np.errstate(all="ignore"):
            gaps = self._grouped(measured - self.target)[0]
            parts = gaps * (gaps @ self.root_weights.T @ self.root_weights)
            if self.objective.aggregate == "median":
                order = np.argsort(parts.sum(axis=1))
                parts = parts[order[[(len(order) - 1) // 2, len(order) // 2]]]
            columns = {
                "moment": self.labels,
                "meaning": [m.meaning for m in self.moments.moments] * len(self.experiment.outputs),
                "target": self.target.mean(axis=0),
                "standard_error": np.sqrt(np.diag(self.covariance)),
                "simulated": measured[0].mean(axis=0),
                "contribution": parts.mean(axis=0),
            }
        return pd.DataFrame(columns)

    def _measure(self, points: Floats) -> tuple[Floats, dict[int, str]]:
        setup = self.experiment
        measurement = setup.model.measure(
            points, setup.seeds, setup.length, setup.burn_in, self.moments, setup.outputs
        )
        shape = (len(points), setup.repetitions, len(self.labels))
        return measurement.moments.reshape(shape), dict(measurement.failures)

    def _grouped(self, gaps: Floats) -> Floats:
        # Averaging distances to one target would reward a model for having little variance.
        return gaps if self.experiment.shared_noise else gaps.mean(axis=1, keepdims=True)

    def _weigh(self, gaps: Floats) -> Floats:
        if self.objective.weights in ("diagonal", "identity"):
            return gaps * np.diag(self.root_weights)
        # BLAS rounds differently with the batch size, and einsum does not.
        weighted: Floats = np.einsum("nrj,ij->nri", gaps, self.root_weights)
        return weighted

    def _target_moments(self) -> Floats:
        target = self.experiment.target
        _refuse_constant(target)
        measured = self.moments.of(target.swapaxes(1, 2)).reshape(len(target), -1)
        if np.isinf(measured).any():
            raise InputError("The target is too large to measure: its moments overflow.")
        for label, column in zip(self.labels, measured.T, strict=True):
            if np.isnan(column).any():
                raise InputError(f"The target has no spread where {label} needs it: drop it.")
        return measured


def _refuse_constant(target: Floats) -> None:
    if (target == target[:, :1]).all(axis=1).any():
        raise InputError(
            "The target is constant, so it has no moments to match: use a series that varies."
        )
