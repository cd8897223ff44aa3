"""The time of each row, from the columns that give it."""

import re
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from abm_core.arrays import Floats
from abm_core.datafiles import names
from abm_core.datafiles.cells import Cells, Mask, as_text, combined_codes
from abm_core.datafiles.choices import FREQUENCIES, NONE, Choices, UnsettledError
from abm_core.datafiles.dates import Dates, frequency_of, month_number, period_in, read_dates
from abm_core.datafiles.grid import Column
from abm_core.datafiles.kinds import BLANK, DATE, FIGURE, NUMBER, WORD, looks_of
from abm_core.datafiles.numbers import is_missing, read_numbers, rough_numbers
from abm_core.datafiles.numeric_dates import (
    are_whole,
    are_years,
    calendar_dates,
    counted_dates,
    evenly_spaced,
    evident_dates,
)
from abm_core.datafiles.table import Table
from abm_core.datafiles.time_columns import FILE_ORDER, TimeColumns
from abm_core.errors import InputError, quoted

Times = NDArray[Any]  # dates, or numbers of steps
_CLOCK = f"{names.PARTS['hour']}|{names.PARTS['minute']}"


class Timed(NamedTuple):
    """The rows of a table that have a time, at one frequency."""

    table: Table
    times: Times
    notes: list[str]
    frequencies: tuple[str, ...] = ()  # if the table has several


def read_times(table: Table, found: TimeColumns, choices: Choices) -> Timed:
    """Drop the rows that are totals or notes, keep one frequency, and read the times."""
    notes: list[str] = []
    table = _with_times(_filled_down(table, found.used), found, notes)
    first, *finer = map(table.column, found.used)
    if not finer and table.kinds[found.used[0]] == NUMBER and not _mixes_periods(first):
        return Timed(table, _from_numbers(first, table, choices), notes)
    clock = [c for c in finer if names.means(c.name, _CLOCK)]
    column = _as_dates(first, [c for c in finer if not any(c is each for each in clock)])
    if column is None:
        return Timed(table, _ranks([first, *finer]), notes)
    kept, frequencies = _one_frequency(column, choices, notes)
    if not kept.all():
        rows = np.flatnonzero(kept)
        table, column, clock = table.take(rows), column.take(rows), [c.take(rows) for c in clock]
    dates, note = read_dates(column, choices.dates, exact=bool(choices.start or choices.end))
    for part in clock:
        seconds = 60 if names.means(part.name, names.PARTS["minute"]) else 3600
        counts = read_numbers(part, choices.decimal, table.decimal, (NONE,))[0]
        if not (np.abs(counts) <= 2400).all():
            raise InputError(f"Column {quoted(part.name)} has a missing or impossible time.")
        dates = dates + (counts * seconds).astype("timedelta64[s]")
    return Timed(table, dates, [*notes, note] if note else notes, frequencies)


def _filled_down(table: Table, used: list[int]) -> Table:
    """Repeat a year that is written only beside its first month or quarter."""
    if len(used) < 2:
        return table
    year, part = map(table.column, used[:2])
    written = (looks_of(year.cells) > BLANK) | (looks_of(part.cells) == BLANK)
    if written.all():
        return table
    above = np.maximum.accumulate(np.where(written, np.arange(len(written)), 0))
    columns = list(table.columns)
    columns[used[0]] = year._replace(cells=year.cells.take(above))
    return replace(table, columns=columns)


