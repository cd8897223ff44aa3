"""Squared errors for a random model: the mean of its runs, their spread added to the errors."""

import numpy as np
from scipy.ndimage import correlate1d

from abm_core.arrays import Floats
from calibration.objectives.base import OVERFLOWED
from calibration.objectives.evaluation import Evaluation
from calibration.objectives.experiment import Experiment
from calibration.objectives.path import PathFit, PathObjective, PathScorer

FEWEST_REPETITIONS = 3
_REACH = (2, 25)  # the least and most steps either side, over which the spread is averaged


def smoothed(variance: Floats) -> Floats:
    """Average a variance (..., steps, outputs) over nearby steps, as few runs make it noisy."""
    window = 2 * int(np.clip(variance.shape[-2] // 30, *_REACH)) + 1
    return np.asarray(correlate1d(variance, np.full(window, 1 / window), axis=-2))


class RandomPathScorer(PathScorer):
    """The fitness is the sum of (gap / error)² and of log(error² / the observation's own error²).

    Without the logarithm, any setting whose runs scatter widely would fit. With it, this is the
    score of Dawid and Sebastiani (1999), which is least where mean and spread are both right.
    The residuals are the gaps, step by step, and then each output's root of summed logarithms.
    """

    def __init__(self, objective: PathObjective, experiment: Experiment) -> None:
        super().__init__(objective, experiment)
        names = experiment.output_names
        spreads = ["Spread" if len(names) == 1 else f"{name}: spread" for name in names]
        self.labels = [*self.step_labels(), *spreads]

    def score(self, paths: Floats) -> tuple[Floats, Floats | None]:
        raise NotImplementedError("A random path is scored from its runs.")

    def fit_at(self, row: Floats) -> PathFit:
        return self.fit_of(self.runs_at(row))

    def fit_of(self, runs: Floats) -> PathFit:
        """Set some runs (r, steps, outputs) against the observations."""
        steps, spread = self.observed.steps, self.spread(runs)
        centre = runs.mean(axis=0)[steps]
        kept = np.ones(centre.shape, dtype=bool)
        return PathFit(self.observed, centre, kept, {}, runs=runs, spread=spread)

    def spread(self, runs: Floats) -> Floats:
        """How far a new run strays from the mean of (..., r, steps, outputs), at each step."""
        return np.sqrt(smoothed(runs.var(axis=-3, ddof=1)) * (1 + 1 / runs.shape[-3]))

    def _batch(self, points: Floats) -> Evaluation:
        runs, reasons = self.runs(points, self.experiment.seeds)
        observed, steps = self.observed, self.observed.steps
        # `take` keeps each point's values together, so sums round alike in any batch.
        with np.errstate(all="ignore"):
            errors = np.hypot(observed.errors, self.spread(runs).take(steps, axis=1))
            widths = 2 * np.log(errors / observed.errors).sum(axis=1)
            own_gaps = (observed.values - runs.take(steps, axis=2)) / errors[:, None]
            gaps = own_gaps.mean(axis=1).reshape(len(points), observed.values.size)
            residuals = np.hstack([gaps, np.sqrt(widths)])[:, None]
            values = np.square(residuals).sum(axis=(1, 2))
            repetitions = np.square(own_gaps).sum(axis=(2, 3)) + widths.sum(axis=1)[:, None]
        failed = np.flatnonzero(~np.isfinite(values)).tolist()
        values[failed] = repetitions[failed] = residuals[failed] = np.nan
        failures = {row: reasons.get(row, OVERFLOWED) for row in failed}
        return Evaluation(values, repetitions, residuals, failures)
