"""Put a table's rows in time order: one run, within a range, oldest first."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm_core.datafiles import names
from abm_core.datafiles.choices import Choices
from abm_core.datafiles.dates import from_numbers, month_number, parse_date, read_dates
from abm_core.datafiles.grid import Column, as_text
from abm_core.datafiles.numbers import is_missing, parse_number, read_numbers
from abm_core.datafiles.table import DATE, NUMBER, TEXT, Table
from abm_core.errors import InputError, finite_number, known_name, quoted

ALL_RUNS = "all"
Times = NDArray[Any]  # dates, or numbers of steps


@dataclass(frozen=True)
class Timeline:
    """The rows of one run in order, and the columns that were used to find them.

    With the run `ALL_RUNS`, every run's rows follow one another, and `labels` tells them apart.
    """

    table: Table
    times: Times
    used: frozenset[int]
    runs: tuple[str, ...]
    run: str
    notes: tuple[str, ...]
    labels: Times  # of each row's run


def arrange(table: Table, choices: Choices) -> Timeline:
    """Choose the run and the range, and sort."""
    notes: list[str] = []
    used = _time_columns(table)
    if used:
        table = _with_times(table, used[0], notes)
    times = _times(table, used, choices, notes)
    labels, splitters = _labels_in(table, choices.by) or _run_labels(table, times, used)
    runs = tuple(sorted(set(labels), key=_natural))
    by_row = np.array(labels or [""] * len(times), object)
    asked = choices.run or (ALL_RUNS if choices.by else "")
    every = asked == ALL_RUNS and asked not in runs
    run = asked if every else known_name("run", asked, runs) if asked else runs[0] if runs else ""
    if len(runs) > 1:
        by = " and ".join(quoted(table.names[i]) for i in splitters) or "where time starts again"
        using = "all of them, as a panel" if every else f"run {quoted(run)}"
        notes.append(f"The file holds {len(runs):,} runs, by {by}: using {using}.")
    rows_of: dict[str, list[int]] = {label: [] for label in runs or [""]}
    for row, label in enumerate(by_row):
        rows_of[label].append(row)
    ordered = []
    for label in rows_of if every else [run]:
        own = np.array(rows_of[label])
        if not used:
            times[own] = np.arange(1, len(own) + 1)
        ordered.append(_ordered(table, times, own, used, notes))
    kept = _within(times, np.concatenate(ordered), choices, notes)
    rows = [table.rows[index] for index in kept]
    spent, said = frozenset(used + splitters), tuple(dict.fromkeys(notes))
    return Timeline(table.only(rows), times[kept], spent, runs, run, said, by_row[kept])


def _labels_in(table: Table, by: str) -> tuple[list[str], list[int]] | None:
    """As `_run_labels`, from the column that the user named."""
    if not by:
        return None
    index = table.names.index(known_name("column", by, table.names))
    return [as_text(row.at(index)) for row in table.rows], [index]


def _named(table: Table, pattern: str) -> list[int]:
    return [index for index, name in enumerate(table.names) if names.means(name, pattern)]


def _time_columns(table: Table) -> list[int]:
    """The columns that together give the time, the coarsest first."""
    rows = table.rows
    dated = [i for i, kind in enumerate(table.kinds) if kind == DATE]
    headed = rows[0].cells[: len(table.names)]
    clocks = [i for i, c in enumerate(headed) if re.match(r"\d\d?:\d\d", as_text(c))][:1]
    for index in dated:
        if len({row.at(index) for row in rows}) > 1 or clocks:
            return [index, *clocks]
    if table.kinds.count(NUMBER) < 2:
        return []
    years = _named(table, "year|yr|jahr")[:1]
    if years and (parts := _named(table, "month|mo|monat|quarter|qtr")[:1]):
        return years + parts + _named(table, "day|tag")[:1]
    for pattern in ("steps?|ticks?", names.DATES, names.TIMES):
        for index in _named(table, pattern):
            numbers = [n for row in rows if (n := parse_number(row.at(index)))]
            values = np.array([n.comma if n.point is None else n.point for n in numbers])
            rises = np.sign(np.diff(values))
            steady = abs(rises.sum()) >= 0.8 * np.abs(rises).sum()
            if len(set(values)) > 1 and (steady or (values % 1 == 0).all()):
                return [index]
    first = from_numbers(table.column(0))
    if first and re.fullmatch(r"\d{8}", as_text(rows[0].at(0))):
        return [0] if all(parse_date(as_text(cell)) for cell in first.cells) else []
    if first and re.fullmatch(r"\d{4}", as_text(rows[0].at(0))) and len(rows) > 2:
        gaps = set(np.diff([int(as_text(row.at(0))) for row in rows]))
        return [0] if gaps in ({1}, {-1}) else []  # years, whatever their heading
    return []


def _with_times(table: Table, index: int, notes: list[str]) -> Table:
    """Drop the lines of words between rows, and refuse a value that has no time."""
    rows = []
    for row in table.rows:
        cell = as_text(row.at(index))
        if (len(row.cells) > 1 or cell[:1].isdigit()) and re.search(r"\d", cell):
            rows.append(row)
        elif any(map(parse_number, row.cells)):
            where = Column(table.names[index], [cell], [row.line]).cite(0)
            what = "so its values have no time" if is_missing(cell) else "which is not a time"
            raise InputError(f"{where}, {what}: correct it, or delete the line.")
    if not rows:
        raise InputError(f"Column {quoted(table.names[index])} holds no times: delete it.")
    if dropped := len(table.rows) - len(rows):
        notes.append(f"Skipped {dropped:,} line(s) with neither a time nor a number.")
    return table.only(rows)


def _times(table: Table, used: list[int], choices: Choices, notes: list[str]) -> Times:
    if not used:
        return np.arange(1.0, len(table.rows) + 1)
    column, *finer = map(table.column, used)
    if finer:
        dated, quarters = table.kinds[used[0]] == DATE, names.means(finer[0].name, "quarter|qtr")
        parts = zip(*(map(as_text, each.cells) for each in (column, *finer)), strict=True)
        column = column._replace(cells=[_joined(each, dated, quarters) for each in parts])
    elif table.kinds[used[0]] != DATE:
        spelt = None if names.means(column.name, names.STEPS) else from_numbers(column)
        if spelt is None:
            return read_numbers(column, choices.decimal, table.decimal, ("none",))[0]
        column = spelt
    dates, note = read_dates(column, choices.dates, exact=bool(choices.start or choices.end))
    notes += [note] if note else []
    return dates


def _joined(parts: tuple[str, ...], dated: bool, quarters: bool) -> str:
    if dated:
        return f"{parts[0].removesuffix('T00:00:00')} {parts[1]}"
    year, part, *day = parts
    if quarters:
        return f"{year}Q{part.lstrip('Qq')}"
    return "-".join([year, str(month_number(part) or part), *day])


def _run_labels(table: Table, times: Times, used: list[int]) -> tuple[list[str], list[int]]:
    """Return each row's run, and the columns that tell runs apart."""
    count, distinct = len(times), len(np.unique(times))
    named = [i for i in _named(table, f"{names.RUNS}|iteration") if i not in used]
    if used and distinct == count:
        return [], []
    if used and len({tuple(row.cells) for row in table.rows}) == distinct > count / 2:
        return [], []  # some lines are merely repeated
    texts = [i for i, kind in enumerate(table.kinds) if kind == TEXT and i not in used]
    others = [i for i in range(len(table.names)) if i not in used][:30]
    trials = [[i] for i in named] + [named] * (len(named) > 1)
    trials += [[i] for i in texts + others] if used else []
    for columns in trials:
        labels = [" ".join(as_text(row.at(i)) for i in columns) for row in table.rows]
        sizes = Counter(labels)
        apart = len(set(zip(labels, times.tolist(), strict=True))) == count
        long = len(sizes) <= count / 2 and (columns[0] in named or min(sizes.values()) > 2)
        if apart and long:
            return labels, columns
    starts = np.flatnonzero(times == times[0])
    if used and len(starts) > 1 and np.diff([*starts, count]).min() > 2:
        return [str(run) for run in np.cumsum(times == times[0])], []
    return [], []


