"""The mean absolute gap between two paths, as a share of the target's range."""

from dataclasses import dataclass

import numpy as np

from abm_core import InputError, Model
from abm_core.arrays import Floats
from abm_core.errors import quoted
from abm_core.paths import is_deterministic
from calibration.objectives.base import OVERFLOWED
from calibration.objectives.evaluation import Evaluation
from calibration.objectives.experiment import Experiment, is_constant
from calibration.objectives.path import PathFit, PathObjective, PathScorer
from calibration.objectives.random_path import RandomPathScorer


@dataclass(frozen=True, kw_only=True)
class PathGap(PathObjective):
    """The `path-gap` objective. Errors of observation are simulated and drawn, and not weighed."""

    name = "path-gap"
    title = "Path gap"
    summary = (
        "The mean absolute gap between the path and the observations, as a share of their range, "
        "summed over outputs. It needs no errors, and ABC takes it as its distance."
    )
    is_deviance = False
    can_share_noise = True

    def unsuitable(self, model: Model) -> str:
        return ""

    def prepare(self, experiment: Experiment) -> PathScorer:
        return GapScorer(self, experiment)


def ranges_of(targets: Floats, names: list[str]) -> Floats:
    """(..., 1, outputs) the range of each output of some targets (..., rows, outputs)."""
    for place in np.flatnonzero(is_constant(targets).reshape(-1, len(names)).any(axis=0))[:1]:
        raise InputError(
            f"The target's path of {quoted(names[place])} is constant, so it has no range to "
            "measure gaps by: leave it out of the outputs that are fitted, or use more steps."
        )
    return np.ptp(targets, axis=-2, keepdims=True)


def mean_gap(scaled: Floats) -> Floats:
    """Sum gaps (..., rows, outputs) over outputs, without their signs, and average over rows."""
    return np.abs(scaled).sum(axis=-1).mean(axis=-1)


class GapScorer(PathScorer):
    """Scores the mean of the runs; or, under shared noise, each run against its own target."""

    def __init__(self, objective: PathGap, experiment: Experiment) -> None:
        super().__init__(objective, experiment)
        shared, random = experiment.shared_noise, is_deterministic(experiment.model) is False
        self._targets = experiment.target if shared else self.observed.values[None]
        self._ranges = ranges_of(self._targets, experiment.output_names)
        self._random = RandomPathScorer(objective, experiment) if random else None

    def score(self, paths: Floats) -> tuple[Floats, None]:
        return mean_gap((paths - self._targets[0]) / self._ranges[0]), None

    def fit_at(self, row: Floats) -> PathFit:
        return super().fit_at(row) if self._random is None else self._random.fit_at(row)

    def _batch(self, points: Floats) -> Evaluation:
        runs, reasons = self.runs(points, self.experiment.seeds)
        runs = runs.take(self.observed.steps, axis=2)
        with np.errstate(all="ignore"):
            each = mean_gap((runs - self._targets) / self._ranges)
            shared = self.experiment.shared_noise
            values = each.mean(axis=1) if shared else self.score(runs.mean(axis=1))[0]
        failed = np.flatnonzero(~np.isfinite(values)).tolist()
        values[failed] = each[failed] = np.nan
        return Evaluation(values, each, None, {row: reasons.get(row, OVERFLOWED) for row in failed})
