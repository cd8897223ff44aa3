"""From a table to a data set: the columns, the gaps and the transform."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from abm_core.arrays import Floats
from abm_core.clock import Clock
from abm_core.datafiles.cells import Mask
from abm_core.datafiles.choices import TRANSFORMS, Choices, UnsettledError
from abm_core.datafiles.grid import Column
from abm_core.datafiles.kinds import DATE, NUMBER
from abm_core.datafiles.numbers import read_numbers
from abm_core.datafiles.picking import namesakes, pick
from abm_core.datafiles.table import Table
from abm_core.datafiles.timeline import ALL_RUNS, Timeline, arrange
from abm_core.datafiles.times import Times
from abm_core.datasets import DATASETS, Dataset, Panel
from abm_core.errors import InputError, quoted
from abm_core.limits import MAX_LENGTH


@dataclass(frozen=True)
class Reading:
    """A data set, and an account of how it was read."""

    dataset: Dataset
    times: Times  # of each value
    transform: str
    runs: tuple[str, ...]
    run: str
    missing: int  # rows dropped
    notes: tuple[str, ...]  # the first says which columns, and why
    value_cells: tuple[Column, ...] = ()  # the cells that were used, with their places in the file
    time_cells: tuple[Column, ...] = ()
    frequencies: tuple[str, ...] = ()  # if the table has several


def read_table(table: Table, choices: Choices, outputs: Sequence[str] = ()) -> Reading:
    """Apply a user's choices, and make those that were left open.

    Unless columns are chosen, those that are named after any of a model's `outputs` are read.
    """
    of_errors = table.find(choices.errors)
    timeline, indices, why = _arranged(table, choices, outputs, of_errors)
    columns = [timeline.table.column(index) for index in (*indices, *of_errors)]
    titles = tuple(column.name for column in columns[: len(indices)])
    read = [read_numbers(c, choices.decimal, table.decimal, choices.missing) for c in columns]
    values = np.column_stack([numbers for numbers, _ in read])
    whole = np.asarray(np.isfinite(values).all(axis=1))
    transform = choices.transform or table.transform
    _check_count(int(whole.sum()), titles, timeline, transform)
    if not (timeline.time_columns or choices.rows or timeline.runs):
        _refuse_total(columns[0], values[:, 0])
    if of_errors and transform != "none":
        raise InputError("Errors of levels do not hold for their changes: drop one or the other.")
    notes = [f"Using {_listed(titles)}: {why}.", *table.notes, *timeline.notes]
    if len(gaps := np.flatnonzero(~whole)):
        line = columns[0].lines[gaps[0]]
        notes.append(f"Dropped {len(gaps):,} row(s) with a missing value, such as line {line}.")
    notes += dict.fromkeys(note for _, own in read for note in own)
    data, times = _dataset(timeline, values, whole, transform, columns)
    if of_errors:
        data = data.only(range(len(indices))).with_errors(data.values[:, len(indices) :])
    all_of_it = len(times) == len(table) - (transform != "none")
    if table.name in DATASETS and transform == table.transform and all_of_it:
        data = replace(data, clock=None)  # it is the built-in series itself
    elif table.name in DATASETS:
        data = replace(data, name=f"{DATASETS[table.name].title}, {TRANSFORMS[transform].lower()}")
    # The problem's summary repeats what a user of Python, who sees no notes, must not miss.
    remarks = [note for note in notes if note.startswith(("Left out the", "Using the"))]
    remarks += notes[:1] if why.startswith("the first of") else []
    remarks += [f"Left out {len(gaps):,} row(s) with a missing value."] if len(gaps) else []
    cautions = list(table.cautions)
    if len(timeline.runs) > 1 and not (choices.run or choices.by):
        cautions.append(
            f"The file holds {len(timeline.runs):,} runs, and only run {quoted(timeline.run)} is "
            f"fitted: choose the run {ALL_RUNS!r} to fit them together, as a panel."
        )
    notes += table.cautions
    data = replace(data, remarks=tuple(remarks), cautions=tuple(cautions), notes=tuple(notes))
    return Reading(
        data,
        times,
        transform,
        timeline.runs,
        timeline.run,
        len(gaps),
        tuple(notes),
        tuple(column.take(np.flatnonzero(whole)) if len(gaps) else column for column in columns),
        tuple(map(timeline.table.column, timeline.time_columns)),
        timeline.frequencies,
    )


def _arranged(
    table: Table, choices: Choices, outputs: Sequence[str], of_errors: list[int]
) -> tuple[Timeline, list[int], str]:
    """The rows in order, the columns of values, and why those."""
    if choices.columns:
        indices = table.find(choices.columns)
        return arrange(table, choices, [*indices, *of_errors]), indices, "as chosen"
    # An output named step or time does not make that column a series.
    keys = table.named("steps?|ticks?|t|time|date|year|day|period|run")
    if found := [i for i in namesakes(table, outputs) if i not in (*keys, *of_errors)]:
        timeline = arrange(table, choices, [*found, *of_errors])
        found += [i for i in namesakes(table, outputs) if i in keys and i in timeline.offered]
        if found := sorted(set(found) - {*timeline.time_columns}):
            return timeline, found, "named after the model's outputs"
    timeline = arrange(table, choices, [])
    index, why = pick(timeline, choices, of_errors)
    if len(table.of_kind(DATE)) > 1:  # it may have dates of its own
        timeline = arrange(table, choices, [index, *of_errors])
    return timeline, [index], why


def _refuse_total(column: Column, values: Floats) -> None:
    """Ask about a last row that has no label, but is the sum of those above it."""
    first, last = column.lines[0], column.lines[-1]
    if len(values) < 5 or first >= last or column.cells.typed or not abs(values[-1]) > 0:
        return
    with np.errstate(all="ignore"):
        total = np.nansum(values[:-1])
        # Small counts often add up by chance.
        telling = values[-1] % 1 or abs(values[-1]) > 2 * np.nanmax(np.abs(values[:-1]), initial=0)
    if telling and np.isclose(total, values[-1], rtol=1e-9, atol=0):
        kept, whole = f"{first}-{last - 1}", f"{first}-{last}"
        raise UnsettledError(
            f"{column.cite(len(values) - 1)}, which is the sum of the values above it",
            "rows",
            f"{kept} to leave it out, or {whole} to take it in",
            {kept: "Leave that line out", whole: "Take it in"},
        )


def _check_count(count: int, titles: tuple[str, ...], timeline: Timeline, transform: str) -> None:
    if not count and timeline.frequencies:
        problem = f"No row of that frequency has a value in {_listed(titles)}"
        answers = {each: each.capitalize() for each in timeline.frequencies}
        raise UnsettledError(problem, "frequency", " or ".join(answers), answers)
    if not count:
        raise InputError(f"No row has a value in {_listed(titles)}: choose another column.")
    if count - (transform != "none") * max(1, len(timeline.runs)) > MAX_LENGTH:
        raise InputError(
            f"The series has {count:,} values, past the limit of {MAX_LENGTH:,}: "
            "choose a range of times, or some rows."
        )


def _dataset(
    timeline: Timeline, values: Floats, whole: Mask, transform: str, columns: list[Column]
) -> tuple[Dataset, Times]:
    """Transform each run by itself. Return the data set, and the time of each of its rows."""
    labels = timeline.labels
    starts = [0] if labels is None else np.flatnonzero(np.diff(labels, prepend=-1)).tolist()
    if transform == "log-returns":
        for row, index in np.argwhere((values <= 0) & whole[:, None])[:1]:
            raise InputError(
                f"{columns[index].cite(row)}, which has no logarithm: take differences instead."
            )
    series, times, origins, sizes = [], [], [], {}
    for start, end in zip(starts, [*starts[1:], len(values)], strict=True):
        own = whole[start:end]
        if own.sum() <= (transform != "none"):
            continue
        rows = slice(start, end) if own.all() else start + np.flatnonzero(own)
        series.append(_transformed(values[rows], transform))
        times.append(timeline.times[rows][-len(series[-1]) :])
        origins.append(timeline.times[start] if transform == "none" else times[-1][0])
        sizes["" if labels is None else timeline.runs[labels[start]]] = len(series[-1])
    if not series:
        raise InputError(f"{TRANSFORMS[transform]} need two values or more: give more rows.")
    every = np.concatenate(times)
    panel = Panel(tuple(sizes), tuple(sizes.values())) if len(sizes) > 1 else None
    titles = tuple(column.name for column in columns)
    clock = Clock.of(every, origins)
    return Dataset(timeline.table.name, titles, np.vstack(series), clock, panel=panel), every


def numeric_columns(table: Table) -> list[str]:
    """The names of the columns that hold numbers."""
    return [name for name, kind in zip(table.names, table.kinds, strict=True) if kind == NUMBER]


def _listed(titles: tuple[str, ...]) -> str:
    return f"column{'s' * (len(titles) > 1)} {', '.join(map(quoted, titles))}"


def _transformed(values: Floats, transform: str) -> Floats:
    if transform == "none":
        return values
    with np.errstate(over="ignore"):
        return np.diff(values if transform == "difference" else np.log(values), axis=0)
