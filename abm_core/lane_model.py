"""Small models that simulate many parameter points at once, one in each vector lane."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np

from abm_core.arrays import Floats
from abm_core.compilation import kernel_pointer
from abm_core.model import Measurement, Model, Simulation
from abm_core.moment_kernels import ADVANCE_SIGNATURE, LANES, streamed_moments
from abm_core.moments import MomentSet
from abm_core.threads import spread

_VECTOR = 8  # lanes in the widest vector register


class LaneModel(Model):
    """A model with one output, a few state variables that start at 0, and normal shocks.

    `advance(theta, state, noise, out)` is a numba kernel. It takes one step for each row of
    `noise` (step, shock), updates `state` (variable, lane) and writes `out` (step, lane), with
    `theta` (parameter, lane). Its inner loop runs across lanes, and must call nothing that is
    not inlined.
    """

    advance: ClassVar[Callable[[Floats, Floats, Floats, Floats], None]]
    states: ClassVar[int]
    shocks: ClassVar[int]

    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        theta = _lanes(points)
        series = np.empty((len(points), len(seeds), length, 1))
        out = np.empty((burn_in + length, len(points)))
        for column, noise in enumerate(_noise(tuple(seeds), burn_in + length, self.shocks)):
            type(self).advance(theta, np.zeros((self.states, len(points))), noise, out)
            series[:, column, :, 0] = out[burn_in:].T
        return Simulation(series)

    def measure(
        self,
        points: Floats,
        seeds: Sequence[int],
        length: int,
        burn_in: int,
        moments: MomentSet,
        outputs: Sequence[int],
    ) -> Measurement:
        if moments.rolling:
            return super().measure(points, seeds, length, burn_in, moments, outputs)
        noise = _noise(tuple(seeds), burn_in + length, self.shocks)
        stream, advance = streamed_moments(), self._advance_pointer
        measured = np.empty((len(points), len(seeds), 1, len(moments.names)))

        def measure_block(block: int) -> None:
            rows = slice(block * LANES, (block + 1) * LANES)
            theta = _lanes(_whole_vectors(points[rows]))
            by_seed = stream(advance, theta, self.states, noise, burn_in, moments.plan)
            measured[rows, :, 0] = by_seed.swapaxes(0, 1)[: len(points[rows])]

        spread(measure_block, range(math.ceil(len(points) / LANES)))
        return Measurement(measured)

    @cached_property
    def _advance_pointer(self) -> Any:
        advance: Any = type(self).advance
        return kernel_pointer(advance.py_func, ADVANCE_SIGNATURE)


def _whole_vectors(points: Floats) -> Floats:
    """Repeat points to fill the last vector, which costs less than taking its lanes one by one."""
    spare = -len(points) % _VECTOR if len(points) > _VECTOR // 2 else 0
    return np.concatenate([points, points[:spare]]) if spare else points


def _lanes(points: Floats) -> Floats:
    return np.array(np.transpose(points), dtype=float, order="C")


@lru_cache(maxsize=4)
def _noise(seeds: tuple[int, ...], steps: int, shocks: int) -> Floats:
    return np.stack([np.random.default_rng(s).standard_normal((steps, shocks)) for s in seeds])
