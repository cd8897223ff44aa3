"""Which columns of a table give its times."""

import re
from typing import NamedTuple

import numpy as np

from abm_core.datafiles import names
from abm_core.datafiles.cells import as_text
from abm_core.datafiles.choices import NONE, Choices, UnsettledError
from abm_core.datafiles.dates import period_in
from abm_core.datafiles.kinds import DATE, EMPTY, NUMBER, TEXT
from abm_core.datafiles.numbers import rough_numbers
from abm_core.datafiles.numeric_dates import (
    are_whole,
    are_years,
    evenly_spaced,
    evident_dates,
    one_way,
)
from abm_core.datafiles.table import Table
from abm_core.datafiles.untimed import refuse_backwards, refuse_restarts
from abm_core.errors import InputError, quoted

_MOST_TRIED = 8  # columns, from the left
_STEPS = "steps?|ticks?"
FILE_ORDER = {NONE: "Keep the file's order"}


class TimeColumns(NamedTuple):
    """The columns that together give the time, the coarsest first, and those that they time."""

    used: list[int]
    timed: range


def find_times(table: Table, choices: Choices, wanted: list[int]) -> TimeColumns:
    """Find the time of the `wanted` columns, or with none of the first."""
    every = range(len(table.columns))
    untimed = choices.time == (NONE,) and NONE not in table.names
    if choices.time and not untimed:
        return TimeColumns(table.find(choices.time), every)
    aside = [*wanted, *(table.find([choices.by]) if choices.by not in ("", NONE) else [])]
    used = [] if untimed else _dated(table, aside) or _numbered(table, aside)
    if not used and not choices.direction:
        refuse_backwards(table, aside)
    if not used and not untimed and not choices.by:
        refuse_restarts(table, aside)
    beside = _side_by_side(table, used[0], wanted) if len(used) == 1 else None
    return beside or TimeColumns(used, every)


def _varies(table: Table, index: int) -> bool:
    cells = table.column(index).cells
    return cells[0] != cells[len(cells) - 1] or bool(cells.codes.any())


def _dated(table: Table, aside: list[int]) -> list[int]:
    dated = [index for index in table.of_kind(DATE) if index not in aside]
    if not dated:
        return []
    firsts = [as_text(column.cells[0]) for column in table.columns]
    clocks = [i for i, cell in enumerate(firsts) if re.match(r"\d\d?:\d\d", cell)][:1]
    hours = table.named(names.PARTS["hour"])[:1]
    finer = clocks or hours + table.named(names.PARTS["minute"])[: len(hours)]
    finer = [index for index in finer if index not in aside]
    named = table.named(names.TIMES)
    for index in sorted(dated, key=lambda index: index not in named):
        if finer or _varies(table, index):
            # A date that few rows have, such as a dividend's, is not their time.
            cells = table.sample(index).text.to_pylist()
            blank = cells.count("")
            if index in (0, *named) or blank < len(cells) / 2:
                return [index, *finer]
    return []


def _numbered(table: Table, aside: list[int]) -> list[int]:
    numeric = table.of_kind(NUMBER)
    if len(numeric) < 2:
        return []
    if (years := [i for i in table.named(names.YEARS) if i not in aside][:1]) and (
        parts := _parts(table, aside)
    ):
        return years + parts
    for pattern in (_STEPS, names.DATES, names.TIMES):
        for index in table.named(pattern):
            if index in aside or table.kinds[index] != NUMBER:
                continue
            _refuse_last_steps(table, index)
            if _varies(table, index) and _may_be_time(table, index):
                return [index]
    if numeric[0] not in aside and (spread := _unnamed_parts(table, numeric[0])):
        return spread
    for index in numeric[:_MOST_TRIED]:
        values = rough_numbers(table.sample(index))
        steady = len(values) > 4 and one_way(values)
        leads = index == numeric[0] or (index == numeric[1] and names.unnamed(table.names[0]))
        hinted = re.search("date|year|yyyy|time", table.names[index], re.IGNORECASE)
        if index not in aside and (leads or hinted or steady) and evident_dates(values) is not None:
            return [index]
    first = numeric[0]
    if first not in aside and names.unnamed(table.names[first]) and not table.header:
        values = rough_numbers(table.column(first).cells)
        if evenly_spaced(values) and values[0] < values[-1] and first == 0:
            return [first]
    return []


def _parts(table: Table, aside: list[int]) -> list[int]:
    """The columns that divide a year, without those that the others make needless."""
    found = {
        part: index
        for part, pattern in names.PARTS.items()
        for index in [each for each in table.named(pattern) if each not in aside][:1]
        if table.kinds[index] != EMPTY
    }
    order = ("month", "week", "quarter", "half", "period", "day")
    if (first := next((part for part in order if part in found), None)) is None:
        return []
    finer = ("day", "hour", "minute") if first != "day" else ("hour", "minute")
    chain = [first]
    for part in finer:
        if part not in found:
            break
        chain.append(part)
    return [found[part] for part in chain]


