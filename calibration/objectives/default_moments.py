"""The moments that are matched when the user chooses none."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from abm_core.arrays import Floats
from abm_core.statistics import Statistics

_OF_SERIES = ("mean", "variance", "kurtosis", "acf_1", "acf_5")
_OF_SIZES = ("acf_abs_1", "acf_sq_1", "acf_abs_5", "acf_sq_5")
_OF_SAMPLES = ("mean", "sd", "quantile_10", "quantile_25", "median", "quantile_75", "quantile_90")
_OF_AMOUNTS = ("gini", "top_10")
_PARTS = 6  # stretches of a path
_MOST_PAIRED = 6  # outputs; beyond that their pairs would swamp the rest
_BOTH_SIGNS = 0.05  # the least share of each sign, for |x| to say something that x does not
_RESAMPLES, _MOST_ROWS = 64, 2_000
_SAME = 0.9999  # correlation

Bind = Callable[[Sequence[str]], Statistics]


def default_moments(
    shape: str, outputs: Sequence[str], target: Floats | None, bind: Bind
) -> tuple[str, ...]:
    """Choose moments for a target (length, outputs), or for any of its shape if it is None.

    They hold the mean and the correlations between outputs, and none that repeats another.
    """
    if shape == "path":
        parts = min(_PARTS, len(target)) if target is not None else _PARTS
        return (*(f"part_{k}_of_{parts}" for k in range(1, parts + 1)), "peak", "peak_time")
    pairs = ["correlation"] if 1 < len(outputs) <= _MOST_PAIRED else []
    if target is None:
        return (*(_OF_SERIES if shape == "series" else _OF_SAMPLES), *pairs)
    plain = bind(["mean"])
    filtered = plain.filtered(target[:_MOST_ROWS])
    chosen = []
    for output, column in zip(outputs, filtered.T, strict=True):
        own = _of_series(column) if shape == "series" else _of_sample(column)
        chosen += [f"{output}:{name}" if len(outputs) > 1 else name for name in own]
    statistics = bind([*chosen, *pairs])
    block = round(2 * math.sqrt(len(filtered))) if shape == "series" else 1
    return _without_repeats(statistics, filtered, block)


def _of_series(values: Floats) -> tuple[str, ...]:
    both_signs = min((values > 0).mean(), (values < 0).mean()) > _BOTH_SIGNS
    return (*_OF_SERIES, *(_OF_SIZES if both_signs else ()))


def _of_sample(values: Floats) -> tuple[str, ...]:
    return (*_OF_SAMPLES, *(_OF_AMOUNTS if (values >= 0).all() else ()))


def _without_repeats(statistics: Statistics, filtered: Floats, block: int) -> tuple[str, ...]:
    """Drop each statistic that never varies over resamples, or varies only with an earlier one.

    Two outputs that add up to a constant, or a series of 0 and 1, have many such.
    """
    rng, length = np.random.default_rng(0), len(filtered)
    starts = rng.integers(length, size=(_RESAMPLES, math.ceil(length / block), 1))
    rows = ((starts + np.arange(block)) % length).reshape(_RESAMPLES, -1)[:, :length]
    draws = statistics.of_filtered(filtered[rows])
    if not (np.abs(draws) < 1e150).all():
        return tuple(statistics.names)  # the scorer words what is wrong with such a target
    spread = draws.std(axis=0)
    varies = spread > 1e-9 * np.abs(draws).max(axis=0)
    scores = (draws - draws.mean(axis=0)) / np.where(varies, spread, 1)
    correlation = np.abs(scores.T @ scores / _RESAMPLES)
    kept: list[int] = []
    for place in np.flatnonzero(varies):
        if not (correlation[place, kept] > _SAME).any():
            kept.append(int(place))
    return tuple(statistics.names[place] for place in kept) or tuple(statistics.names)
