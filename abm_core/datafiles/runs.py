"""Tell apart the runs, or the series, whose rows share one table."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm_core.arrays import Integers
from abm_core.datafiles import names
from abm_core.datafiles.cells import as_text, combined_codes
from abm_core.datafiles.choices import NONE, UnsettledError
from abm_core.datafiles.kinds import EMPTY, NUMBER, TEXT
from abm_core.datafiles.numbers import rough_numbers
from abm_core.datafiles.numeric_dates import one_way
from abm_core.datafiles.table import Table
from abm_core.datafiles.times import Times
from abm_core.errors import quoted

_MOST_TRIED = 30


class RunLabels(NamedTuple):
    """The runs' names in order, which of them each row is in, and the columns that say so."""

    names: tuple[str, ...] = ()
    of_row: Integers | None = None
    columns: tuple[int, ...] = ()
    per_agent: bool = False  # a run has a row for each agent, with the same wanted values


def find_runs(
    table: Table, times: Times | None, used: list[int], by: str, wanted: list[int]
) -> RunLabels:
    """Find the fewest columns under which no time comes twice."""
    if by == NONE and NONE not in table.names:
        return RunLabels()
    if by:
        return _labelled(table, table.find([by]))
    free = [i for i, kind in enumerate(table.kinds) if kind != EMPTY and i not in used + wanted]
    named = [i for i in table.named(f"{names.RUNS}|iteration") if i in free]
    series = [i for i in table.named(names.SERIES) if i in free and _splits(table, [i])]
    if times is None:
        found = [i for i in named + series if _repeats(table, i)]
        return _labelled(table, found[:1])
    moments = None if one_way(times) else pd.factorize(times)[0]
    if moments is None or moments.max() + 1 == len(table):
        _refuse_changing(table, series)
        return RunLabels()
    if moments.max() + 1 > len(table) / 2 and _fixed_by(table, moments, free + wanted):
        return RunLabels()  # some lines are merely repeated
    if agents := table.named(names.AGENTS):
        if runs := _of_agents(table, moments, named, agents, wanted):
            return runs
        named += [index for index in agents if index not in wanted]
    texts = [index for index in free if table.kinds[index] == TEXT]
    # A finer part of the time is no run: its first would be the Januaries.
    parts = [
        i for i in table.named("|".join([names.TIMES, *names.PARTS.values()])) if i not in named
    ]
    single = [[i] for i in dict.fromkeys(named + series + texts + free[:_MOST_TRIED])]
    for columns in [*single[: len(named)], named, *single[len(named) :], _fewest(table, texts)]:
        if columns and _splits(table, columns, 1 if columns[0] in named + series else 3):
            codes = [moments, *(table.column(index).cells.codes for index in columns)]
            if combined_codes(codes).max() + 1 == len(table):
                dated = times.dtype.kind == "M" and columns[0] not in named + series
                finer = [i for i in columns if i in parts or (dated and _cycles(table, i))]
                _refuse_parts(table, used, finer)
                return _labelled(table, columns)
    restarts = np.cumsum(moments == 0) - 1
    long = restarts[-1] and np.bincount(restarts).min() > 2
    # Runs share their times; one time that merely comes twice makes none.
    if long and np.count_nonzero(np.bincount(moments) > 1) > 1:
        return RunLabels(tuple(str(run + 1) for run in range(restarts[-1] + 1)), restarts)
    return RunLabels()


def _codes(table: Table, columns: list[int]) -> Integers:
    return combined_codes([table.column(index).cells.codes for index in columns])


def _repeats(table: Table, index: int) -> bool:
    return bool(table.column(index).cells.codes.max() + 1 <= len(table) / 2)


def _splits(table: Table, columns: list[int], least: int = 1) -> bool:
    """Whether some columns divide the rows into runs of two rows or more, on average."""
    sizes = np.bincount(_codes(table, columns))
    return bool(1 < len(sizes) <= len(table) / 2 and sizes.min() >= least)