def _may_be_time(table: Table, index: int) -> bool:
    """Whether numbers mostly move one way, or are whole: a column named time may be durations."""
    values = rough_numbers(table.sample(index))
    values = values[np.isfinite(values)]
    moves = np.sign(np.diff(values))
    return are_whole(values) or bool(abs(moves.sum()) >= 0.6 * np.abs(moves).sum())


def _unnamed_parts(table: Table, first: int) -> list[int]:
    """A column of years that repeat, and the months, days and hours that count through them."""
    if first + 2 >= len(table.columns):
        return []
    years = rough_numbers(table.sample(first))
    known = years[np.isfinite(years)]
    if not (are_years(known) and are_whole(known)) or len(np.unique(known)) > 0.8 * len(years):
        return []
    after = table.sample(first + 1)
    if table.kinds[first + 1] == TEXT:
        worded = [bool(period_in(as_text(cell))) for cell in after]
        return [first, first + 1] if np.mean(worded) > 0.8 else []
    clock, used = years, [first]
    later = range(first + 1, len(table.columns) - 1)
    for index, most in zip(later, (366, 31, 24, 59), strict=False):
        part = rough_numbers(table.sample(index))
        if not are_whole(part) or part.min() < 0 or part.max() > most:
            break
        clock, used = clock * 400 + part, [*used, index]
        if one_way(clock):
            return used
    return []


def _refuse_last_steps(table: Table, index: int) -> None:
    """Ask if only each run's last step was saved."""
    column = table.column(index)
    if not names.means(column.name, _STEPS) or len(table) < 2:
        return
    runs = [table.column(each).cells for each in table.named("run( ?(number|id))?")]
    if not _varies(table, index):
        problem = f"Every row is at {column.name} {as_text(column.cells[0])}"
    elif any(cells.codes.max() + 1 == len(table) for cells in runs):
        problem = "Every row is of another run"
    else:
        return
    raise UnsettledError(
        f"{problem}, so the rows are agents or runs, not times. Save every step, or read them "
        "as a sample",
        "time",
        NONE,
        {NONE: "Read them as a sample"},
    )


def _side_by_side(table: Table, first: int, wanted: list[int]) -> TimeColumns | None:
    """Where several tables stand side by side, each with its own times, take the wanted one."""
    kind, title = table.kinds[first], names.as_written(table.names[first])
    starts = [first]
    for index in range(first + 1, len(table.columns)):
        name = names.as_written(table.names[index])
        twin = name == title or (names.unnamed(name) and table.kinds[index - 1] == EMPTY)
        timely = table.kinds[index] == DATE or names.means(name, names.TIMES)
        apart = table.kinds[index - 1] == EMPTY and timely and _varies(table, index)
        between, after = table.kinds[starts[-1] + 1 : index], table.kinds[index + 1 :]
        if NUMBER not in between or NUMBER not in after:
            continue
        if table.kinds[index] in (kind, DATE) and (twin or apart):
            starts.append(index)
        elif table.kinds[index] == DATE and wanted and index < min(wanted):
            _refuse_two_dates(table, starts[-1], index)
    if len(starts) == 1:
        return None
    ends = [*starts[1:], len(table.columns)]
    spans = [range(*each) for each in zip(starts, ends, strict=True)]
    own = [span for span in spans if any(index in span for index in wanted)] or spans[:1]
    if any(not _same(table, own[0].start, span.start) for span in own[1:]):
        raise InputError("Those columns have different times: choose from one table.")
    alike = all(_same(table, first, start) for start in starts)
    if not wanted and not alike:
        titles = [table.names[index] for index in table.of_kind(NUMBER) if index not in starts]
        values, answers = " or ".join(map(quoted, titles[:6])), {name: name for name in titles}
        problem = f"{len(starts)} tables stand side by side, each with its own times"
        raise UnsettledError(problem, "column", values, answers)
    return TimeColumns([own[0].start], range(len(table.columns)) if alike else own[0])


def _same(table: Table, one: int, other: int) -> bool:
    return table.column(one).cells.text.equals(table.column(other).cells.text)


def _refuse_two_dates(table: Table, one: int, other: int) -> None:
    if _varies(table, other) and not _same(table, one, other):
        both = [table.names[one], table.names[other]]
        values = " or ".join(map(quoted, both))
        answers = {name: name for name in both}
        raise UnsettledError("Two columns of dates may be the time", "time", values, answers)
