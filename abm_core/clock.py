"""When each observation was made, and which step of a simulation that is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm_core.arrays import Floats, Integers
from abm_core.errors import InputError, quoted
from abm_core.limits import MAX_LENGTH

_DAY = 86_400  # seconds
_TOLERANCE = 1e-3  # of a step, since times are written with few digits
_SPANS = (("day", _DAY), ("hour", 3_600), ("minute", 60), ("second", 1))


class Schedule(NamedTuple):
    """The step of each observation, and how long a step is, in words."""

    steps: Integers
    step_length: str


@dataclass(frozen=True, eq=False)
class Clock:
    """The times of a data set's rows, which rise within each of its units.

    Attributes:
        times: (rows,) numbers as they were written, or seconds since 1970 if `dated`.
        origins: for each unit, the time of step 0. That is its first row's, even if that row had
            no value and was dropped.
    """

    times: Floats
    origins: tuple[float, ...]
    dated: bool = False

    @classmethod
    def of(cls, times: Any, origins: Any) -> "Clock":
        """Take arrays of dates, or of numbers."""
        dated = np.asarray(times).dtype.kind == "M"
        return cls(_numbers(times), tuple(_numbers(origins).tolist()), dated)

    @classmethod
    def counting(cls, sizes: Sequence[int]) -> "Clock":
        """Number the rows of each unit from 0."""
        times = np.concatenate([np.arange(size, dtype=float) for size in sizes])
        return cls(times, (0.0,) * len(sizes))

    def elapsed(self, sizes: Sequence[int]) -> Floats:
        """(rows,) the time since each row's origin, for units of these numbers of rows."""
        return self.times - np.repeat(self.origins, sizes)

    def in_words(self, time: float) -> str:
        """Write one of its times."""
        if not self.dated:
            return f"{time:.10g}"
        return str(np.datetime64(round(time), "s")).removesuffix("T00:00:00")

    def schedule(self, sizes: Sequence[int], time_step: float | str | None = None) -> Schedule:
        """Turn times into steps.

        Whole numbers count steps, and other times count in their smallest gap. `time_step` says
        otherwise: a number in the times' own units, or for dates days, or text such as "6h".

        Raises:
            InputError: if an observation falls between two steps.
        """
        elapsed = self.elapsed(sizes)
        if time_step is not None:
            step = self._length_of(time_step)
        elif not self.dated:
            step = _smallest_gap(elapsed) if (elapsed % 1).any() else 1.0
        elif (months := self._months(sizes)) is not None:
            every = _common_gap(months)
            return Schedule(months // every, _counted(every, "month"))
        else:
            step = float(_common_gap(np.round(elapsed).astype(np.int64)))
        words = _span_in_words(step) if self.dated else f"{step:.10g}"
        exact = elapsed / step
        for row in np.flatnonzero(np.abs(exact - np.round(exact)) > _TOLERANCE)[:1]:
            raise InputError(
                f"The observation at {self.in_words(self.times[row])} falls between two steps of "
                f"{words}: give time_step, the time that one step of the model stands for."
            )
        if exact.max() >= MAX_LENGTH:
            raise InputError(
                f"These times span {exact.max():,.0f} steps of {words}, past the limit of "
                f"{MAX_LENGTH:,}: give time_step, the time that one step of the model stands for."
            )
        return Schedule(np.round(exact).astype(np.int64), words)

    def _months(self, sizes: Sequence[int]) -> Integers | None:
        """Months since each origin, if the dates are monthly. Their gaps in days are uneven."""
        seconds = np.append(self.times, self.origins).round().astype(np.int64)
        dates = pd.DatetimeIndex(seconds.astype("datetime64[s]"))
        months = np.asarray(12 * dates.year + dates.month, dtype=np.int64)
        rows = len(self.times)
        since = months[:rows] - np.repeat(months[rows:], sizes)
        # The first or last trading day wanders by a few days, and so does the end of a month.
        alike = np.ptp(dates.day) <= 3 or (dates.days_in_month - dates.day).max() <= 3
        one_a_month = np.count_nonzero(np.diff(since) == 0) <= len(sizes) - 1
        return since if alike and one_a_month and since.any() else None

    def _length_of(self, time_step: float | str) -> float:
        try:
            length = float(time_step) * (_DAY if self.dated else 1)
        except (TypeError, ValueError):
            try:
                length = pd.Timedelta(time_step).total_seconds() if self.dated else np.nan
            except (TypeError, ValueError):
                length = np.nan
        if not 0 < length < np.inf:
            such = "a number of days, or text such as '6h'" if self.dated else "a number above 0"
            raise InputError(f"The time step must be {such}, not {quoted(time_step)}.")
        return length


def _numbers(times: Any) -> Floats:
    array = np.asarray(times)
    if array.dtype.kind == "M":
        return array.astype("datetime64[ms]").astype(np.int64) / 1000
    return array.astype(float)


def _smallest_gap(elapsed: Floats) -> float:
    """Measured over the whole span, so that its rounding does not add up."""
    gap = float(np.diff(np.union1d(elapsed.round(9), [0])).min())
    return float(elapsed.max() / round(elapsed.max() / gap))


def _common_gap(elapsed: Integers) -> int:
    """The smallest gap or, if others are no multiples of it, the longest step that fits all."""
    return max(1, int(np.gcd.reduce(elapsed)))


def _span_in_words(seconds: float) -> str:
    whole = ((noun, seconds / size) for noun, size in _SPANS if seconds % size == 0)
    noun, count = next(whole, ("second", seconds))
    return _counted(count, noun)


def _counted(count: float, noun: str) -> str:
    return f"{count:g} {noun}{'' if count == 1 else 's'}"