def _cycles(table: Table, index: int) -> bool:
    """Whether a column counts from row to row, as the hours within each day would."""
    if table.kinds[index] != NUMBER or re.search(r"id\b", table.names[index], re.IGNORECASE):
        return False
    return bool(np.mean(np.abs(np.diff(rough_numbers(table.column(index).cells))) == 1) > 0.5)


def _fixed_by(table: Table, groups: Integers, columns: list[int]) -> bool:
    """Whether columns hold one value within each group of rows."""
    codes = (table.column(index).cells.codes for index in columns)
    return all(combined_codes([groups, each]).max() == groups.max() for each in codes)


def _fewest(table: Table, texts: list[int]) -> list[int]:
    """Of the columns of text, those that each divide the rows further. Flags do not count."""
    chosen: list[int] = []
    for index in texts[:_MOST_TRIED]:
        before = _codes(table, chosen).max() if chosen else 0
        flags = re.search("flag|status|note|comment", table.names[index], re.IGNORECASE)
        if not flags and before < _codes(table, [*chosen, index]).max() < len(table) / 2:
            chosen.append(index)
    return chosen


def _of_agents(
    table: Table, moments: Integers, named: list[int], agents: list[int], wanted: list[int]
) -> RunLabels | None:
    """Mesa writes a model's own values again in the row of each agent."""
    runs = [index for index in named if _splits(table, [index])][:1]
    groups = combined_codes([moments, _codes(table, runs)]) if runs else moments
    if groups.max() + 1 == len(table):
        return None
    if wanted:
        shared = _fixed_by(table, groups, wanted)
        return _labelled(table, runs)._replace(per_agent=True) if shared else None
    keys = table.named(f"{names.TIMES}|{names.RUNS}|{names.COUNTERS}")
    offered = [i for i in table.of_kind(NUMBER) if i not in keys]
    offered = [i for i in offered if not names.unnamed(table.names[i]) and _varies(table, i, runs)]
    if not any(_fixed_by(table, groups, [index]) for index in offered):
        return None
    titles = [table.names[index] for index in offered]
    raise UnsettledError(
        f"The file has a row for each {quoted(table.names[agents[0]])} at each step, with the "
        "model's values repeated in them",
        "column",
        " or ".join(map(quoted, titles[:8])),
        {title: title for title in titles},
    )


def _varies(table: Table, index: int, runs: list[int]) -> bool:
    return not _fixed_by(table, _codes(table, runs) if runs else np.zeros(len(table), int), [index])


def _refuse_changing(table: Table, series: list[int]) -> None:
    for name in (table.names[index] for index in series):
        raise UnsettledError(
            f"Column {quoted(name)} changes, so the rows may be of several series",
            "by",
            f"{quoted(name)} if they are, or {NONE}",
            {name: "They are several", NONE: "They are one series"},
        )


def _refuse_parts(table: Table, used: list[int], parts: list[int]) -> None:
    for index in parts:
        both = ",".join(table.names[each] for each in [*used, index])
        raise UnsettledError(
            f"Times repeat, and column {quoted(table.names[index])} may be a finer part of them",
            "time",
            f"{quoted(both)}, or name it with by if it tells runs apart",
            {both: "It is part of the time"},
        )


def _labelled(table: Table, columns: list[int]) -> RunLabels:
    if not columns:
        return RunLabels()
    codes = _codes(table, columns)
    firsts = np.unique(codes, return_index=True)[1]
    parts = [map(as_text, table.column(index).cells.take(firsts)) for index in columns]
    labels = [" ".join(each) for each in zip(*parts, strict=True)]
    ordered = sorted(set(labels), key=_natural)
    ranks = {label: rank for rank, label in enumerate(ordered)}
    return RunLabels(tuple(ordered), np.array(list(map(ranks.get, labels)))[codes], tuple(columns))


def _natural(label: str) -> tuple[list[str], str]:
    parts = re.split(r"(\d+)", label)
    return [part.zfill(20) if part.isdigit() else part for part in parts], label