def _with_times(table: Table, found: TimeColumns, notes: list[str]) -> Table:
    """Drop the lines of words between rows, and refuse a value that has no time."""
    column = table.column(found.used[0])
    if table.kinds[found.used[0]] not in (NUMBER, DATE) and len(found.used) > 1:
        return table
    looks = looks_of(column.cells)
    if (timeless := looks < FIGURE).any() and not column.cells.typed:
        timeless &= ~column.cells.by_shape(
            lambda shape: "1" in shape and not names.means(shape, names.SUMMARIES)
        )
    if not timeless.any():
        return table
    if timeless.all():
        raise InputError(f"Column {quoted(column.name)} holds no times: choose another, or none.")
    rows = np.flatnonzero(timeless)
    valued = np.zeros(len(rows), bool)
    for index in set(found.timed) & set(table.of_kind(NUMBER)):
        valued |= looks_of(table.column(index).cells.take(rows)) == FIGURE
    for row in rows[valued]:
        if not names.means(label := as_text(column.cells[row]), names.SUMMARIES):
            what = "so its values have no time" if is_missing(label) else "which is not a time"
            line = column.lines[row]
            raise UnsettledError(
                f"{column.cite(row)}, {what}. Correct it, or leave the line out",
                "rows",
                f"{column.lines[0]}-{line - 1},{line + 1}-{column.lines[-1]}"
                if column.lines[0] < line < column.lines[-1]
                else "the lines to keep",
            )
    if valued.any() or (looks[rows] == WORD).any() or len(found.timed) == len(table.columns):
        first = column.lines[rows[0]]
        notes.append(f"Skipped {len(rows):,} line(s) of totals or with no time, from line {first}.")
    return table.take(np.flatnonzero(~timeless))


def _mixes_periods(column: Column) -> bool:
    """Whether a column of years has some months or quarters too."""
    if column.cells.typed or "1111" not in (shapes := column.cells.shapes_present()):
        return False
    return any(frequency_of(shape) not in ("yearly", "daily") for shape in shapes) and bool(
        (looks_of(column.cells) > FIGURE).any()
    )


def _from_numbers(column: Column, table: Table, choices: Choices) -> Times:
    try:
        values = read_numbers(column, choices.decimal, table.decimal, (NONE,))[0]
    except UnsettledError as error:
        if error.choice == "decimal":
            raise
        problem = f"{error.problem.partition(', which')[0]}, which is not a time like the others"
        problem += ". Correct it, or take the rows in the file's order"
        raise UnsettledError(problem, "time", NONE, FILE_ORDER) from None
    name = names.as_written(column.name)
    dates: Dates | None
    if names.means(name, names.DATES):
        dates = calendar_dates(values)
        dates = counted_dates(values) if dates is None else dates
    elif names.means(name, names.TIMES):
        # Steps may pass through the years' range, but do not jump from 199012 to 199101.
        spelt = not evenly_spaced(np.unique(values[:5000])) and values.max() < 1e8
        spelt = spelt and not (are_years(values) and are_whole(values))
        dates = evident_dates(values) if spelt else None
    else:
        dates = evident_dates(values)
    return values if dates is None else dates


def _as_dates(first: Column, finer: list[Column]) -> Column | None:
    """Write a date that is spread over several columns in one. None if they are no date."""
    if not finer:
        return first
    if (looks_of(first.cells) > FIGURE).any():
        if len(finer) > 1 or not re.match(r"\d\d?:\d\d", as_text(finer[0].cells[0])):
            return None
        joined = pc.binary_join_element_wise(first.cells.text, finer[0].cells.text, " ")
        return first._replace(cells=Cells(joined))
    if not are_years(rough_numbers(first.cells)):
        return None
    codes = combined_codes([each.cells.codes for each in (first, *finer)])
    firsts = np.unique(codes, return_index=True)[1]
    parts = [list(map(as_text, each.cells.take(firsts))) for each in (first, *finer)]
    unit = next((p for p, words in names.PARTS.items() if names.means(finer[0].name, words)), "")
    if unit in ("", "period") and all(map(str.isdecimal, parts[1])):
        most = max(map(int, parts[1]))
        unit = "month" if most == 12 or len(finer) > 1 else "quarter" if most == 4 else ""
    texts = [_date_text(unit, *each) for each in zip(*parts, strict=True)]
    return None if None in texts else first._replace(cells=Cells.of(texts).take(codes))


