"""A file's cells before any is understood, and the limits on their number."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from typing import Any, NamedTuple

from abm_core.errors import InputError, quoted

MAX_BYTES = 200 * 2**20
MAX_ROWS = 2_000_000
MAX_CELLS = 20_000_000
MAX_COLUMNS = 20_000

Cell = str | float  # a float only where the file itself says that it is a number


class Row(NamedTuple):
    """Cells without the empty ones at the end, and their line in the file."""

    line: int
    cells: list[Cell]

    def at(self, index: int) -> Cell:
        """A cell, which is empty past the end."""
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class CellGrid:
    """The rows that are not blank."""

    rows: list[Row]
    form: str  # in words
    separator: str = ""
    sheets: tuple[str, ...] = ()
    named: bool = False  # the first row is known to be the header


class Column(NamedTuple):
    """Cells with the lines that they came from."""

    name: str
    cells: list[Cell]
    lines: list[int]

    def cite(self, index: int) -> str:
        """Begin a message about one cell."""
        value = quoted(as_text(self.cells[index]))
        return f"Line {self.lines[index]} has {value} in column {quoted(self.name)}"


def as_text(cell: Cell) -> str:
    """Write a cell as a person would."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def as_cell(value: Any) -> Cell:
    """Reduce any stored value to text or a number."""
    if isinstance(value, str):
        return value.strip().strip("\ufeff\u200b\u200e\u200f\x1a")
    if value is None or value != value:
        return ""
    if isinstance(value, date | time):
        return value.isoformat()
    return float(value) if isinstance(value, int | float | Decimal) else str(value)


def collect(records: Iterable[tuple[int, Iterable[Any]]]) -> list[Row]:
    """Gather numbered rows, and stop as soon as there are too many."""
    rows, count = [], 0
    for line, record in records:
        cells = list(map(as_cell, record))
        count += len(cells)
        check_shape(line, len(cells), count)
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
    return rows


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
