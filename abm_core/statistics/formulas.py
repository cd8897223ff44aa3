"""The built-in statistics. Each gives one value a series, which is NaN where it has no meaning."""

import math
from fractions import Fraction

import numpy as np

from abm_core.arrays import Floats
from abm_core.statistics.column import OutputSeries, products, sums


def average(parts: list[Floats]) -> Floats:
    """The mean of a few arrays, added in order."""
    return sum(parts[1:], parts[0]) / len(parts)


def sd_influence(x: OutputSeries) -> Floats:
    """Each step's influence on the standard deviation."""
    return x.deviation[0] * (x.standardised[0] ** 2 - 1) / 2


def quantile(share: Fraction, x: OutputSeries) -> Floats:
    """The quantile, interpolated between neighbours as NumPy's is."""
    place = share * (x.length - 1)
    below, above = x.rising[:, math.floor(place)], x.rising[:, math.ceil(place)]
    return below + float(place % 1) * (above - below)


def hill(share: Fraction, x: OutputSeries) -> Floats:
    """The mean log ratio of the largest sizes, one at least, to the next largest."""
    count = max(1, math.floor(share * x.length))
    tail = np.sort(np.abs(x.rows))[:, -count - 1 :]
    logs = np.log(np.ascontiguousarray(tail))
    values = np.where(tail[:, 0] > 0, sums(logs - logs[:, :1]) / count, np.nan)
    return np.where(tail[:, 0] == tail[:, -1], 0.0, values)


def gini(x: OutputSeries) -> Floats:
    """Half the mean absolute difference between two values, over their mean."""
    held = _holdings(x)
    ranks = 2.0 * np.arange(x.length) + 1 - x.length
    return _of_a_total(x, sums(held * ranks) / (x.length * sums(held)), even=0.0)


def top_share(share: Fraction, x: OutputSeries) -> Floats:
    """The share of the total that the largest values hold. One on the boundary counts in part."""
    held = _holdings(x)
    whole, part = divmod(share * x.length, 1)
    edge = x.length - whole
    top = sums(np.ascontiguousarray(held[:, edge:])) + float(part) * held[:, edge - 1]
    return _of_a_total(x, top / sums(held), even=float(share))


def _holdings(x: OutputSeries) -> Floats:
    return x.rising / x.rising[:, -1:]  # so that the total cannot overflow


def _of_a_total(x: OutputSeries, values: Floats, even: float) -> Floats:
    # With negative values the total can be anywhere near 0, and a share of it any number.
    lowest, highest = x.rising[:, 0], x.rising[:, -1]
    return np.where(lowest == highest, even, np.where(lowest < 0, np.nan, values))


def part_mean(part: int, parts: int, x: OutputSeries) -> Floats:
    """The mean of one stretch. In a series with fewer rows than parts, neighbours share a row."""
    start = (part - 1) * x.length // parts
    stop = max(start + 1, part * x.length // parts)
    stretch = x.rows[:, start:stop]
    return stretch[:, 0] + sums(stretch - stretch[:, :1]) / (stop - start)


def correlation(lag: int, x: OutputSeries, y: OutputSeries) -> Floats:
    """The correlation of x with y `lag` steps before, over n as the autocorrelations are."""
    if lag < 0:
        return correlation(-lag, y, x)
    return _unless_overflowed(products(x.standardised, y.standardised, lag) / x.length, x, y)


def correlation_influence(lag: int, x: OutputSeries, y: OutputSeries) -> Floats:
    """Each step's influence on the correlation. The first `lag` steps are to be dropped."""
    if lag < 0:
        return correlation_influence(-lag, y, x)
    a, b = x.standardised[0], y.standardised[0]
    return a * np.roll(b, lag) - correlation(lag, x, y)[0] * (a**2 + b**2) / 2


def sd_ratio(x: OutputSeries, y: OutputSeries) -> Floats:
    """x's standard deviation over y's, or 0 if either is constant."""
    return _unless_overflowed(np.where(y.deviation > 0, x.deviation / y.deviation, 0.0), x, y)


def sd_ratio_influence(x: OutputSeries, y: OutputSeries) -> Floats:
    """Each step's influence on the ratio of standard deviations."""
    return sd_ratio(x, y)[0] * (x.standardised[0] ** 2 - y.standardised[0] ** 2) / 2


def _unless_overflowed(values: Floats, x: OutputSeries, y: OutputSeries) -> Floats:
    return np.where(np.isinf(x.deviation) | np.isinf(y.deviation), np.inf, values)
