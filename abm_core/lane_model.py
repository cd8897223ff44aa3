"""Small models that simulate many parameter points at once, one in each vector lane."""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np

from abm_core.arrays import Floats
from abm_core.compilation import kernel_pointer
from abm_core.lane_kernels import stored_series
from abm_core.model import Measurement, Model, Simulation
from abm_core.moment_kernels import ADVANCE_SIGNATURE, LANES, streamed_moments
from abm_core.moments import MomentSet
from abm_core.threads import spread

_VECTOR = 8  # lanes in the widest vector register


class LaneModel(Model):
    """A model with a few state variables that start at 0, and normal shocks.

    `advance(theta, state, noise, out)` is a numba kernel. It takes one step for each row of
    `noise` (step, shock), updates `state` (variable, lane) and writes `out` (step, lane), with
    `theta` (parameter, lane). Its inner loop runs across lanes, and must call nothing that is
    not inlined. A second output's rows follow those of the first. A `RuleModel` is simpler.
    """

    advance: ClassVar[Callable[[Floats, Floats, Floats, Floats], None]]
    states: ClassVar[int]
    shocks: int

    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        noise = _noise(tuple(seeds), burn_in + length, self.shocks)
        store, advance = stored_series(), self._advance_pointer
        series = np.empty((len(points), len(seeds), length, len(self.outputs)))

        def simulate_block(rows: slice, theta: Floats, states: Floats) -> None:
            store(advance, theta, states, noise, burn_in, series[rows])

        return Simulation(series, self._in_blocks(simulate_block, points, seeds))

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
        measured = np.empty((len(points), len(seeds), len(outputs), len(moments.names)))
        chosen = len(self.outputs), np.array(outputs, dtype=np.int64)

        def measure_block(rows: slice, theta: Floats, states: Floats) -> None:
            stream(advance, theta, states, noise, burn_in, *chosen, moments.plan, measured[rows])

        failures = self._in_blocks(measure_block, points, seeds)
        measured[list(failures)] = np.nan
        return Measurement(measured, failures)

    def _in_blocks(
        self, work: Callable[[slice, Floats, Floats], None], points: Floats, seeds: Sequence[int]
    ) -> dict[int, str]:
        """Share the points among the threads, and return the failures."""

        def run(first: int) -> dict[int, str]:
            rows = slice(first, first + LANES)
            theta = _lanes(_whole_vectors(points[rows]))
            states = np.zeros((len(seeds), self._state_rows, theta.shape[1]))
            work(rows, theta, states)
            failures = self._failures(states[..., : len(points[rows])], points[rows], seeds)
            return {first + row: reason for row, reason in failures.items()}

        blocks = spread(run, range(0, len(points), LANES))
        return {row: reason for block in blocks for row, reason in block.items()}

    def _failures(self, states: Floats, points: Floats, seeds: Sequence[int]) -> dict[int, str]:
        """Read why any points failed from their last states (seed, variable, point)."""
        return {}

    @property
    def _state_rows(self) -> int:
        return self.states

    @cached_property
    def _advance_pointer(self) -> Any:
        advance: Any = type(self).advance
        return kernel_pointer(advance.py_func, ADVANCE_SIGNATURE)


def _whole_vectors(points: Floats) -> Floats:
    """Repeat points to fill the last vector, which costs less than taking its lanes one by one."""
    spare = -len(points) % _VECTOR if len(points) > 1 else 0
    return np.concatenate([points, points[[0] * spare]]) if spare else points


def _lanes(points: Floats) -> Floats:
    return np.array(np.transpose(points), dtype=float, order="C")


@lru_cache(maxsize=4)
def _noise(seeds: tuple[int, ...], steps: int, shocks: int) -> Floats:
    return np.stack([np.random.default_rng(s).standard_normal((steps, shocks)) for s in seeds])
