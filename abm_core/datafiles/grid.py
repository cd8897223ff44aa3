"""A file's cells before any is understood, and the limits on their number."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from abm_core.arrays import Integers
from abm_core.datafiles.cells import Cell, Cells, Places, as_cell, as_text, compact
from abm_core.errors import InputError, quoted

MAX_BYTES = 200 * 2**20
MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000
MAX_COLUMNS = 20_000


class Row(NamedTuple):
    """Cells without the empty ones at the end, and their line in the file."""

    line: int
    cells: list[Cell]

    def at(self, index: int) -> Cell:
        """A cell, which is empty past the end."""
        return self.cells[index] if index < len(self.cells) else ""

    def cite(self) -> str:
        """Show it in a message."""
        return quoted(" ".join(filter(None, map(as_text, self.cells))))


class Column(NamedTuple):
    """Cells, with the line and the column of the file that each came from."""

    name: str
    cells: Cells
    lines: Integers
    places: Integers

    def cite(self, index: Any) -> str:
        """Begin a message about one cell."""
        value = quoted(as_text(self.cells[index]))
        return f"Line {self.lines[index]} has {value} in column {quoted(self.name)}"

    def take(self, rows: Places) -> "Column":
        """Some of its rows."""
        return Column(self.name, self.cells.take(rows), self.lines[rows], self.places[rows])


@dataclass(frozen=True, eq=False)
class CellGrid:
    """The rows of a file or a sheet that are not blank, by column."""

    columns: Sequence[Cells]
    lines: Integers
    form: str  # in words
    separator: str = ""
    sheets: tuple[str, ...] = ()
    names: tuple[str, ...] = ()  # if the format itself names the columns
    comments: Mapping[int, str] = field(default_factory=dict)  # by line
    first_place: int = 0  # which column of the file its first is
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: Any) -> Row:
        """One row."""
        return trimmed_row(int(self.lines[index]), [cells[index] for cells in self.columns])

    def column(self, place: int, name: str, rows: Places) -> Column:
        """Some rows of one column."""
        lines = self.lines[rows]
        places = np.broadcast_to(np.int64(self.first_place + place), lines.shape)
        return Column(name, self.columns[place].take(rows), lines, places)

    def take(self, rows: Places) -> "CellGrid":
        """The grid with some of its rows."""
        rows = compact(rows)
        return replace(self, columns=[c.take(rows) for c in self.columns], lines=self.lines[rows])


def trimmed_row(line: int, cells: list[Cell]) -> Row:
    """Make a row, without the empty cells at its end."""
    while cells and cells[-1] == "":
        cells.pop()
    return Row(line, cells)


def collect(records: Iterable[tuple[int, Iterable[Any]]], form: str) -> CellGrid:
    """Gather numbered rows of any values, and stop as soon as there are too many."""
    rows, count, width = [], 0, 0
    for line, record in records:
        cells = list(map(as_cell, record))
        count += len(cells)
        if (row := trimmed_row(line, cells)).cells:
            rows.append(row)
            width = max(width, len(row.cells))
        check_shape(line, width, max(count, width * len(rows)))
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    return CellGrid(list(map(Cells.of, columns)), np.array([row.line for row in rows], int), form)


def column_letters(place: int) -> str:
    """A column's name in a spreadsheet: A for 0, and AA for 26."""
    return (column_letters(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def check_shape(rows: int, columns: int, cells: int) -> None:
    """Refuse a table that is too large."""
    if rows > MAX_ROWS or columns > MAX_COLUMNS or cells > MAX_CELLS:
        raise InputError(
            f"The file is past the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or "
            f"{MAX_CELLS:,} cells: save only the part that you need."
        )


def check_size(size: int, most: int, what: str = "The file") -> None:
    """Refuse too many bytes."""
    if size > most:
        raise InputError(
            f"{what} is past the limit of {most / 2**20:g} MB: save only the part that you need."
        )
