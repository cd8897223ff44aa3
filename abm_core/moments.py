"""Moments by name, as SciPy and statsmodels define them."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from abm_core import moment_kernels as kernels
from abm_core.arrays import Floats, Integers
from abm_core.errors import InputError, known_name, whole_number
from abm_core.limits import MAX_LAG

DEFAULT_MOMENTS = (
    "variance",
    "kurtosis",
    "acf_1",
    "acf_abs_1",
    "acf_sq_1",
    "acf_abs_5",
    "acf_sq_5",
)
_SHORTEST_WINDOW = 6


class Moment(NamedTuple):
    """A statistic of x, of |x| or of x squared."""

    statistic: int
    channel: int
    lag: int
    label: str
    meaning: str


_UNLAGGED = {
    "mean": Moment(kernels.MEAN, kernels.LEVEL, 0, "mean", "average level"),
    "mean_abs": Moment(kernels.MEAN, kernels.ABSOLUTE, 0, "mean |x|", "average size"),
    "variance": Moment(kernels.VARIANCE, kernels.LEVEL, 0, "variance", "spread"),
    "skewness": Moment(kernels.SKEWNESS, kernels.LEVEL, 0, "skewness", "lopsidedness"),
    "kurtosis": Moment(kernels.KURTOSIS, kernels.LEVEL, 0, "kurtosis", "fat tails; 3 if normal"),
}
_LAGGED = {
    "acf": (kernels.LEVEL, "x", "memory of the value"),
    "acf_abs": (kernels.ABSOLUTE, "|x|", "memory of the size"),
    "acf_sq": (kernels.SQUARE, "x²", "memory of large moves"),
}
USUAL_MOMENTS = (
    *_UNLAGGED,
    *(f"{family}_{lag}" for lag in (1, 2, 3, 5, 10, 25, 50) for family in _LAGGED),
)


def moment(name: str) -> Moment:
    """Read a name such as `kurtosis` or `acf_abs_5`."""
    if match := re.fullmatch(r"(acf|acf_abs|acf_sq)_([0-9]+)", str(name)):
        channel, symbol, meaning = _LAGGED[match[1]]
        lag = whole_number("a moment's lag", match[2], 1, MAX_LAG)
        return Moment(kernels.AUTOCORRELATION, channel, lag, f"acf {symbol}, lag {lag}", meaning)
    return _UNLAGGED[known_name("moment", name, USUAL_MOMENTS)]


@dataclass(frozen=True)
class MomentSet:
    """Some moments, of a whole series or, if `rolling`, averaged over short windows."""

    names: tuple[str, ...] = DEFAULT_MOMENTS
    rolling: bool = False

    def __post_init__(self) -> None:
        if not self.names:
            raise InputError("No moment is chosen: choose at least one.")
        if len(set(self.moments)) < len(self.names):
            raise InputError("A moment is listed twice: list each once.")

    @cached_property
    def moments(self) -> tuple[Moment, ...]:
        """What each name means."""
        return tuple(moment(name) for name in self.names)

    @cached_property
    def plan(self) -> Integers:
        """The moments in the form that the kernels read."""
        return np.array([each[:3] for each in self.moments], dtype=np.int64)

    @property
    def longest_lag(self) -> int:
        """The longest lag of any moment, or 0."""
        return max(each.lag for each in self.moments)

    @property
    def window(self) -> int:
        """The number of values in a rolling window."""
        return max(_SHORTEST_WINDOW, self.longest_lag + 1)

    def check_length(self, length: int, what: str = "A series") -> None:
        """Refuse a series too short to measure, or to resample in blocks."""
        needed = 2 * self.window
        if length < needed:
            raise InputError(
                f"{what} of {length} values is too short for moments with lags up to "
                f"{self.longest_lag}: it needs at least {needed}."
            )

    def of(self, series: Floats) -> Floats:
        """Measure along the last axis: (..., length) gives (..., moments).

        A moment is NaN where it needs spread and there is none, and infinite after an overflow.
        """
        rows = np.asarray(series, dtype=float).reshape(-1, series.shape[-1])
        if self.rolling:
            with np.errstate(all="ignore"):
                measured = np.array([self._windows(row).mean(axis=0) for row in rows])
        else:
            measured = self._of_rows(rows)
        return measured.reshape(*series.shape[:-1], len(self.names))

    def contributions(self, series: Floats) -> Floats:
        """Return each step's influence on each moment, (steps, moments).

        Their long-run covariance over the number of steps is the covariance of the moments.
        """
        if self.rolling:
            return self._windows(series)
        channels = (series, np.abs(series), series**2)
        columns = [
            _influence(each, channels[each.channel], value)
            for each, value in zip(self.moments, self.of(series), strict=True)
        ]
        return np.column_stack(columns)[self.longest_lag :]

    def _windows(self, series: Floats) -> Floats:
        return self._of_rows(sliding_window_view(series, self.window))

    def _of_rows(self, rows: Floats) -> Floats:
        out = np.empty((len(rows), len(self.names)))
        kernels.stored_moments(np.require(rows, float, ["C", "W"]), self.plan, out)
        return out


def _influence(each: Moment, values: Floats, estimate: float) -> Floats:
    centred = values - values.mean()
    if each.statistic == kernels.MEAN:
        return centred
    if each.statistic == kernels.VARIANCE:
        return centred**2 - estimate
    z = centred / values.std()
    if each.statistic == kernels.SKEWNESS:
        return z**3 - 3 * z - 1.5 * estimate * (z**2 - 1) - estimate
    if each.statistic == kernels.KURTOSIS:
        return z**4 - 4 * np.mean(z**3) * z - 2 * estimate * (z**2 - 1) - estimate
    return z * np.roll(z, each.lag) - estimate * z**2
