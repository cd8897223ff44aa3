"""Loops that drive a `LaneModel`'s kernel through a pointer, so one compilation serves them all."""

from functools import cache
from typing import Any

import numpy as np
from numba import types

from abm_core.arrays import Floats
from abm_core.compilation import kernel
from abm_core.moment_kernels import ADVANCE_SIGNATURE

_CHUNK = 32  # steps at a time, which stay in the first-level cache


def _stored_series(
    advance: Any, theta: Floats, states: Floats, noise: Floats, burn_in: int, out: Floats
) -> None:
    lanes, outputs = theta.shape[1], out.shape[3]
    block = np.empty((outputs * _CHUNK, lanes))
    for seed in range(len(noise)):
        state = states[seed]
        for start in range(0, noise.shape[1], _CHUNK):
            draws = noise[seed, start : start + _CHUNK]
            advance(theta, state, draws, block)
            for lane in range(len(out)):
                for output in range(outputs):
                    for row in range(max(burn_in - start, 0), len(draws)):
                        value = block[output * len(draws) + row, lane]
                        out[lane, seed, start + row - burn_in, output] = value


@cache
def stored_series() -> Any:
    """Return the kernel that fills `out` (point, seed, step, output), and advances `states`."""
    cube = types.float64[:, :, ::1]
    signature = types.void(
        types.FunctionType(ADVANCE_SIGNATURE),
        types.float64[:, ::1],
        cube,
        cube,
        types.int64,
        types.float64[:, :, :, ::1],
    )
    return kernel(_stored_series, signature)