def _natural(label: str) -> list[str]:
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", label)]


def _ordered(table: Table, times: Times, kept: Times, used: list[int], notes: list[str]) -> Times:
    order = kept[np.argsort(times[kept], kind="stable")]
    again = np.flatnonzero(times[order][1:] == times[order][:-1])
    for first, second in zip(order[again], order[again + 1], strict=True):
        if table.rows[first].cells != table.rows[second].cells:
            raise InputError(
                f"{table.column(used[0]).cite(second)}, as line {table.rows[first].line} does, "
                "with other values: delete one, or add a column named run that tells them apart."
            )
    if again.size:
        notes.append(f"Dropped {again.size:,} line(s) that repeat another exactly.")
    order = np.delete(order, again + 1)
    if (backwards := np.diff(order) < 0).any():
        was = "had the newest row first" if backwards.all() else "was not in time order"
        notes.append(f"The file {was}: sorted, oldest first.")
    return order


def _within(times: Times, kept: Times, choices: Choices, notes: list[str]) -> Times:
    inside = np.ones(len(kept), bool)
    for text, keeps in ((choices.start, np.greater_equal), (choices.end, np.less_equal)):
        if text and times.dtype.kind == "M":
            bound = _date(text)
            # At the bound's own precision, so that an end of 2007 takes in all of that year.
            inside &= keeps(times[kept].astype(bound.dtype), bound)
        elif text:
            inside &= keeps(times[kept], finite_number("with no dates, a range's step", text))
    if not inside.any():
        raise InputError(
            f"No row is in that range: the data runs from {time_in_words(times[kept[0]])} "
            f"to {time_in_words(times[kept[-1]])}."
        )
    if not inside.all():
        notes.append(f"Left out {(~inside).sum():,} row(s) outside the range.")
    return kept[inside]


def _date(text: str) -> np.datetime64:
    try:
        if re.fullmatch(r"\d{4}(-\d\d(-\d\d([T ]\d\d:\d\d(:\d\d)?)?)?)?", text):
            return np.datetime64(text)
    except ValueError:
        pass
    raise InputError(f"Cannot read the date {quoted(text)}: write 2007, 2007-12 or 2007-12-31.")


def time_in_words(time: Any) -> str:
    """Write a date or a step as a range takes it."""
    if isinstance(time, np.datetime64):
        return str(time.astype("datetime64[s]")).removesuffix("T00:00:00")
    return as_text(float(time))
