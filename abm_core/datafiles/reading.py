"""From a table to a data set: the columns, the gaps and the transform."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from abm_core.arrays import Floats
from abm_core.clock import Clock
from abm_core.datafiles import names
from abm_core.datafiles.choices import TRANSFORMS, Choices
from abm_core.datafiles.grid import Column, as_text
from abm_core.datafiles.numbers import is_missing, read_numbers
from abm_core.datafiles.table import NUMBER, Table
from abm_core.datafiles.timeline import ALL_RUNS, Timeline, Times, arrange
from abm_core.datasets import DATASETS, Dataset, Panel
from abm_core.errors import InputError, known_name, quoted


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


def read_table(table: Table, choices: Choices, outputs: Sequence[str] = ()) -> Reading:
    """Apply a user's choices, and make those that were left open.

    Unless columns are chosen, those that are named after any of a model's `outputs` are read.
    """
    timeline = arrange(table, choices)
    of_errors = _chosen(table, choices.errors)[0]
    timeline = replace(timeline, used=timeline.used | set(of_errors))
    if choices.columns:
        indices, why = _chosen(table, choices.columns)
    else:
        indices, why = _namesakes(timeline, outputs) or _pick(timeline)
    columns = [timeline.table.column(index) for index in (*indices, *of_errors)]
    titles = tuple(column.name for column in columns[: len(indices)])
    read = [read_numbers(c, choices.decimal, table.decimal, choices.missing) for c in columns]
    values = np.column_stack([numbers for numbers, _ in read])
    whole = np.asarray(np.isfinite(values).all(axis=1))
    if not whole.any():
        raise InputError(f"No row has a value in {_listed(titles)}: choose another column.")
    notes = [f"Using {_listed(titles)}: {why}.", *table.notes, *timeline.notes]
    if gaps := np.flatnonzero(~whole).tolist():
        line = columns[0].lines[gaps[0]]
        notes.append(f"Dropped {len(gaps):,} row(s) with a missing value, such as line {line}.")
    if any(unit == "%" for _, unit in read):
        notes.append("Percentages are kept as written: 1.5% is 1.5.")
    transform = choices.transform or table.transform
    if of_errors and transform != "none":
        raise InputError("Errors of levels do not hold for their changes: drop one or the other.")
    data, times = _dataset(timeline, values, whole, transform, columns)
    if of_errors:
        data = data.only(range(len(indices))).with_errors(data.values[:, len(indices) :])
    all_of_it = len(times) == len(table.rows) - (transform != "none")
    if table.name in DATASETS and transform == table.transform and all_of_it:
        data = replace(data, clock=None)  # it is the built-in series itself
    elif table.name in DATASETS:
        data = replace(data, name=f"{DATASETS[table.name].title}, {TRANSFORMS[transform].lower()}")
    if gaps:
        data = replace(data, remarks=(f"Left out {len(gaps):,} row(s) with a missing value.",))
    if len(timeline.runs) > 1 and not (choices.run or choices.by):
        caution = (
            f"The file holds {len(timeline.runs):,} runs, and only run {quoted(timeline.run)} is "
            f"fitted: choose the run {ALL_RUNS!r} to fit them together, as a panel."
        )
        data = replace(data, cautions=(caution,))
    return Reading(
        data,
        times,
        transform,
        timeline.runs,
        timeline.run,
        len(gaps),
        tuple(notes),
    )


def _dataset(
    timeline: Timeline, values: Floats, whole: Times, transform: str, columns: list[Column]
) -> tuple[Dataset, Times]:
    """Transform each run by itself. Return the data set, and the time of each of its rows."""
    starts = np.flatnonzero(np.append(True, timeline.labels[1:] != timeline.labels[:-1]))
    series, times, origins, sizes = [], [], [], {}
    for start, end in zip(starts, [*starts[1:], len(values)], strict=True):
        if len(starts) > 1 and whole[start:end].sum() <= (transform != "none"):
            continue
        own = np.zeros_like(whole)
        own[start:end] = whole[start:end]
        series.append(_transformed(values, own, transform, columns))
        times.append(timeline.times[own][-len(series[-1]) :])
        origins.append(timeline.times[start] if transform == "none" else times[-1][0])
        sizes[timeline.labels[start]] = len(series[-1])
    if not series:
        raise InputError(f"{TRANSFORMS[transform]} need two values or more: give more rows.")
    clock = Clock.of(np.concatenate(times), origins)
    panel = Panel(tuple(sizes), tuple(sizes.values())) if len(sizes) > 1 else None
    titles = tuple(column.name for column in columns)
    data = Dataset(timeline.table.name, titles, np.vstack(series), clock, panel=panel)
    return data, np.concatenate(times)


def numeric_columns(table: Table) -> list[str]:
    """The names of the columns that hold numbers."""
    return [name for name, kind in zip(table.names, table.kinds, strict=True) if kind == NUMBER]


def _listed(titles: tuple[str, ...]) -> str:
    return f"column{'s' * (len(titles) > 1)} {', '.join(map(quoted, titles))}"


def _chosen(table: Table, asked: tuple[str, ...]) -> tuple[list[int], str]:
    indices = []
    for entry in asked:
        for name in [entry] if entry in table.names else map(str.strip, entry.split(",")):
            alike = [each for each in table.names if names.plain(each) == names.plain(name)]
            if name not in table.names and len(alike) == 1:
                name = alike[0]
            indices.append(table.names.index(known_name("column", name, table.names)))
    if len(set(indices)) < len(indices):
        raise InputError("A column is chosen twice: name each once.")
    return indices, "as chosen"


def _namesakes(timeline: Timeline, outputs: Sequence[str]) -> tuple[list[int], str] | None:
    table, wanted = timeline.table, set(map(names.plain, outputs))
    offered = [i for i, k in enumerate(table.kinds) if k == NUMBER and i not in timeline.used]
    found = [index for index in offered if names.plain(table.names[index]) in wanted]
    return (found, "named after the model's outputs") if found else None


def _pick(timeline: Timeline) -> tuple[list[int], str]:
    table = timeline.table
    offered = [i for i, k in enumerate(table.kinds) if k == NUMBER and i not in timeline.used]
    if len(offered) == 1 and names.means(table.names[offered[0]], names.TIMES):
        offered = [] if _counts(table.column(offered[0])) else offered
    if not offered:
        raise InputError("The file has times but no column of values: add one, or choose a column.")
    if len(offered) == 1:
        return offered, "the only one with values"
    for pattern in names.TARGETS:
        for index in offered:
            if names.means(table.names[index], pattern):
                return [index], "its name marks it as the main series"
    for pattern in names.TARGETS[:2]:
        for index in offered:
            if re.search(rf"\b({pattern})\b", names.plain(table.names[index])):
                return [index], "the first with closing prices"
    best = min(offered, key=lambda index: _unlikeliness(table.column(index)))
    return [best], f"the first of {len(offered)} with numbers that looks like a series"


def _counts(column: Column) -> bool:
    texts = list(map(as_text, column.cells))
    whole = all(text.isdecimal() and len(text) < 19 for text in texts)
    return whole and len(set(np.diff(list(map(int, texts))))) == 1


def _unlikeliness(column: Column) -> tuple[bool, ...]:
    texts = [as_text(cell) for cell in column.cells if not is_missing(cell)]
    return (
        len(set(texts)) < 2,
        _counts(column),
        names.means(column.name, f"{names.COUNTERS}|{names.TIMES}|{names.RUNS}"),
        names.means(column.name, names.ASIDES),
        len(texts) < len(column.cells) / 2,
    )


def _transformed(values: Floats, whole: Times, transform: str, columns: list[Column]) -> Floats:
    if transform == "none":
        return values[whole]
    if whole.sum() < 2:
        raise InputError(f"{TRANSFORMS[transform]} need two values or more: give more rows.")
    if transform == "difference":
        with np.errstate(over="ignore"):
            return np.diff(values[whole], axis=0)
    for row, index in np.argwhere((values <= 0) & whole[:, None])[:1]:
        raise InputError(
            f"{columns[index].cite(row)}, which has no logarithm: take differences instead."
        )
    return np.diff(np.log(values[whole]), axis=0)
