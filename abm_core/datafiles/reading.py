"""From a table to a data set: the columns, the gaps and the transform."""

import re
from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats
from abm_core.datafiles import names
from abm_core.datafiles.choices import TRANSFORMS, Choices
from abm_core.datafiles.grid import Column, as_text
from abm_core.datafiles.numbers import is_missing, read_numbers
from abm_core.datafiles.table import NUMBER, Table
from abm_core.datafiles.timeline import Timeline, Times, arrange
from abm_core.datasets import DATASETS, Dataset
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


def read_table(table: Table, choices: Choices) -> Reading:
    """Apply a user's choices, and make those that were left open."""
    timeline = arrange(table, choices)
    indices, why = _chosen(table, choices.columns) if choices.columns else _pick(timeline)
    columns = [timeline.table.column(index) for index in indices]
    titles = tuple(column.name for column in columns)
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
    series = _transformed(values, whole, transform, columns)
    name = table.name
    all_of_it = len(series) == len(table.rows) - (transform != "none")
    if name in DATASETS and (transform != table.transform or not all_of_it):
        name = f"{DATASETS[name].title}, {TRANSFORMS[transform].lower()}"
    return Reading(
        Dataset(name, titles, series),
        timeline.times[whole][-len(series) :],
        transform,
        timeline.runs,
        timeline.run,
        len(gaps),
        tuple(notes),
    )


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
