"""Telling a target's shape, where the user has not said it and it is plain."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from abm_core import Model
from abm_core.arrays import Floats
from abm_core.datafiles.trend import roughness, trends
from abm_core.datasets import Dataset
from abm_core.seeds import simulation_seeds

_FEW_RUNS, _MANY_RUNS = 4, 16
_SMOOTH = 1.0  # roughness below which neighbouring values are more alike than not
_SETTLING = 0.1  # the share of a run in which a stationary model may still be leaving its start
# Shares of the variation over time that all runs have in common.
_NONE_SHARED, _SOME_SHARED, _MOST_SHARED, _ALL_SHARED = 0.02, 0.2, 0.5, 0.9


class Inferred(NamedTuple):
    """A shape, the reason for it, and a warning if the target may well have another."""

    shape: str
    reason: str
    caution: str = ""


@dataclass(frozen=True)
class Trials:
    """Simulations of a model at a problem's fixed values, made only when they are asked for."""

    model: Model
    point: tuple[float, ...]
    length: int
    burn_in: int

    def runs(self, count: int) -> Floats:
        """(up to count, length, every output) the runs that work."""
        runs = [_run(self, seed) for seed in simulation_seeds(0, count)]
        working = [run for run in runs if run is not None]
        return np.reshape(working, (len(working), self.length, len(self.model.outputs)))


@lru_cache(maxsize=2 * _MANY_RUNS)
def _run(trials: Trials, seed: int) -> Floats | None:
    point = np.array([trials.point])
    if not trials.model.feasible(point)[0]:
        return None
    simulation = trials.model.simulate(point, [seed], trials.length, trials.burn_in)
    series = simulation.series[0, 0]
    return None if simulation.failures or not (np.abs(series) < 1e100).all() else series


def infer_shape(data: Dataset | None, trials: Trials, outputs: list[int]) -> Inferred:
    """A target is a path if it moves smoothly and the model's runs rise and fall together.

    One series cannot show that by itself: a persistent stationary series wanders as a path does.
    """
    examples = trials.runs(1)[..., outputs] if data is None else [data.longest_unit]
    if not len(examples):
        return Inferred("series", "by default")
    target = examples[0]
    if data is not None and _is_sorted_sample(target, trials, outputs):
        return Inferred("sample", "as its values are sorted, and the model's have no order")
    # NaN, for a target too short to tell, counts as smooth.
    smooth = [place for place, each in enumerate(target.T) if not roughness(each) > _SMOOTH]
    smooth = [place for place in smooth if np.ptp(target[:, place]) > 0]
    if not smooth:
        return Inferred("series", "as it has no trend")
    columns = [outputs[place] for place in smooth]
    runs = trials.runs(_FEW_RUNS)[..., columns]
    if _NONE_SHARED < _shared(runs).max() < _ALL_SHARED:  # too few runs to be sure
        runs = trials.runs(_MANY_RUNS)[..., columns]
    shared = _shared(runs)
    both_trend = np.array(
        [
            trends(target[:, place]) and 2 * sum(map(trends, runs[..., column])) > len(runs)
            for column, place in enumerate(smooth)
        ]
    )
    if (shared > np.where(both_trend, _SOME_SHARED, _MOST_SHARED)).any():
        return Inferred("path", "since it and the model both change in a set way")
    caution = (
        "The target and the model both wander, each run in its own way, so they are taken as a "
        "stationary series. If timing matters set the shape to path; if they are levels, fit "
        "their differences."
    )
    return Inferred(
        "series", "as the model's runs share no trend", caution * bool(both_trend.any())
    )


def _shared(runs: Floats) -> Floats:
    """(outputs,) how much of their variation over time runs (count, length, outputs) share."""
    if len(runs) < 2 or runs.shape[1] < 2:
        return np.zeros(runs.shape[-1])
    whole, later = _common_share(runs), runs[:, int(_SETTLING * runs.shape[1]) :]
    # A start far from a steady state is shared too. It makes a path only if all then comes to rest.
    at_rest = (np.ptp(later[:, later.shape[1] // 2 :], axis=1) == 0).mean(axis=0) > 0.5
    return np.where(at_rest, whole, np.minimum(whole, _common_share(later)))


def _common_share(runs: Floats) -> Floats:
    """The intraclass correlation, with each step as a class: 0 if stationary, 1 if all agree."""
    centred = runs - runs.mean(axis=1, keepdims=True)
    total = np.square(centred).mean(axis=(0, 1))
    own = centred.var(axis=0, ddof=1).mean(axis=0)
    return np.where(total > 0, 1 - own / np.where(total > 0, total, 1), 0)


def _is_sorted_sample(target: Floats, trials: Trials, outputs: list[int]) -> bool:
    """Sorted values of the model's own size. A growing level is sorted too, but far larger."""
    changes = np.diff(target, axis=0)
    ordered = ((changes >= 0).all(axis=0) | (changes <= 0).all(axis=0)) & changes.any(axis=0)
    if not ordered.any() or not len(runs := trials.runs(1)):
        return False
    place = int(ordered.argmax())
    simulated = runs[0, :, outputs[place]]
    alike = simulated.min() <= np.median(target[:, place]) <= simulated.max()
    return bool(alike and roughness(simulated) > 1.5)