def _date_text(unit: str, year: str, part: str, day: str = "", *finer: str) -> str | None:
    if finer or (day and unit != "month") or not year.isdecimal():
        return None
    # The BLS writes a year's average as its thirteenth month, or its fifth quarter.
    if re.fullmatch("M13|Q05|S03|A01|annual|year", part, re.IGNORECASE):
        return year
    if coded := re.fullmatch(r"([MQSHW])(\d\d?)", part, re.IGNORECASE):
        return None if day else f"{year}{coded[1]}{int(coded[2])}"
    if not day and (period := period_in(part)):
        return year + period
    if month := month_number(part) or (unit == "month" and part):
        return "-".join(filter(None, (year, str(month), day)))
    if not part.isdecimal() or len(part) > 3 or (unit == "week" and not 0 < int(part) < 53):
        return None
    if unit == "day":
        return str(date(int(year), 1, 1) + timedelta(int(part) - 1))
    letter = {"quarter": "Q", "half": "H", "week": "W"}.get(unit)
    return letter and f"{year}{letter}{int(part)}"


def _ranks(columns: list[Column]) -> Floats:
    """Count steps through several columns: numbers by size, and words as they first come."""
    keys = []
    for column in columns:
        numbers = rough_numbers(column.cells)
        if (looks_of(column.cells) > FIGURE).all():
            numbers = read_dates(column, "", exact=False)[0].astype(float)
        keys.append(numbers if np.isfinite(numbers).all() else column.cells.codes)
    return np.unique(np.column_stack(keys), axis=0, return_inverse=True)[1].ravel().astype(float)


def _one_frequency(
    column: Column, choices: Choices, notes: list[str]
) -> tuple[Mask, tuple[str, ...]]:
    """Where years or quarters stand among months, keep the rows of one kind."""
    cells, every = column.cells, np.ones(len(column.lines), bool)
    shown = set() if cells.dated else set(map(frequency_of, cells.shapes_present()))
    present = tuple(each for each in FREQUENCIES if each in shown)
    if len(present) < 2:
        if choices.frequency and present and choices.frequency not in present:
            raise InputError(f"No time is {choices.frequency}: all are written as {present[0]}.")
        return every, ()
    ranks = cells.by_shape(lambda shape: FREQUENCIES.index(frequency_of(shape)), int)
    rows = {each: ranks == FREQUENCIES.index(each) for each in present}
    chosen = choices.frequency or present[0]
    if chosen not in present:
        raise InputError(f"No time is {chosen}: choose from {', '.join(present)}.")
    counts = {each: int(own.sum()) for each, own in rows.items()}
    if not choices.frequency and not _others_sum_up(column, rows, counts):
        odd = int(np.argmax(rows[min(counts, key=counts.__getitem__)]))
        problem = f"{column.cite(odd)}, a time of another frequency than the rest"
        answers = {each: f"The {count:,} {each} rows" for each, count in counts.items()}
        raise UnsettledError(problem, "frequency", " or ".join(present), answers)
    others = " and ".join(f"{count:,} {each}" for each, count in counts.items() if each != chosen)
    notes.append(f"Using the {chosen} rows. Left out {others} row(s).")
    return rows[chosen], present


def _others_sum_up(column: Column, rows: dict[str, Mask], counts: dict[str, int]) -> bool:
    """Whether the coarser rows cover the years of the finest, as totals or averages do."""
    fine, *coarse = rows
    if max(counts, key=counts.__getitem__) != fine or fine == "daily":
        return False
    years = {}
    for each, own in rows.items():
        cells = column.cells.take(np.flatnonzero(own)).distinct()[0]
        years[each] = set(re.findall(r"\d{4}", " ".join(map(as_text, cells))))
    # The first year and the last may be incomplete.
    least = max(1, len(years[fine]) - 2)
    return all(len(years[each] & years[fine]) >= least for each in coarse)
