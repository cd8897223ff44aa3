"""The sum of squared errors, which takes the simulator to be perfect."""

from dataclasses import dataclass

from abm_core import Model
from abm_core.arrays import Floats
from abm_core.paths import is_deterministic
from calibration.objectives.evaluation import mean_square
from calibration.objectives.experiment import Experiment
from calibration.objectives.path import PathObjective, PathScorer
from calibration.objectives.random_path import RandomPathScorer


@dataclass(frozen=True, kw_only=True)
class SSE(PathObjective):
    """The `sse` objective."""

    name = "sse"
    title = "Squared errors (SSE)"
    summary = (
        "The squared gaps between the path and the observations, each in its own standard "
        "errors. A random model's spread is added to those. It takes the simulator to be right."
    )
    has_residuals = True

    def unsuitable(self, model: Model) -> str:
        return ""

    def prepare(self, experiment: Experiment) -> PathScorer:
        if is_deterministic(experiment.model) is False:
            return RandomPathScorer(self, experiment)
        return SquaresScorer(self, experiment)


class SquaresScorer(PathScorer):
    """Residuals are (observed - simulated) / error, step by step, in one group."""

    def __init__(self, objective: SSE, experiment: Experiment) -> None:
        super().__init__(objective, experiment)
        self.labels = self.step_labels()

    def score(self, paths: Floats) -> tuple[Floats, Floats]:
        gaps = (self.observed.values - paths) / self.observed.errors
        residuals = gaps.reshape(len(paths), 1, len(self.labels))
        return mean_square(residuals), residuals
