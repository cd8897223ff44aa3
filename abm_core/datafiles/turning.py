"""Tables in which time does not run down: along the header, or through a grid of years."""

import re
from dataclasses import replace

import numpy as np

from abm_core.datafiles import names
from abm_core.datafiles.cells import Cells, as_text
from abm_core.datafiles.choices import DIRECTIONS, Choices, UnsettledError
from abm_core.datafiles.dates import month_number, period_in, year_in
from abm_core.datafiles.grid import CellGrid, Column, Row, check_shape
from abm_core.datafiles.headers import aliases_of, distinct_names
from abm_core.datafiles.kinds import DATE, EMPTY, NUMBER, TEXT, column_kind, looks_of
from abm_core.datafiles.numbers import parse_number, rough_numbers
from abm_core.datafiles.numeric_dates import are_whole, are_years, evenly_spaced, evident_dates
from abm_core.datafiles.survey import time_places
from abm_core.datafiles.table import Table
from abm_core.errors import InputError, quoted

_STEM_AND_TIME = re.compile(r"(\D+)(\d+(?:[-._qQmM]\d\d?){0,2})(\D*)", re.ASCII)


def turned(
    table: Table, choices: Choices, header: CellGrid | None, *, timed: bool = False
) -> Table:
    """Return a table with a row for each time. `timed` says that its header holds the times."""
    direction = choices.direction
    if header is None:  # a typed format's names are all the header that it has
        heading = Row(0, list(map(names.as_written, table.names)))
        timed = len(time_places(heading)) >= 3 and DATE not in table.kinds
        timed = timed and not set(table.named(names.TIMES)) & set(table.of_kind(NUMBER))
    else:
        heading = header.row(len(header) - 1) if len(header) else Row(0, [])
    timed = timed or (len(time_places(heading)) > 1 and _months_run_down(table))
    if direction in ("across", "back") or (not direction and (timed or _is_one_row(table))):
        table = _across(table, heading)
    elif not direction and not choices.columns and not choices.time:
        _refuse_doubtful(table)
        _refuse_numbered(table)
    if direction == "grid":
        return _row_by_row(table, _periods(table))
    # To name one month's column is to ask for that month alone.
    asked = any(name in table.names for name in choices.columns)
    if direction in ("", "across") and not asked and (periods := _periods(table)):
        return _row_by_row(table, periods)
    return table


def _months_run_down(table: Table) -> bool:
    labels = table.column(0).cells.take(slice(12))
    return len({period_in(as_text(label)) for label in labels} - {""}) >= 4


def _nameless(table: Table, columns: list[int]) -> bool:
    return all(re.fullmatch(r"(column |[VXvx])?\d+", table.names[index]) for index in columns)


def _is_one_row(table: Table) -> bool:
    numeric = table.of_kind(NUMBER)
    unnamed = all(names.unnamed(table.names[index]) for index in numeric)
    return len(table) == 1 and len(numeric) > 1 and unnamed and DATE not in table.kinds


def _refuse_doubtful(table: Table) -> None:
    """Ask about columns without names, if they may be times rather than series."""
    numeric = table.of_kind(NUMBER)
    if DATE in table.kinds or len(numeric) < 5 or not _nameless(table, numeric[1:]):
        return
    first = rough_numbers(table.column(numeric[0]).cells)
    timed = names.means(table.names[numeric[0]], names.TIMES)
    # Rows that have names, where the columns have none, are likely to be the series.
    wide = len(numeric) > len(table) or (table.kinds[0] == TEXT and not table.header)
    if len(numeric) in (5, 13, 14) and are_years(first) and are_whole(first):
        if not _periods(table):
            problem = "Each row starts with a year, so its cells may be months or quarters"
            raise _which_way(problem, "grid", "down")
    elif wide and not timed and evident_dates(first) is None:
        problem = f"The table has {len(table):,} rows and {len(numeric):,} columns, so time"
        raise _which_way(f"{problem} may run either way", "across", "down")


