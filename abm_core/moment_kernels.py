"""Compiled one-pass moments of up to `LANES` series side by side.

Every inner loop runs across series, so it compiles to vector instructions. Nothing uses
fastmath: a series gives the same bits in any lane, stored or streamed, which is what makes
fitness exactly 0 at the truth under shared noise.

Sums are taken of each value less the series' first, which avoids cancellation.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import njit, types

from abm_core.arrays import Floats, Integers

LANES = 96
_CHUNK = 16  # steps simulated between tallies; the block stays in the first-level cache

# A plan has one row a moment: statistic, channel, lag.
MEAN, VARIANCE, SKEWNESS, KURTOSIS, AUTOCORRELATION = range(5)
LEVEL, ABSOLUTE, SQUARE = range(3)

_MATRIX = types.float64[:, ::1]
ADVANCE_SIGNATURE = types.void(_MATRIX, _MATRIX, _MATRIX, _MATRIX)

kernel = njit(nogil=True, cache=True, error_model="numpy")


class _Tally(NamedTuple):
    """Running sums. The last axis is the lane."""

    origin: Floats  # (channel, lane): the first value
    recent: Floats  # (ring of steps, channel, lane)
    sums: Floats  # (channel, lane)
    squares: Floats  # (channel, lane)
    higher: Floats  # (third and fourth power, lane)
    products: Floats  # (moment, lane): of each value with the one a lag before
    heads: Floats  # (moment, lane): sum of the first `lag` values


@kernel
def _new_tally(plan: Integers, lanes: int) -> _Tally:
    ring = 1
    while ring <= plan[:, 2].max():
        ring *= 2
    return _Tally(
        np.zeros((3, lanes)),
        np.zeros((ring, 3, lanes)),
        np.zeros((3, lanes)),
        np.zeros((3, lanes)),
        np.zeros((2, lanes)),
        np.zeros((len(plan), lanes)),
        np.zeros((len(plan), lanes)),
    )


@kernel
def _add(tally: _Tally, plan: Integers, block: Floats, first_step: int) -> None:
    origin, recent, sums, squares, higher, products, heads = tally
    lanes = block.shape[1]
    mask = len(recent) - 1
    if first_step == 0:
        for lane in range(lanes):
            value = block[0, lane]
            origin[LEVEL, lane] = value
            origin[ABSOLUTE, lane] = abs(value)
            origin[SQUARE, lane] = value * value
    for row in range(len(block)):
        step = first_step + row
        now = step & mask
        for lane in range(lanes):
            value = block[row, lane]
            level = value - origin[LEVEL, lane]
            absolute = abs(value) - origin[ABSOLUTE, lane]
            square = value * value - origin[SQUARE, lane]
            recent[now, LEVEL, lane] = level
            recent[now, ABSOLUTE, lane] = absolute
            recent[now, SQUARE, lane] = square
        for lane in range(lanes):
            level = recent[now, LEVEL, lane]
            second = level * level
            higher[0, lane] += second * level
            higher[1, lane] += second * second
        for channel in range(3):
            for lane in range(lanes):
                value = recent[now, channel, lane]
                sums[channel, lane] += value
                squares[channel, lane] += value * value
        for moment in range(len(plan)):
            channel, lag = plan[moment, 1] & 3, plan[moment, 2]
            if lag == 0:
                continue
            then = (step - lag) & mask
            for lane in range(lanes):
                products[moment, lane] += recent[now, channel, lane] * recent[then, channel, lane]
            if step == lag - 1:
                for lane in range(lanes):
                    heads[moment, lane] = sums[channel, lane]


@kernel
def _finish(tally: _Tally, plan: Integers, length: int, out: Floats) -> None:
    origin, recent, sums, squares, higher, products, heads = tally
    for moment in range(len(plan)):
        statistic, channel, lag = plan[moment, 0], plan[moment, 1], plan[moment, 2]
        for lane in range(len(out)):
            mean = sums[channel, lane] / length
            second = squares[channel, lane] / length
            third, fourth = higher[0, lane] / length, higher[1, lane] / length
            variance = second - mean * mean
            if statistic == MEAN:
                value = mean + origin[channel, lane]
            elif statistic == VARIANCE:
                value = variance
            elif statistic == SKEWNESS:
                value = (third - 3 * mean * second + 2 * mean**3) / variance**1.5
            elif statistic == KURTOSIS:
                central = fourth - 4 * mean * third + 6 * mean**2 * second - 3 * mean**4
                value = central / variance**2
            else:
                ends = heads[moment, lane]
                for step in range(length - lag, length):
                    ends += recent[step & (len(recent) - 1), channel, lane]
                centred = products[moment, lane] + mean * (ends - (length + lag) * mean)
                value = centred / (length * variance)
            # An overflow anywhere is +inf, so that NaN can only mean a want of spread.
            overflowed = not np.isfinite(fourth if statistic >= SKEWNESS else second)
            out[lane, moment] = np.inf if overflowed else value


@kernel
def stored_moments(series: Floats, plan: Integers, out: Floats) -> None:
    """Fill `out` (series, moment) from `series` (series, step)."""
    count, length = series.shape
    for first in range(0, count, LANES):
        lanes = min(LANES, count - first)
        tally = _new_tally(plan, lanes)
        block = np.empty((_CHUNK, lanes))
        for start in range(0, length, _CHUNK):
            steps = min(_CHUNK, length - start)
            for lane in range(lanes):
                for row in range(steps):
                    block[row, lane] = series[first + lane, start + row]
            _add(tally, plan, block[:steps], start)
        _finish(tally, plan, length, out[first : first + lanes])


def _streamed_moments(
    advance: Any, theta: Floats, states: int, noise: Floats, burn_in: int, plan: Integers
) -> Floats:
    lanes = theta.shape[1]
    out = np.empty((len(noise), lanes, len(plan)))
    block = np.empty((_CHUNK, lanes))
    for seed in range(len(noise)):
        state = np.zeros((states, lanes))
        tally = _new_tally(plan, lanes)
        dropped, kept = noise[seed, :burn_in], noise[seed, burn_in:]
        for start in range(0, burn_in, _CHUNK):
            advance(theta, state, dropped[start : start + _CHUNK], block)
        for start in range(0, len(kept), _CHUNK):
            draws = kept[start : start + _CHUNK]
            advance(theta, state, draws, block)
            _add(tally, plan, block[: len(draws)], start)
        _finish(tally, plan, len(kept), out[seed])
    return out


@cache
def streamed_moments() -> Any:
    """Return the kernel that simulates and tallies in one pass, giving (seed, lane, moment).

    It calls the model through a pointer, so one cached compilation serves every model.
    """
    signature = types.float64[:, :, ::1](
        types.FunctionType(ADVANCE_SIGNATURE),
        _MATRIX,
        types.int64,
        types.float64[:, :, ::1],
        types.int64,
        types.int64[:, ::1],
    )
    return njit(signature, nogil=True, cache=True, error_model="numpy")(_streamed_moments)
