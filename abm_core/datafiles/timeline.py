"""Put a table's rows in time order: one run, within a range, oldest first."""

import re
from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Integers
from abm_core.datafiles import names
from abm_core.datafiles.cells import Mask, as_text, compact, time_in_words
from abm_core.datafiles.choices import ALL, NONE, Choices, UnsettledError
from abm_core.datafiles.kinds import FIGURE, NUMBER, TEXT, looks_of
from abm_core.datafiles.numbers import parse_number, rough_numbers
from abm_core.datafiles.numeric_dates import are_whole, are_years
from abm_core.datafiles.runs import RunLabels, find_runs
from abm_core.datafiles.table import Table
from abm_core.datafiles.time_columns import FILE_ORDER, find_times
from abm_core.datafiles.times import Timed, Times, read_times
from abm_core.errors import InputError, finite_number, known_name, quoted

ALL_RUNS = ALL


@dataclass(frozen=True)
class Timeline:
    """The rows of one run in order, and the columns that were used to find them.

    With the run `ALL_RUNS`, every run's rows follow one another, and `labels` tells them apart.
    """

    table: Table
    times: Times
    time_columns: tuple[int, ...]
    offered: tuple[int, ...]  # the other columns that have these times
    runs: tuple[str, ...]
    run: str
    notes: tuple[str, ...]
    labels: Integers | None  # of each row's run, as a place in `runs`
    frequencies: tuple[str, ...]


def arrange(table: Table, choices: Choices, wanted: list[int]) -> Timeline:
    """Choose the rows, the run and the range, and sort. `wanted` are the values, if known."""
    notes: list[str] = []
    table = _where(table, choices.where, notes)
    if choices.direction in ("up", "back"):
        table = table.take(np.arange(len(table))[::-1].copy())
    found = find_times(table, choices, wanted)
    used = found.used
    timed = read_times(table, found, choices) if used else Timed(table, np.empty(0), [])
    table, times = timed.table, timed.times
    if not used and not choices.rows:
        table = _without_totals(table, notes)
    titles = " and ".join(quoted(table.names[index]) for index in used)
    order = "the reverse of the file's" if choices.direction in ("up", "back") else "the file's"
    notes += [f"Time is in {titles}." if used else f"No time column: rows are in {order} order."]
    notes += timed.notes
    runs = find_runs(table, times if used else None, used, choices.by, wanted)
    run, rows = _of_run(table, runs, choices, notes)
    labels = None if runs.of_row is None else runs.of_row[rows]
    if not used:
        times = np.arange(1.0, len(table) + 1)
    if not used and labels is not None:  # each run counts its own rows
        times[rows] = np.arange(1, len(rows) + 1) - np.searchsorted(labels, labels)
    compared = wanted if runs.per_agent else list(found.timed)
    rows = _ordered(table, times, rows, runs, (used, compared), notes)
    if used and not choices.time:
        _refuse_scrambling(table.names[used[0]], times, rows, runs)
    in_years = bool(used) and not names.means(table.names[used[0]], "steps?|ticks?")
    kept = compact(_within(times, rows, choices, notes, in_years=in_years))
    offered = tuple(index for index in found.timed if index not in (*used, *runs.columns))
    return Timeline(
        table.take(kept),
        times[kept],
        tuple(used),
        offered,
        runs.names,
        run,
        tuple(notes),
        None if runs.of_row is None else runs.of_row[kept],
        timed.frequencies,
    )


def _where(table: Table, conditions: tuple[str, ...], notes: list[str]) -> Table:
    """Keep the rows that meet conditions such as `geo=DE`. Those on one column are alternatives."""
    allowed: dict[tuple[int, bool], list[str]] = {}
    for condition in conditions:
        if not (match := re.fullmatch(r"(.+?)(!?=)(.*)", condition, re.DOTALL)):
            raise InputError(
                f"Cannot read the condition {quoted(condition)}: write COLUMN=VALUE or "
                "COLUMN!=VALUE."
            )
        key = table.find([match[1]])[0], match[2] == "="
        allowed.setdefault(key, []).append(match[3].strip())
    if not allowed:
        return table
    kept = np.ones(len(table), bool)
    for (index, equal), values in allowed.items():
        cells = table.column(index).cells
        texts, meets = list(map(as_text, cells.distinct()[0])), np.zeros(len(table), bool)
        for value in values:
            if value in texts:
                meets |= cells.codes == texts.index(value)
            elif (n := parse_number(value)) and (same := rough_numbers(cells) == n.point).any():
                meets |= same
            else:
                known_name(f"value in {quoted(table.names[index])}", value, texts[:30] or [""])
        kept &= meets == equal
    if not kept.any():
        raise InputError("No row meets all of those conditions: drop one.")
    notes.append(f"Kept the {kept.sum():,} of {len(kept):,} rows with {' and '.join(conditions)}.")
    return table.take(np.flatnonzero(kept))


def _without_totals(table: Table, notes: list[str]) -> Table:
    """Drop the rows that are labelled as totals of the others."""
    if table.kinds[0] != TEXT:
        return table
    column = table.column(0)
    totals = column.cells.by_shape(lambda shape: names.means(shape, "(grand |sub ?)?total"))
    if not 0 < totals.sum() < len(table) / 2:
        return table
    first = column.lines[np.argmax(totals)]
    notes.append(f"Skipped {totals.sum():,} line(s) of totals, from line {first}.")
    return table.take(np.flatnonzero(~totals))


