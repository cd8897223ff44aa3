"""Filters that take the trend out of data and simulations alike."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from abm_core.arrays import Flags, Floats
from abm_core.errors import InputError, finite_number, known_name, quoted
from abm_core.moment_kernels import kernel

FILTERS = {
    "none": "None",
    "hp": "Hodrick-Prescott cycle",
    "band-pass": "Band-pass (Baxter-King)",
    "log-band-pass": "Band-pass of log(1 + level)",
    "difference": "Differences",
    "growth": "Growth rates (log differences)",
}
BAND_PASSES = ("band-pass", "log-band-pass")
CYCLES = ("hp", *BAND_PASSES)  # which leave no level
_LEADS = 12  # of the band-pass filter, and as many lags
_LOGS = {"growth": np.log, "log-band-pass": np.log1p}  # the 1 keeps a level of 0 finite
_MOST_SMOOTHING = 1e12  # daily data take about 1e11; past this, rounding swamps the cycle
_ROUNDING = 16 * np.finfo(float).eps  # of the largest value


@dataclass(frozen=True)
class Filter:
    """What is done to each series before it is measured.

    Attributes:
        kind: a name in `FILTERS`.
        smoothing: the Hodrick-Prescott filter's; 1,600 suits quarterly data.
        low: the shortest period that the band-pass filter keeps, in steps.
        high: the longest.
    """

    kind: str = "none"
    smoothing: float = 1600.0
    low: float = 6
    high: float = 32

    def __post_init__(self) -> None:
        known_name("filter", self.kind, FILTERS)
        smoothing = finite_number("the filter's smoothing", self.smoothing)
        low = finite_number("the filter's shortest period", self.low)
        high = finite_number("the filter's longest period", self.high)
        if not 0 < smoothing <= _MOST_SMOOTHING:
            raise InputError(
                f"The filter's smoothing must be above 0 and at most {_MOST_SMOOTHING:g}, "
                f"not {quoted(self.smoothing)}."
            )
        if not 2 <= low < high:
            raise InputError(
                f"The filter cannot keep periods from {low:g} to {high:g} steps: the shortest "
                "must be at least 2, and below the longest."
            )

    @property
    def dropped(self) -> int:
        """The number of rows that a series loses."""
        return (
            2 * _LEADS if self.kind in BAND_PASSES else int(self.kind in ("difference", "growth"))
        )

    @property
    def floor(self) -> int:
        """The value above which a series must stay, if the filter takes logarithms."""
        return 0 if self.kind == "growth" else -1

    def refuses(self, series: Floats) -> Flags:
        """Which outputs cannot be filtered: (..., length, outputs) gives (..., outputs)."""
        if self.kind not in _LOGS:
            return np.zeros((*series.shape[:-2], series.shape[-1]), dtype=bool)
        return np.asarray((series <= self.floor).any(axis=-2) & np.isfinite(series).all(axis=-2))

    def apply(self, series: Floats) -> Floats:
        """Filter (..., length, outputs). An output that is refused, or not finite, becomes NaN."""
        series = np.asarray(series, dtype=float)
        length = series.shape[-2]
        if self.kind == "none" or length <= self.dropped:
            return series[..., self.dropped :, :]
        by_output = series.swapaxes(-1, -2)
        rows = np.require(by_output.reshape(-1, length), float, ["C", "W"])
        with np.errstate(all="ignore"):
            filtered = self._of_rows(_LOGS[self.kind](rows) if self.kind in _LOGS else rows)
        return filtered.reshape(*by_output.shape[:-1], filtered.shape[-1]).swapaxes(-1, -2)

    def _of_rows(self, rows: Floats) -> Floats:
        if self.kind == "hp":
            filtered = _hp_cycle(rows, _hp_factor(rows.shape[1], float(self.smoothing)))
        elif self.kind in BAND_PASSES:
            filtered = _band_pass(rows, _band_weights(float(self.low), float(self.high)))
        else:
            filtered = np.diff(rows)
        size = np.maximum(rows.max(axis=1), -rows.min(axis=1))
        # A steady trend leaves only rounding errors, whose moments would pass for the model's.
        rounding = _ROUNDING * (size + 1 if self.kind in _LOGS else size)
        steady = np.ptp(filtered, axis=1) <= rounding
        first = filtered[steady, :1]
        filtered[steady] = np.where(np.abs(first) <= rounding[steady, None], 0, first)
        filtered[~np.isfinite(size)] = np.nan
        return filtered


@lru_cache(maxsize=16)
def _hp_factor(length: int, smoothing: float) -> Floats:
    """Factor I / smoothing + D D' as L diag(d) L', where D takes second differences."""
    return _factor_bands(max(length - 2, 0), 6 + 1 / smoothing)


@kernel
def _factor_bands(size: int, diagonal: float) -> Floats:
    """Return L's first band and 1 / d, which is also its second, after two columns of zeros."""
    factor = np.zeros((2, size + 2))
    band, inverse = factor[0], factor[1]
    for i in range(2, size + 2):
        above = -4 - band[i - 2]  # the first band before its division by d
        inverse[i] = 1 / (diagonal - above * band[i - 1] - inverse[i - 2])
        band[i] = (-4 - band[i - 1]) * inverse[i]
    return factor


@kernel
def _hp_cycle(rows: Floats, factor: Floats) -> Floats:
    """The cycle is D' (I / smoothing + D D')^-1 D x, in which a large level cannot cancel."""
    count, length = rows.shape
    band, inverse = factor[0], factor[1]
    cycle = np.empty((count, length))
    work = np.zeros(length + 2)  # with two zeros at each end
    for row in range(count):
        x = rows[row]
        for i in range(2, length):
            bend = (x[i] - x[i - 1]) - (x[i - 1] - x[i - 2])
            work[i] = bend - inverse[i - 2] * work[i - 2] - band[i - 1] * work[i - 1]
        for i in range(length - 1, 1, -1):
            work[i] = inverse[i] * (work[i] - work[i + 2]) - band[i] * work[i + 1]
        for i in range(length):
            cycle[row, i] = work[i] - 2 * work[i + 1] + work[i + 2]
    return cycle


def _band_weights(low: float, high: float) -> Floats:
    """Baxter and King's weights at lags 1 and up. That of lag 0 makes the whole sum to 0."""
    lags = np.arange(_LEADS + 1)
    ideal = 2 / low * np.sinc(2 * lags / low) - 2 / high * np.sinc(2 * lags / high)
    return ideal[1:] - (2 * ideal.sum() - ideal[0]) / (2 * _LEADS + 1)


@kernel
def _band_pass(rows: Floats, weights: Floats) -> Floats:
    kept = rows.shape[1] - 2 * _LEADS
    cycle = np.zeros((len(rows), kept))
    for row in range(len(rows)):
        now, out = rows[row, _LEADS:], cycle[row]
        for lag in range(1, _LEADS + 1):
            before, after = rows[row, _LEADS - lag :], rows[row, _LEADS + lag :]
            weight = weights[lag - 1]
            for i in range(kept):
                out[i] += weight * ((before[i] - now[i]) + (after[i] - now[i]))
    return cycle
