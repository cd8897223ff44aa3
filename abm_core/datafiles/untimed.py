"""With no times, rows keep their order. Ask where some column says that this may be wrong."""

import re

import numpy as np

from abm_core.datafiles import names
from abm_core.datafiles.cells import Cells, as_text
from abm_core.datafiles.choices import DATE_ORDERS, NONE, UnsettledError
from abm_core.datafiles.dates import parse_date, period_in
from abm_core.datafiles.kinds import DATE, NUMBER, TEXT
from abm_core.datafiles.numbers import rough_numbers
from abm_core.datafiles.numeric_dates import are_whole, evenly_spaced, one_way
from abm_core.datafiles.table import Table
from abm_core.errors import quoted

_YEAR = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)")
_MOST_TRIED = 8  # columns, from the left


def refuse_backwards(table: Table, aside: list[int]) -> None:
    """Ask if the newest row may be first. The columns `aside` are values, and show nothing."""
    if len(table) < 3:
        return
    for index, (name, kind) in enumerate(zip(table.names, table.kinds, strict=True)):
        timely = kind == DATE or names.means(name, names.TIMES)
        cells = table.sample(index)
        yearly = kind == TEXT and _YEAR.search(as_text(cells[0]))
        if index in aside or (index and not (timely or yearly)):
            continue
        if kind == NUMBER:
            doubtful = not index and len(table.of_kind(NUMBER)) > 1 and _counts_down(name, cells)
        else:
            doubtful = kind in (TEXT, DATE) and _may_fall(list(map(as_text, cells)), timely)
        if doubtful:
            ends = f"{quoted(as_text(cells[0]))} to {quoted(as_text(cells[len(cells) - 1]))}"
            raise UnsettledError(
                f"Column {quoted(name)} runs from {ends}, so the newest row may be first",
                "direction",
                "up if it is, or down",
                {"up": "The newest row is first", "down": "The oldest row is first"},
            )


def _counts_down(name: str, cells: Cells) -> bool:
    values = rough_numbers(cells)
    if not one_way(values) or values[0] < values[-1]:
        return False
    counted = names.unnamed(name) or names.means(name, names.COUNTERS)
    regular = np.mean(np.diff(values) == np.median(np.diff(values))) >= 0.5
    return evenly_spaced(values) or (are_whole(values) and bool(counted or regular))


def _may_fall(labels: list[str], timely: bool) -> bool:
    """Whether labels fall; or look like times, and cannot be seen to rise."""
    ends = [(parse_date(labels[0], order), parse_date(labels[-1], order)) for order in DATE_ORDERS]
    if dated := [(first.date(), last.date()) for first, last in ends if first and last]:
        return all(first > last for first, last in dated)
    periods = list(map(period_in, labels[:100]))
    if all(periods):
        return bool(np.median(np.diff([int(period[1:]) for period in periods])) <= 0)
    keys = list(map(_numbers_in, labels))
    if not all(keys):
        return timely and len(set(labels)) == len(labels)
    if (timely or all(key[0] > 1500 for key in keys)) and len(set(labels)) > len(labels) / 2:
        return keys[0] >= keys[-1]
    return keys == sorted(set(keys), reverse=True)


def _numbers_in(text: str) -> tuple[int, ...]:
    """The numbers in a label, with a year first."""
    numbers = [int(digits[:18]) for digits in re.findall(r"[0-9]+", text)]
    return tuple(sorted(numbers, key=lambda number: not 1500 < number < 2200))


def refuse_restarts(table: Table, aside: list[int]) -> None:
    """Ask about a column that counts up and starts again, as the steps of stacked runs do."""
    numeric = table.of_kind(NUMBER)
    if len(numeric) < 2 or table.named(names.RUNS):
        return
    for index in numeric[:_MOST_TRIED]:
        name = table.names[index]
        if index in aside or names.means(name, f"{names.AGENTS}|(.* )?id"):
            continue
        values = rough_numbers(table.sample(index))
        starts = np.flatnonzero(values == values[0])
        if len(starts) < 2 or np.diff(starts).min() < 4:
            continue
        gaps = np.delete(np.diff(values), starts[1:] - 1)
        if gaps[0] > 0 and np.allclose(gaps, gaps[0], rtol=1e-3, atol=0):
            raise UnsettledError(
                f"Column {quoted(name)} counts up and starts again, so may be the time of several "
                "runs",
                "time",
                f"{quoted(name)} if it is, or {NONE}",
                {name: "It is the time", NONE: "Keep the file's order"},
            )