def _of_run(
    table: Table, runs: RunLabels, choices: Choices, notes: list[str]
) -> tuple[str, Integers]:
    """The chosen run, and its rows. For a panel, those of every run in turn."""
    asked = choices.run or (ALL_RUNS if choices.by not in ("", NONE) else "")
    every = asked == ALL_RUNS and asked not in runs.names
    run = asked if every or not asked else known_name("run", asked, runs.names)
    if runs.of_row is None:
        return run, np.arange(len(table))
    run = run or runs.names[0]
    if len(runs.names) > 1:
        by = " and ".join(quoted(table.names[i]) for i in runs.columns) or "where time starts again"
        using = "all of them, as a panel" if every else f"run {quoted(run)}"
        notes.append(f"The file holds {len(runs.names):,} runs, by {by}: using {using}.")
    if every:
        return run, np.argsort(runs.of_row, kind="stable")
    return run, np.flatnonzero(runs.of_row == runs.names.index(run))


def _ordered(
    table: Table,
    times: Times,
    rows: Integers,
    runs: RunLabels,
    columns: tuple[list[int], list[int]],
    notes: list[str],
) -> Integers:
    """Sort each run by time. A time may come again only with the same values."""
    own = times[compact(rows)]
    if (own[1:] > own[:-1]).all():
        return rows
    labels = np.zeros(len(rows), int) if runs.of_row is None else runs.of_row[rows]
    order = rows[np.lexsort((own, labels))]
    if (events := _events(table, times, order, labels)).any():
        notes.append(f"Skipped {events.sum():,} line(s) with another's time and no number.")
        order, labels = order[~events], labels[~events]
    within = labels[1:] == labels[:-1]
    again = np.flatnonzero(within & (times[order][1:] == times[order][:-1]))
    used, compared = columns
    for index in compared if again.size else ():
        codes = table.column(index).cells.codes
        for place in again[codes[order[again]] != codes[order[again + 1]]][:1]:
            column = table.column(used[0])
            raise UnsettledError(
                f"{column.cite(order[place + 1])}, as line {column.lines[order[place]]} does, with "
                "other values. Name the column that tells runs apart with by, keep some rows with "
                "where, or take every row in the file's order",
                "time",
                NONE,
                FILE_ORDER,
            )
    if again.size:
        what = "the same values for another agent" if runs.per_agent else "another exactly"
        notes.append(f"Dropped {again.size:,} line(s) that repeat {what}.")
    backwards = np.delete(np.diff(order) < 0, again)[np.delete(within, again)]
    if backwards.any():
        was = "had the newest row first" if backwards.all() else "was not in time order"
        notes.append(f"The file {was}: sorted, oldest first.")
    return np.delete(order, again + 1)


def _refuse_scrambling(name: str, times: Times, order: Integers, runs: RunLabels) -> None:
    """Fractions that are out of order may be no times, as with 31.01 for a day and a month."""
    if times.dtype.kind == "M" or isinstance(compact(order), slice) or are_whole(times):
        return
    moves = np.diff(order) > 0
    if runs.of_row is not None:
        moves = moves[np.diff(runs.of_row[order]) == 0]
    if moves.any() and not moves.all():
        raise UnsettledError(
            f"The numbers in column {quoted(name)} are not in order, so may not be times",
            "time",
            f"{quoted(name)} to sort by them, or {NONE}",
            {name: "Sort by them"} | FILE_ORDER,
        )


def _events(table: Table, times: Times, order: Integers, labels: Integers) -> Mask:
    """Which rows have no number, and the time of one that has: a dividend among prices, say."""
    same = (labels[1:] == labels[:-1]) & (times[order][1:] == times[order][:-1])
    if not same.any():
        return np.zeros(len(order), bool)
    looks = [looks_of(table.column(index).cells)[order] for index in table.of_kind(NUMBER)]
    valued = np.any([each == FIGURE for each in looks], axis=0)
    return ~valued & (np.append(same & valued[1:], False) | np.append(False, same & valued[:-1]))


def _within(
    times: Times, kept: Integers, choices: Choices, notes: list[str], *, in_years: bool
) -> Integers:
    if not choices.start and not choices.end:
        return kept
    inside, own = np.ones(len(kept), bool), times[kept]
    for text, keeps in ((choices.start, np.greater_equal), (choices.end, np.less_equal)):
        # At the bound's own precision, so that an end of 2007 takes in all of that year.
        if text and times.dtype.kind == "M":
            bound = _date(text)
            inside &= keeps(own.astype(bound.dtype), bound)
        elif text:
            step = finite_number("with no dates, a range's step", text)
            yearly = in_years and are_years(own) and are_whole(np.array([step]))
            inside &= keeps(np.floor(own) if yearly else own, step)
    if not inside.any():
        raise InputError(
            f"No row is in that range: the data runs from {time_in_words(own.min())} "
            f"to {time_in_words(own.max())}."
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
