"""Dates that are written as numbers, and numbers that only count."""

import numpy as np

from abm_core.arrays import Floats
from abm_core.datafiles.cells import Mask
from abm_core.datafiles.dates import Dates

_FIRST_YEAR, _LAST_YEAR = 1500, 2200
_DAY = 86_400  # seconds
# The range of each count of days, and its value at the start of 1970: Excel's, then MATLAB's.
_SERIALS = ((10_000, 70_000, 25_569), (650_000, 770_000, 719_529))


def are_years(values: Floats) -> bool:
    """Whether numbers all lie where years do."""
    return len(values) > 0 and bool(values.min() >= _FIRST_YEAR and values.max() < _LAST_YEAR)


def are_whole(values: Floats) -> bool:
    """Whether no number has a fraction, or is missing."""
    return bool((values == np.floor(values)).all())


def one_way(values: Floats) -> bool:
    """Whether numbers only rise, or only fall."""
    return bool((values[1:] > values[:-1]).all() or (values[1:] < values[:-1]).all())


def evenly_spaced(values: Floats) -> bool:
    """Whether three numbers or more go up, or down, by one step."""
    if len(values) < 3 or not one_way(values):
        return False
    with np.errstate(all="ignore"):
        gaps = np.diff(values)
        return bool(np.ptp(gaps) <= 1e-3 * abs(gaps[0]))


def calendar_dates(values: Floats) -> Dates | None:
    """Read numbers that spell a date: 20240131, 202401, 2024, 2024.01, or 2024.25 for a quarter."""
    if are_years(values):
        return _from_years(values)
    if not are_whole(values):
        return None
    if are_years(values / 100):
        return dates_of(values // 100, values % 100)
    if are_years(values / 10_000):
        return dates_of(values // 10_000, values // 100 % 100, values % 100)
    return None


def counted_dates(values: Floats) -> Dates | None:
    """Read Unix time in seconds or finer, or Excel's or MATLAB's count of days."""
    low, high = values.min(), values.max()
    for first, last, start in _SERIALS:
        if first <= low and high < last:
            return _since_1970(((values - start) * _DAY).round(3))
    for per_second in (1, 1e3, 1e6, 1e9):
        # Daily times may be from before 1973, and their zeros then show the unit.
        daily = not (values % (_DAY * per_second)).any() and max(high, -low) > 1e7 * per_second
        if (daily or low >= 1e8 * per_second) and max(high, -low) < 1e10 * per_second:
            return _since_1970(values / per_second)
    return None


def evident_dates(values: Floats) -> Dates | None:
    """Read numbers as dates if, whatever their heading, they could hardly be anything else."""
    if len(values) < 3 or not np.isfinite(values).all() or np.abs(values).max() > 1e19:
        return None
    ordered = np.unique(values)
    gaps, moves = np.diff(ordered), np.sign(np.diff(values))
    if len(ordered) < 3 or abs(moves.sum()) < 0.6 * np.abs(moves).sum():
        return None
    if (dates := calendar_dates(values)) is not None:
        steps = np.diff(np.unique(dates).astype("datetime64[M]").astype(int))
        regular = np.mean(steps == np.median(steps)) >= 0.8
        return dates if regular or not are_years(values) else None
    if np.abs(ordered).max() < 1e8 or (dates := counted_dates(values)) is None:
        return None
    # A population may lie where Unix time does, but it does not grow by the minute.
    seconds = np.diff(np.unique(dates)) / np.timedelta64(1, "s")
    regular = np.mean(gaps == np.median(gaps)) >= 0.5 or not (seconds % 60).any()
    return dates if regular or (np.median(seconds) < 3600 and one_way(ordered)) else None


def dates_of(years: Floats, months: Floats, days: Floats | None = None) -> Dates | None:
    """Put dates together, unless some do not exist."""
    if not (are_years(years) and are_whole(years) and _within(months, 12).all()):
        return None
    starts = ((years - 1970) * 12 + months - 1).astype(np.int64).astype("datetime64[M]")
    if days is None:
        return starts.astype("datetime64[us]")
    if not _within(days, 31).all():
        return None
    dates = starts.astype("datetime64[D]") + (days - 1).astype("timedelta64[D]")
    return dates.astype("datetime64[us]") if (dates.astype(starts.dtype) == starts).all() else None


def _within(counts: Floats, most: int) -> Mask:
    return (counts >= 1) & (counts <= most) & (counts == np.floor(counts))


def _from_years(values: Floats) -> Dates | None:
    years = np.floor(values)
    parts = values - years
    if not parts.any():
        return dates_of(years, np.ones_like(years))
    # Shiller's 1950.01 is January and 1950.1 October; elsewhere 1950.1 to 1950.4 are quarters.
    for scale, most, months in ((10, 4, 3), (100, 12, 1)):
        counts = (parts * scale).round()
        if np.abs(parts * scale - counts).max() < 0.02 and _within(counts, most).all():
            return dates_of(years, (counts - 1) * months + 1)
    for shift in (0, 0.5):  # a month's start, or its middle
        counts = (parts * 12 - shift).round()
        if np.abs(parts * 12 - shift - counts).max() < 0.07:
            dates = dates_of(years, counts + 1)
            if dates is not None and len(np.unique(dates)) == len(np.unique(values)):
                return dates
    return None


def _since_1970(seconds: Floats) -> Dates:
    return (seconds * 1e6).round().astype(np.int64).astype("datetime64[us]")
