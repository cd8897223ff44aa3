"""The simulations that train a surrogate, and the steps that it learns from them."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abm_core import InputError
from abm_core.arrays import Flags, Floats
from abm_core.lazy import load
from abm_core.seeds import Stream, generator, simulation_seeds
from abm_core.threads import thread_count
from abm_core.workers import worker_count
from calibration.inference.begrs.surrogate import centred, within_reach
from calibration.objectives.base import OVERFLOWED
from calibration.objectives.evaluation import all_failed
from calibration.problem import Problem

MOST_STEPS = 400_000  # of all the series together
_BATCHES = 100
_SMALLEST_BATCH = 8  # so that workers have something to share
_OVERFLOW = 1e100
_GROWTH = 10.0  # from a series' first half to its second, past which it has exploded
_FRESH_STEPS = 300
_FEWEST_SERIES = 4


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

    def simulate(self, rows: range) -> tuple[Floats, list[str]]:
        """Return (rows, length, fitted outputs), NaN where one fails, and the failures' reasons."""
        problem, setup = self.problem, self.problem.experiment
        points = problem.complete(problem.from_unit(self.units[rows]))
        seeds = simulation_seeds(self.seed, rows.stop, Stream.SURROGATE)[rows.start :]
        series = np.full((len(rows), self.length, len(setup.outputs)), np.nan)

        def simulate(row: int) -> str:
            done = problem.model.simulate(points[[row]], [seeds[row]], self.length, setup.burn_in)
            values = done.series[0, 0][:, list(setup.outputs)]
            if done.failures or not (np.abs(values) < _OVERFLOW).all():
                return done.failures.get(0) or OVERFLOWED
            series[row] = values
            return ""

        with ThreadPoolExecutor(max(thread_count(), worker_count())) as pool:
            return series, list(filter(None, pool.map(simulate, range(len(rows)))))


@dataclass(frozen=True, eq=False)
class Steps:
    """Shuffled rows of scaled `inputs` and `outputs`. `known` is the start of a surrogate."""

    inputs: Floats
    outputs: Floats
    known: dict[str, Floats]


def steps_of(design: TrainingDesign, series: Floats, reasons: list[str]) -> Steps:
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
    row, time = np.nonzero(within_reach(scaled))
    order = generator(design.seed, Stream.SURROGATE, 1).permutation(len(row))
    row, time = row[order], time[order]
    inputs, outputs = np.hstack([scaled[row, time], theta[row]]), scaled[row, time + 1]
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
    return Steps(inputs[~fresh], outputs[~fresh], known)


def _exploded(series: Floats) -> Flags:
    early, late = (np.ptp(half, axis=1) for half in np.array_split(series, 2, axis=1))
    return ((late > _GROWTH * early) & (early > 0)).any(axis=1)