def _numbered(table: Table) -> dict[int, str]:
    """The columns whose names are one word and a time, as gdp2015 or t3, each with its time."""
    stems: dict[tuple[str, str], dict[int, str]] = {}
    for index in sorted(table.of_kind(NUMBER) + table.of_kind(EMPTY)):
        if match := _STEM_AND_TIME.fullmatch(table.names[index]):
            stem, time, end = match.groups()
            if year_in(time[:4]) or names.means(stem, f"{names.TIMES}|wave"):
                stems.setdefault((stem, end), {})[index] = re.sub("[._]", "-", time)
    return next((times for times in stems.values() if len(times) >= 3), {})


def _refuse_numbered(table: Table) -> None:
    if DATE in table.kinds or table.named(names.TIMES) or not (times := _numbered(table)):
        return
    first, *_, last = (quoted(table.names[index]) for index in times)
    raise _which_way(f"The columns {first} to {last} may be times of each row", "across", "down")


def _which_way(problem: str, *ways: str) -> UnsettledError:
    return UnsettledError(problem, "direction", " or ".join(ways), {w: DIRECTIONS[w] for w in ways})


def _across(table: Table, heading: Row) -> Table:
    """Make a column of each row, named by the labels at its left."""
    places, numbered = time_places(heading), _numbered(table)
    if len(places) < 2 and numbered:
        places = list(numbered)
        heading = Row(heading.line, [numbered.get(i, "") for i in range(len(table.columns))])
    if not (timed := len(places) > 1):
        keys = table.named(f"{names.COUNTERS}|{names.RUNS}|.* (id|code)")
        places = [i for i, k in enumerate(table.kinds) if k in (NUMBER, DATE) and i not in keys]
        if places and heading.cells and heading.at(places[0]) == "":
            places = places[1:]  # row numbers
    if not places:
        raise InputError("The table has no numbers to read across: choose another direction.")
    past = [i for i in table.of_kind(NUMBER) if i > places[-1] and names.unnamed(table.names[i])]
    if timed and len(past) > 1:
        problem = f"The rows have values past the last time on line {heading.line}"
        raise UnsettledError(problem, "header", "the line of times, or none", {"none": "No header"})
    check_shape(len(places), len(table), len(places) * len(table))
    labels = [[as_text(cell) for cell in table.column(i).cells] for i in range(places[0])]
    stacked = _stacked([table.column(place) for place in places])
    titles = _row_names(labels, table)
    columns = [
        stacked.take(np.arange(row, len(stacked.lines), len(table)))._replace(name=title)
        for row, title in enumerate(titles)
    ]
    cells = [heading.at(place) for place in places]
    counted = all(map(parse_number, cells)) and evenly_spaced(rough_numbers(Cells.of(cells)))
    if timed or counted:
        label = as_text(heading.at(0))
        title = label if names.means(label, names.TIMES) else "date" if timed else "step"
        lines = np.full(len(places), heading.line)
        columns.insert(0, Column(title, Cells.of(cells), lines, columns[0].places))
    first = len(columns) - len(titles)
    aliases = aliases_of([[]] * first + list(zip(*labels, strict=True)))
    note = f"Time runs across, and each row is a series.{_unused(table, places, places[0])}"
    return _with_columns(replace(table, aliases=aliases), columns, note)


def _row_names(labels: list[list[str]], table: Table) -> list[str]:
    """The first label that tells the rows apart, or else those that help to. Words come first."""
    lines = table.column(0).lines
    words = [each for index, each in enumerate(labels) if table.kinds[index] != NUMBER]
    words.sort(key=lambda each: "" in each)
    chosen = next(([each] for each in words if len(set(each) - {""}) == len(table)), [])
    for each in [] if chosen else words or labels:
        if len(set(zip(*chosen, each, strict=True))) > max(1, len(set(zip(*chosen, strict=True)))):
            chosen.append(each)
    found = [" ".join(filter(None, parts)) for parts in zip(*chosen, strict=True)]
    found = found or [""] * len(table)
    return distinct_names([name or f"line {n}" for name, n in zip(found, lines, strict=True)])


def _year_column(table: Table) -> int | None:
    for index in [*table.named(names.YEARS), *table.of_kind(NUMBER)[:1]]:
        values = rough_numbers(table.column(index).cells)
        if not (are_years(values) and are_whole(values)):
            continue
        # Prices may lie among the years, but do not go by ones.
        counts = len(values) > 1 and np.mean(np.abs(np.diff(values)) <= 1) > 0.6
        if counts or names.means(table.names[index], names.TIMES):
            return index
    return None


