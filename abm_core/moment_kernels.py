"""Compiled one-pass moments of up to `LANES` series side by side.

The loops run across series, so they compile to vector instructions. Nothing uses
fastmath: a series gives the same bits in any lane, stored or streamed, which is what makes
fitness exactly 0 at the truth under shared noise.

Sums are taken of each value less the series' first, which avoids cancellation. They are taken a
chunk of steps at a time, during which they stay in registers.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types

from abm_core.arrays import Floats, Integers
from abm_core.compilation import kernel
from abm_core.tally_loops import (
    CHANNELS,
    FOURTH,
    POWER_ROWS,
    SQUARES,
    SUMS,
    THIRD,
    add_powers,
    add_products,
)

LANES = 96
_CHUNK = 16  # steps simulated between tallies; the block stays in the first-level cache

# A plan has one row a moment: statistic, channel, lag.
MEAN, VARIANCE, SKEWNESS, KURTOSIS, AUTOCORRELATION = range(5)
LEVEL, ABSOLUTE, SQUARE = range(3)

_MATRIX = types.float64[:, ::1]
ADVANCE_SIGNATURE = types.void(_MATRIX, _MATRIX, _MATRIX, _MATRIX)


class _Tally(NamedTuple):
    """Running sums. The last axis is the lane."""

    origin: Floats  # (channel, lane): the first value
    recent: Floats  # a ring of the latest rows: see `tally_loops`
    powers: Floats  # (POWER_ROWS, lane)
    products: Floats  # (moment, lane): of each value with the one a lag before
    heads: Floats  # (moment, lane): sum of the first `lag` values


@kernel
def _new_tally(plan: Integers, lanes: int) -> _Tally:
    ring = _CHUNK
    while ring < plan[:, 2].max() + _CHUNK:
        ring *= 2
    return _Tally(
        np.zeros((CHANNELS, lanes)),
        np.zeros((CHANNELS * ring, lanes)),
        np.zeros((POWER_ROWS, lanes)),
        np.zeros((len(plan), lanes)),
        np.zeros((len(plan), lanes)),
    )


@kernel
def _add(tally: _Tally, plan: Integers, block: Floats, first_step: int) -> None:
    origin, recent, powers, products, heads = tally
    ring = len(recent) // CHANNELS
    if first_step == 0:
        for lane, value in enumerate(block[0]):
            origin[LEVEL, lane] = value
            origin[ABSOLUTE, lane] = abs(value)
            origin[SQUARE, lane] = value * value
    add_powers(block, first_step, ring, recent, origin, powers)
    for moment in range(len(plan)):
        channel, lag = plan[moment, 1], plan[moment, 2]
        if lag:
            add_products(block, first_step, ring, recent, (moment, channel, lag), products)
        for step in range(first_step, min(lag, first_step + len(block))):
            for lane in range(block.shape[1]):
                heads[moment, lane] += recent[CHANNELS * step + channel, lane]


@kernel
def _finish(tally: _Tally, plan: Integers, length: int, out: Floats) -> None:
    origin, recent, powers, products, heads = tally
    ring = len(recent) // CHANNELS
    for moment in range(len(plan)):
        statistic, channel, lag = plan[moment, 0], plan[moment, 1], plan[moment, 2]
        for lane in range(len(out)):
            mean = powers[SUMS + channel, lane] / length
            second = powers[SQUARES + channel, lane] / length
            third, fourth = powers[THIRD, lane] / length, powers[FOURTH, lane] / length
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
                    ends += recent[CHANNELS * (step % ring) + channel, lane]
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
    advance: Any,
    theta: Floats,
    states: Floats,
    noise: Floats,
    burn_in: int,
    outputs: int,
    wanted: Integers,
    plan: Integers,
    out: Floats,
) -> None:
    lanes = theta.shape[1]
    block = np.empty((outputs * _CHUNK, lanes))
    for seed in range(len(noise)):
        state = states[seed]
        tallies = [_new_tally(plan, lanes) for _ in wanted]
        dropped, kept = noise[seed, :burn_in], noise[seed, burn_in:]
        for start in range(0, burn_in, _CHUNK):
            advance(theta, state, dropped[start : start + _CHUNK], block)
        for start in range(0, len(kept), _CHUNK):
            draws = kept[start : start + _CHUNK]
            advance(theta, state, draws, block)
            for place, output in enumerate(wanted):
                rows = block[output * len(draws) : (output + 1) * len(draws)]
                _add(tallies[place], plan, rows, start)
        for place, tally in enumerate(tallies):
            _finish(tally, plan, len(kept), out[:, seed, place])


@cache
def streamed_moments() -> Any:
    """Return the kernel that simulates and tallies in one pass.

    It advances `states` (seed, variable, lane), and fills `out` (point, seed, output, moment)
    for those of the model's `outputs` that are `wanted`. It calls the model through a pointer, so
    one cached compilation serves every model.
    """
    signature = types.void(
        types.FunctionType(ADVANCE_SIGNATURE),
        _MATRIX,
        types.float64[:, :, ::1],
        types.float64[:, :, ::1],
        types.int64,
        types.int64,
        types.int64[::1],
        types.int64[:, ::1],
        types.float64[:, :, :, ::1],
    )
    return kernel(_streamed_moments, signature)
