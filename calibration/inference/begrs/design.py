"""The simulations that train a surrogate, and the steps that it learns from them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abm_core import InputError
from abm_core.arrays import Flags, Floats
from abm_core.lazy import load
from abm_core.seeds import Stream, generator, simulation_seeds
from calibration.emulators.exclusive import exclusive
from calibration.inference.begrs.surrogate import centred, histories, within_reach
from calibration.objectives.base import OVERFLOWED
from calibration.objectives.evaluation import all_failed
from calibration.problem import Problem

MOST_STEPS = 400_000  # of all the series together
_BATCHES = 100
_SMALLEST_BATCH = 8  # so that workers have something to share
_GROWTH = 10.0  # from a series' first half to its second, past which it has exploded
_FRESH_STEPS = 300
_FEWEST_SERIES = 4
_LEAST_VARIANCE = 1e-4  # so that whitening does not blow up rounding


@dataclass(frozen=True)
class TrainingDesign:
    """`count` series at Sobol points, each with noise of its own. The target plays no part."""

    problem: Problem
    count: int
    length: int
    seed: int

    @cached_property
    def units(self) -> Floats:
        """(count, d) the points, on the unit cube."""
        rng = generator(self.seed, Stream.SURROGATE)
        sobol = load("scipy.stats").qmc.Sobol(self.problem.dimension, rng=rng)
        return sobol.random_base2(math.ceil(math.log2(self.count)))[: self.count]

    @property
    def batches(self) -> list[range]:
        """The rows that each round simulates."""
        size = max(math.ceil(self.count / _BATCHES), _SMALLEST_BATCH)
        return [range(self.count)[start : start + size] for start in range(0, self.count, size)]

    @cached_property
    def seeds(self) -> list[int]:
        """One for each point."""
        return simulation_seeds(self.seed, self.count, Stream.SURROGATE)


@dataclass(frozen=True, eq=False)
class Steps:
    """Shuffled rows of scaled `inputs` and `outputs`. `known` is the start of a surrogate."""

    inputs: Floats
    outputs: Floats
    known: dict[str, Floats]


def steps_of(design: TrainingDesign, series: Floats, reasons: list[str], lags: int = 1) -> Steps:
    """Cut series into steps, keeping the last twentieth of those that worked for a check.

    A series that explodes is learnt from until it leaves the range of those that do not.
    """
    worked = np.asarray(np.isfinite(series).all(axis=(1, 2)))
    if not worked.any():
        raise all_failed(reasons or [OVERFLOWED])
    exploded = _exploded(series[worked])
    steady = series[worked][~exploded]
    if len(steady) < _FEWEST_SERIES:
        raise InputError(
            f"Only {len(steady)} of {len(series):,} simulations neither failed nor exploded, too "
            "few to train on: narrow the bounds, raise the budget, or fit growth rates."
        )
    # Medians, so that a few wild series do not set the scale for all.
    centre = np.median(steady, axis=(0, 1))
    spreads = np.sqrt(np.square(steady - centre).mean(axis=1))
    if not spreads.any():
        raise InputError("The model's output is constant within these bounds: move them.")
    spread = np.array([np.median(each[each > 0]) if each.any() else 1.0 for each in spreads.T])
    scaled, theta = (series[worked] - centre) / spread, centred(design.units[worked])
    # Shuffled, so that any run of rows is a fair sample to train on.
    row, time = np.nonzero(within_reach(scaled, lags))
    order = generator(design.seed, Stream.SURROGATE, 1).permutation(len(row))
    row, time = row[order], time[order]
    before, turned = histories(scaled, lags)[row, time], {}
    if lags > 1:
        turned["whitening"] = _whitening(before)
        before = before @ turned["whitening"]
    inputs, outputs = np.hstack([before, theta[row]]), scaled[row, time + lags]
    # Whole series are kept out, so that the check is at parameters that training never saw.
    used = np.unique(row)
    kept_out = used[-max(2, len(used) // 20) :]
    fresh = np.isin(row, kept_out)
    mapped = 0 if worked.all() else 2000  # points that show where the model fails
    counts = [len(used) - len(kept_out), len(kept_out), (~worked).sum(), exploded.sum()]
    known = {
        "centre": centre,
        "spread": spread,
        "design": design.units[:mapped],
        "worked": worked[:mapped],
        "fresh_inputs": inputs[fresh][:_FRESH_STEPS],
        "fresh_outputs": outputs[fresh][:_FRESH_STEPS],
        "counts": np.array(counts),
    }
    return Steps(inputs[~fresh], outputs[~fresh], known | turned)


def _whitening(rows: Floats) -> Floats:
    """Leave of each column what those before it do not tell, scaled to unit variance."""
    with exclusive():
        covariance = np.cov(rows, rowvar=False) + _LEAST_VARIANCE * np.eye(rows.shape[1])
        return np.linalg.inv(np.linalg.cholesky(covariance)).T


def _exploded(series: Floats) -> Flags:
    early, late = (np.ptp(half, axis=1) for half in np.array_split(series, 2, axis=1))
    return ((late > _GROWTH * early) & (early > 0)).any(axis=1)
