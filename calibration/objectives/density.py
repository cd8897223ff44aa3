"""A Gaussian kernel density in time linear in its sample, exact far into the tails.

The sample is put in boxes half a bandwidth wide, and each box's kernels are summed as one Taylor
series: the fast Gauss transform of Greengard and Strain (1991). Where the density is too small
for that, the nearest values are summed one by one, in logs.
"""

import math

import numpy as np

from abm_core.arrays import Floats, Integers
from abm_core.moment_kernels import kernel

_BOX = 0.5  # all lengths are in bandwidths
_REACH = 16  # boxes either side
_TERMS = 10
_THIN = 1e-4  # a sum of kernels below which the series is not trusted
_NEGLIGIBLE = 25.0  # in logs, against the nearest kernel


@kernel
def log_density(sample: Floats, where: Floats) -> Floats:
    """Return the log density at each of `where`, with Scott's bandwidth.

    It is NaN if the sample is constant, and minus infinity if its numbers overflow.
    """
    count = len(sample)
    bandwidth = _deviation(sample) * count**-0.2
    if not bandwidth < np.inf:
        return np.full(len(where), -np.inf)
    if not bandwidth > 0 or sample.min() == sample.max():
        return np.full(len(where), np.nan)
    lowest = sample.min()
    scaled = (sample - lowest) / bandwidth
    series = _taylor_series(scaled)
    starts, boxed = _by_box(scaled, len(series))
    logs = np.empty(len(where))
    for index in range(len(where)):
        place = (where[index] - lowest) / bandwidth
        total = _summed(series, place)
        logs[index] = math.log(total) if total > _THIN else _log_tail(starts, boxed, place)
    return logs - math.log(count * bandwidth * math.sqrt(2 * math.pi))


@kernel
def _deviation(sample: Floats) -> float:
    mean, squares = sample.mean(), 0.0
    for value in sample:
        squares += (value - mean) ** 2
    return math.sqrt(squares / (len(sample) - 1))


@kernel
def _taylor_series(scaled: Floats) -> Floats:
    """For each box, the sum over its values of exp(-d²/2) d^k / k!, with d from its centre."""
    series = np.zeros((int(scaled.max() / _BOX) + 1, _TERMS))
    for value in scaled:
        box = int(value / _BOX)
        offset = value - (box + 0.5) * _BOX
        half_square = offset * offset / 2
        term = 1 - half_square * (1 - half_square / 2 * (1 - half_square / 3))
        for power in range(_TERMS):
            series[box, power] += term
            term *= offset
    factorial = 1.0
    for power in range(1, _TERMS):
        factorial *= power
        series[:, power] /= factorial
    return series


@kernel
def _summed(series: Floats, place: float) -> float:
    if not -_REACH * _BOX < place < (len(series) + _REACH) * _BOX:
        return 0.0
    own = math.floor(place / _BOX)
    first = max(0, own - _REACH)
    gap = place - (first + 0.5) * _BOX
    # From one box to the next the Gaussian changes by a ratio, and the ratio by a constant.
    gaussian, ratio = math.exp(-gap * gap / 2), math.exp(gap * _BOX - _BOX**2 / 2)
    total = 0.0
    for box in range(first, min(len(series), own + _REACH + 1)):
        polynomial = 0.0
        for power in range(_TERMS - 1, -1, -1):
            polynomial = polynomial * gap + series[box, power]
        total += gaussian * polynomial
        gap, gaussian, ratio = gap - _BOX, gaussian * ratio, ratio * math.exp(-(_BOX**2))
    return total


@kernel
def _by_box(scaled: Floats, boxes: int) -> tuple[Integers, Floats]:
    """Return where each box starts among the values ordered by box, and those values."""
    starts = np.zeros(boxes + 1, np.int64)
    for value in scaled:
        starts[int(value / _BOX) + 1] += 1
    starts = np.cumsum(starts)
    filled, boxed = starts.copy(), np.empty(len(scaled))
    for value in scaled:
        box = int(value / _BOX)
        boxed[filled[box]] = value
        filled[box] += 1
    return starts, boxed


@kernel
def _log_tail(starts: Integers, boxed: Floats, place: float) -> float:
    """The log of the sum of kernels, walking outward from `place` until they no longer count."""
    own = starts[int(min(max(place / _BOX, 0), len(starts) - 2))]
    top, total = -np.inf, 0.0
    for first, end, step in ((own, len(boxed), 1), (own - 1, -1, -1)):
        for index in range(first, end, step):
            gap = abs(boxed[index] - place)
            exponent = -gap * gap / 2
            if exponent > top:
                top, total = exponent, total * math.exp(top - exponent) + 1
            elif exponent > top - _NEGLIGIBLE:
                total += math.exp(exponent - top)
            elif -((gap - _BOX) ** 2) / 2 <= top - _NEGLIGIBLE:  # a box is not sorted within
                break
    return top + math.log(total)
