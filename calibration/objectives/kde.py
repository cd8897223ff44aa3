"""Minus the log likelihood of the target under a density estimated from simulations."""

from dataclasses import dataclass
from functools import partial
from types import MappingProxyType

import numpy as np

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.threads import spread
from calibration.objectives.base import OVERFLOWED, Objective
from calibration.objectives.density import log_density
from calibration.objectives.evaluation import Evaluation, in_batches
from calibration.objectives.experiment import Experiment
from calibration.settings import setting

CONSTANT = "the series is constant, so it has no density"


@dataclass(frozen=True, kw_only=True)
class KDE(Objective):
    """The `kde` objective (Grazzini, Richiardi and Tsionas 2017)."""

    name = "kde"
    title = "Kernel likelihood (KDE)"
    credit = "Grazzini, Richiardi and Tsionas (2017)."
    summary = (
        "How unlikely the target's values are among the simulated ones. It can be negative, "
        "ignores their order in time, and is lowest near the truth, not at it."
    )
    positive = False
    earlier_defaults = MappingProxyType({"aggregate": "pooled"})

    aggregate: str = setting(
        "pooled",
        "Across repetitions",
        "One density from all the repetitions, or the median of each repetition's own fitness, "
        "which a rare wild run does not move.",
        choices={"pooled": "Pooled", "median": "Median"},
    )

    def check(self, experiment: Experiment) -> None:
        if experiment.length < 2:
            raise InputError("A series of 1 value is too short for a density: it needs at least 2.")

    def prepare(self, experiment: Experiment) -> "DensityScorer":
        return DensityScorer(experiment, median=self.aggregate == "median")


class DensityScorer:
    """Each output has its own density. Under shared noise, the target's series are averaged."""

    def __init__(self, experiment: Experiment, *, median: bool = False) -> None:
        self.experiment, self._median = experiment, median
        self.labels: list[str] = []
        self._target = np.array(np.moveaxis(experiment.target, -1, 0), order="C")

    def evaluate(self, points: Floats, *, singly: bool = True) -> Evaluation:
        """Simulate and score rows that hold every parameter.

        Unless `singly`, repetitions are not scored on their own, which takes most of the time.
        """
        setup, singly = self.experiment, singly or self._median
        values = setup.repetitions * setup.length * len(setup.model.outputs)
        return in_batches(partial(self._batch, singly=singly), points, values)

    def _batch(self, points: Floats, singly: bool) -> Evaluation:
        setup = self.experiment
        simulation = setup.model.simulate(points, setup.seeds, setup.length, setup.burn_in)
        scored = spread(lambda row: self._score(simulation.series[row], singly), range(len(points)))
        scores = np.reshape(scored, (len(points), 1 + singly * setup.repetitions))
        scores[list(simulation.failures)] = np.nan
        failures = {
            row: simulation.failures.get(
                row, OVERFLOWED if np.isinf(scores[row]).any() else CONSTANT
            )
            for row in np.flatnonzero(~np.isfinite(scores).all(axis=1)).tolist()
        }
        scores[list(failures)] = np.nan
        values = np.median(scores[:, 1:], axis=1) if self._median else scores[:, 0]
        return Evaluation(values, scores[:, 1:], None, failures)

    def _score(self, series: Floats, singly: bool) -> Floats:
        """The fitness of all repetitions pooled, and then of each."""
        scores = np.zeros(1 + singly * len(series))
        with np.errstate(over="ignore"):
            for output, target in zip(self.experiment.outputs, self._target, strict=True):
                sample = np.array(series[..., output], order="C")
                scores[0] -= log_density(sample.ravel(), target.ravel()).sum() / len(target)
                for row in range(len(scores) - 1):
                    scores[1 + row] -= log_density(sample[row], target[row % len(target)]).sum()
        return scores