def _periods(table: Table) -> dict[int, str]:
    """The columns that are the months or quarters of a year, each with how to write it."""
    for pattern, unit, full in ((r"q(?:tr|uarter)? ?0?([1-4])", "Q", 4), (r"m?(\d\d?)", "M", 12)):
        counts = {}
        for index, name in enumerate(table.names):
            match = re.fullmatch(pattern, names.plain(name))
            count = int(match[1]) if match else month_number(name) if unit == "M" else None
            if count and count <= full and table.kinds[index] in (NUMBER, EMPTY):
                counts[index] = count
        found = list(counts.values())
        worded = len(found) >= 3 and all(month_number(table.names[index]) for index in counts)
        if not (worded or sorted(found) == list(range(1, full + 1))):
            continue
        if sorted(set(found)) not in (found, found[::-1]) or _year_column(table) is None:
            return {}
        return {index: f"{unit}{count:0{1 + (unit == 'M')}}" for index, count in counts.items()}
    return {}


def refuse_months(table: Table, index: int) -> None:
    """Ask before one month's column is taken for the series."""
    months = [each for each, name in enumerate(table.names) if period_in(names.as_written(name))]
    if len(months) >= (3 if index in months else 12):
        raise UnsettledError(
            f"The columns are parts of a year, so {quoted(table.names[index])} alone is hardly "
            "the series. Choose a column, or say how time runs",
            "direction",
            "grid for one series, or across for one in each row",
            {way: DIRECTIONS[way] for way in ("grid", "across")},
        )


def _row_by_row(table: Table, periods: dict[int, str]) -> Table:
    """Make one series of a grid. Without `periods`, its cells only have their order."""
    year = _year_column(table)
    months = [index for index, name in enumerate(table.names) if month_number(name)]
    keys = [year, *table.named(f"{names.TIMES}|{names.COUNTERS}")]
    places = list(periods) or months or [i for i in table.of_kind(NUMBER) if i not in keys]
    if not places:
        raise InputError("The table has no numbers to read row by row: choose another direction.")
    if not periods and not months and year is not None and len(places) in (4, 12, 13):
        unit = "Q{}" if len(places) == 4 else "M{:02}"
        periods = {place: unit.format(n) for n, place in enumerate(places[:12], 1)}
        places = list(periods)
    rows = np.repeat(np.arange(len(table)), len(places))
    order = rows + len(table) * np.tile(np.arange(len(places)), len(table))
    columns = [_stacked([table.column(p) for p in places]).take(order)._replace(name="value")]
    if periods and year is not None:
        years = rough_numbers(table.column(year).cells)
        dates = Cells.of(f"{each:.0f}{period}" for each in years for period in periods.values())
        columns.insert(0, table.column(year).take(rows)._replace(name="date", cells=dates))
        labels = range(places[0] if year < places[0] else 0)
        units = [i for i in labels if i != year and table.kinds[i] in (TEXT, NUMBER)]
        columns += [table.column(index).take(rows) for index in units]
    note = f"The grid is read row by row, as one series.{_unused(table, places, places[0])}"
    return _with_columns(replace(table, aliases={}), columns, note)


def _stacked(columns: list[Column]) -> Column:
    cells = Cells.joined([column.cells for column in columns])
    if not cells.typed:
        cells.shapes_present()  # once, rather than for each part that is taken
    lines = np.concatenate([column.lines for column in columns])
    return Column("", cells, lines, np.concatenate([column.places for column in columns]))


def _unused(table: Table, places: list[int], first: int) -> str:
    left = [quoted(table.names[i]) for i in table.of_kind(NUMBER) if i > first and i not in places]
    return f" Left out the column(s) {', '.join(left[:6])}." if left else ""


def _with_columns(table: Table, columns: list[Column], note: str) -> Table:
    kinds = [column_kind(looks_of(column.cells)) for column in columns]
    titles = distinct_names([column.name for column in columns])
    columns = [column._replace(name=title) for column, title in zip(columns, titles, strict=True)]
    return replace(table, columns=columns, kinds=kinds, notes=(*table.notes, note))
