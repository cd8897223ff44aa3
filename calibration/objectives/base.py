"""What every objective is."""

from abc import ABC, abstractmethod
from functools import lru_cache
from typing import ClassVar, Protocol

from abm_core import Model
from abm_core.arrays import Floats
from calibration.objectives.evaluation import Evaluation, mean_square
from calibration.objectives.experiment import Experiment
from calibration.settings import Configurable

OVERFLOWED = "the series overflowed"


class Scorer(Protocol):
    """An objective that has studied its target."""

    labels: list[str]  # of the residuals, if it has any

    def evaluate(self, points: Floats) -> Evaluation:
        """Simulate and score rows that hold every parameter."""


class Objective(Configurable, ABC):
    """A measure of how far simulations are from a target. Lower is better."""

    positive: ClassVar[bool] = True  # never below 0, so a log scale suits it
    has_residuals: ClassVar[bool] = False
    fits_path: ClassVar[bool] = False  # point by point, so it is a `PathObjective`

    @property
    def shapes(self) -> tuple[str, ...]:
        """The shapes of target that it can score, the usual one first."""
        return ("path",) if self.fits_path else ("series", "sample")

    @property
    def travels(self) -> bool:
        """Whether another machine can rebuild it from its name and settings."""
        return self.built_in

    def total(self, residuals: Floats) -> Floats:
        """Turn residuals of shape (..., groups, m) into fitness."""
        return mean_square(residuals)

    def unsuitable(self, model: Model) -> str:
        """Why it cannot score a model, as a sentence; empty if it can."""
        return ""

    def check(self, experiment: Experiment) -> None:
        """Refuse, without simulating, an experiment that this objective cannot score."""

    @abstractmethod
    def prepare(self, experiment: Experiment) -> Scorer:
        """Do the work that depends on the target alone."""


@lru_cache(maxsize=32)
def scorer_for(objective: Objective, experiment: Experiment) -> Scorer:
    """Prepare once for each pair."""
    if not experiment.model.unavailable:
        experiment.refuse_constant()
    return objective.prepare(experiment)
