"""Compiled one-pass moments of up to `LANES` series side by side.

The loops run across series, so they compile to vector instructions. Nothing uses
fastmath: a series gives the same bits in any lane, stored or streamed, which is what makes
fitness exactly 0 at the truth under shared noise.

Sums are taken of each value less the series' first, which avoids cancellation. They are taken a
chunk of steps at a time: a chunk's size is a constant, so the loop over its steps unrolls, the
loop over lanes around it vectorises, and the sums stay in registers.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import njit, types
from numpy.lib.stride_tricks import as_strided

from abm_core.arrays import Floats, Integers
from abm_core.compilation import kernel

LANES = 96
_CHUNK = 16  # steps simulated between tallies; the block stays in the first-level cache
_BYTES = 8  # of a value

# A plan has one row a moment: statistic, channel, lag.
MEAN, VARIANCE, SKEWNESS, KURTOSIS, AUTOCORRELATION = range(5)
LEVEL, ABSOLUTE, SQUARE = range(3)

_MATRIX = types.float64[:, ::1]
ADVANCE_SIGNATURE = types.void(_MATRIX, _MATRIX, _MATRIX, _MATRIX)

_inlined = njit(inline="always")


class _Tally(NamedTuple):
    """Running sums. The last axis is the lane."""

    origin: Floats  # (channel, lane): the first value
    recent: Floats  # (channel, row, LANES): the longest lag's rows, then whole chunks
    sums: Floats  # (channel, lane)
    squares: Floats  # (channel, lane)
    higher: Floats  # (third and fourth power, lane)
    products: Floats  # (moment, lane): of each value with the one a lag before
    heads: Floats  # (moment, lane): sum of the first `lag` values


@kernel
def _new_tally(plan: Integers, lanes: int) -> _Tally:
    longest_lag = plan[:, 2].max()
    chunks = longest_lag // _CHUNK + 1
    return _Tally(
        np.zeros((3, lanes)),
        np.zeros((3, longest_lag + chunks * _CHUNK, LANES)),
        np.zeros((3, lanes)),
        np.zeros((3, lanes)),
        np.zeros((2, lanes)),
        np.zeros((len(plan), lanes)),
        np.zeros((len(plan), lanes)),
    )


@_inlined
def _row_of(recent: Floats, longest_lag: int, step: int) -> int:
    return longest_lag + step % (recent.shape[1] - longest_lag)


@_inlined
def _chunk(recent: Floats, channel: int, row: int) -> Floats:
    """View a chunk of rows with constant strides, which spares the loops their address sums."""
    return as_strided(recent[channel, row:], (_CHUNK, LANES), (LANES * _BYTES, _BYTES))


@kernel
def _record(tally: _Tally, longest_lag: int, block: Floats, first_step: int) -> int:
    """Put a block's channels in `recent`, padded with zeros to a chunk. Return its first row."""
    origin, recent = tally.origin, tally.recent
    steps, lanes = block.shape
    now = _row_of(recent, longest_lag, first_step)
    if first_step == 0:
        for lane in range(lanes):
            value = block[0, lane]
            origin[LEVEL, lane] = value
            origin[ABSOLUTE, lane] = abs(value)
            origin[SQUARE, lane] = value * value
    elif now == longest_lag:  # the rows have run out: start again, with the last ones in front
        for channel in range(3):
            for row in range(longest_lag):
                for lane in range(lanes):
                    recent[channel, row, lane] = recent[channel, row - longest_lag, lane]
    for row in range(steps):
        for lane in range(lanes):
            value = block[row, lane]
            recent[LEVEL, now + row, lane] = value - origin[LEVEL, lane]
            recent[ABSOLUTE, now + row, lane] = abs(value) - origin[ABSOLUTE, lane]
            recent[SQUARE, now + row, lane] = value * value - origin[SQUARE, lane]
    recent[:, now + steps : now + _CHUNK, :lanes] = 0
    return now


@kernel
def _add(tally: _Tally, plan: Integers, block: Floats, first_step: int) -> None:
    _, recent, sums, squares, higher, products, heads = tally
    lanes = block.shape[1]
    now = _record(tally, plan[:, 2].max(), block, first_step)
    for channel in range(3):
        values = _chunk(recent, channel, now)
        for lane in range(lanes):
            first, second = sums[channel, lane], squares[channel, lane]
            for row in range(_CHUNK):
                first += values[row, lane]
                second += values[row, lane] * values[row, lane]
            sums[channel, lane], squares[channel, lane] = first, second
    values = _chunk(recent, LEVEL, now)
    for lane in range(lanes):
        third, fourth = higher[0, lane], higher[1, lane]
        for row in range(_CHUNK):
            square = values[row, lane] * values[row, lane]
            third += square * values[row, lane]
            fourth += square * square
        higher[0, lane], higher[1, lane] = third, fourth
    for moment in range(len(plan)):
        channel, lag = plan[moment, 1], plan[moment, 2]
        if lag == 0:
            continue
        values, lagged = _chunk(recent, channel, now), _chunk(recent, channel, now - lag)
        for lane in range(lanes):
            product = products[moment, lane]
            for row in range(_CHUNK):
                product += values[row, lane] * lagged[row, lane]
            products[moment, lane] = product
        for row in range(min(lag - first_step, _CHUNK)):
            for lane in range(lanes):
                heads[moment, lane] += values[row, lane]


@kernel
def _finish(tally: _Tally, plan: Integers, length: int, out: Floats) -> None:
    origin, recent, sums, squares, higher, products, heads = tally
    end = _row_of(recent, plan[:, 2].max(), length - 1) + 1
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
                for row in range(end - lag, end):
                    ends += recent[channel, row, lane]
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
    return kernel(_streamed_moments, signature)
