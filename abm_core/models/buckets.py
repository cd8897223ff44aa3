"""Rougier's chain of buckets: three in the simulator, and five in Nature.

Ours are the equation of a drain, empty buckets at the start, the one series of storms, the errors
of observation and Nature's 200 steps. The first two buckets' holes matter only while they fill,
and `thin-profile`'s offset does much the same as `H3`.
"""

from collections.abc import Sequence

import numpy as np

from abm_core import purposes
from abm_core.arrays import Floats
from abm_core.model import Output, Parameter, Simulation
from abm_core.models import caveats
from abm_core.moment_kernels import kernel
from abm_core.paths import Gauge, PathModel

_DRAIN, _HOLE = 0.3, 0.5
_STORM_CHANCE, _MEAN_STORM = 0.08, 2.0
_RAIN_SEED, _GAUGE_SEED = 2021, 5
_ORDER = {"1": ("₁", "first"), "2": ("₂", "second"), "3": ("₃", "last")}


def rainfall(steps: int) -> Floats:
    """The one series of storms that drives every run. A longer one extends a shorter."""
    when, size = np.random.default_rng(_RAIN_SEED).random((steps, 2)).T
    storms = (when < _STORM_CHANCE) | (np.arange(steps) == 0)
    return np.where(storms, _MEAN_STORM * (0.25 + 1.5 * size), 0.0)


@kernel
def last_levels(chains: Floats, rain: Floats) -> Floats:
    """The last bucket's level at each step, for chains of shape (n, buckets, drain and hole)."""
    out = np.empty((len(chains), len(rain)))
    for row in range(len(chains)):
        levels = np.zeros(chains.shape[1])
        for step in range(len(rain)):
            inflow = rain[step]
            for i in range(len(levels)):
                outflow = chains[row, i, 0] * max(levels[i] - chains[row, i, 1], 0.0)
                levels[i] += inflow - outflow
                inflow = outflow
            out[row, step] = levels[-1]
    return out


class Buckets(PathModel):
    name = "buckets"
    title = "Buckets"
    purpose = purposes.TEACHING
    summary = (
        "Rain runs through three leaking buckets, with no chance involved. Nature has five, so "
        "against its observations this simulator is wrong on purpose."
    )
    credit = "After Rougier (2021)."
    equations = (
        r"q_i(t) = D_i \max\big(h_i(t) - H_i,\ 0\big), \qquad q_0(t) = \text{rain}(t)",
        r"h_i(t+1) = h_i(t) + q_{i-1}(t) - q_i(t), \qquad h_i(0) = 0",
    )
    caveat = "Once they are full, the first two buckets can swap drains and give the same path."
    caveat_for = caveats.of_buckets
    parameters = tuple(
        parameter
        for number, (low, place) in _ORDER.items()
        for parameter in (
            Parameter(f"D{number}", 0.05, 0.8, _DRAIN, f"D{low}", f"{place} drain"),
            Parameter(f"H{number}", 0, 1.5, _HOLE, f"H{low}", f"{place} hole's height"),
        )
    )
    outputs = (Output("level", "level of the last bucket"),)
    gauge = Gauge(0.03, 0.07)
    usual_length = 200

    @property
    def showcase(self) -> tuple[str, ...]:
        return "D1", "D3"

    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        chains = np.array(points, dtype=float, order="C").reshape(len(points), len(_ORDER), 2)
        levels = last_levels(chains, rainfall(burn_in + length))
        return Simulation(np.repeat(levels[:, None, burn_in:, None], len(seeds), axis=1))


def nature() -> tuple[Floats, Floats]:
    """The fifth bucket's level as the gauge read it, and the error of each reading."""
    chain = np.tile([_DRAIN, _HOLE], (1, 5, 1))
    levels = last_levels(chain, rainfall(Buckets.usual_length))[0]
    errors = Buckets.gauge.errors(levels)
    readings = levels + errors * np.random.default_rng(_GAUGE_SEED).standard_normal(len(levels))
    return readings.round(4), errors
