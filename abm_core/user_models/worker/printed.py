"""Reads the table that a program printed."""

import csv
import math
import re
from typing import Any

from .faults import FormError, nearest
from .tables import Columns

_WORDS = {"NA": math.nan, "": math.nan, "TRUE": 1.0, "FALSE": 0.0}  # as R writes them
_R_PRINT = re.compile(r"\[1\] +-?\d|Time Series:$")


def read_printed(
    text: str, skip: int, header: bool | None, separator: str, columns: list[Any], renamed: bool
) -> Any:
    """Return rows of numbers, or `Columns` if a header names them.

    A `header` of None is looked for. `renamed` says that the TOML file names the columns itself.
    """
    lines = [line.strip() for line in text.splitlines()[skip:]]
    lines = [line for line in lines if line and not line.startswith("#")]
    if len(lines) <= bool(header):
        raise FormError("the program wrote no numbers: make it print one row a step")
    if _R_PRINT.match(lines[0]) and not columns:
        raise FormError(
            "the program wrote as R's print does, which rounds numbers and wraps lines: "
            "end it with write.csv(result)"
        )
    separator = separator or ("," if "," in lines[0] else " ")
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    if _has_header(rows, columns) if header is None else header:
        names = _names(rows.pop(0), rows)
    else:
        names = []
    for column in columns:
        if isinstance(column, str) and column not in names:
            raise FormError(
                f"the program's header has no column {column!r}{nearest(column, names)}: "
                "mend columns under [output]"
            )
    width = len(names or rows[0])
    places = [names.index(each) if isinstance(each, str) else each - 1 for each in columns]
    if max(places, default=0) >= width:
        raise FormError(f"the program wrote {width} columns only: mend columns under [output]")
    for row in rows:
        if len(row) != width:
            raise _stray(separator.join(row), f"{width} values were")

    def numbers(place: int) -> list[float] | None:
        values = [_number(row[place]) for row in rows]
        if names and not columns and all(value is None for value in values):
            return None  # a column of text, which is left out by name
        if None in values:
            raise _stray(separator.join(rows[values.index(None)]), "a row of numbers was")
        return values  # type: ignore[return-value]

    if not names or renamed:
        return list(zip(*(numbers(place) or () for place in places or range(width)), strict=True))
    places = places or [place for place in range(width) if place or names[0] or width == 1]
    return Columns([(names[place] or f"x{place + 1}", numbers(place)) for place in places])


def _stray(line: str, due: str) -> FormError:
    return FormError(
        f"the program wrote {line[:60]!r} where {due} due: "
        "set header, skip, separator or columns under [output] to suit"
    )


def _number(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        return _WORDS.get(cell.strip().upper())


def _has_header(rows: list[list[str]], columns: list[Any]) -> bool:
    """Whether the first row has a word above a number, in a column that is read."""
    if len(rows) < 2:
        return False
    first, second = rows[:2]
    if len(first) == len(second) - 1:
        return all(_number(cell) is None for cell in first)
    return any(
        _number(above) is None and _number(below) is not None
        for place, (above, below) in enumerate(zip(first, second, strict=False), 1)
        if not columns or place in columns
    )


def _names(header: list[str], rows: list[list[str]]) -> list[str]:
    """Name the columns. R's row names get "", which write.csv gives and write.table omits."""
    names = [name.strip() for name in header]
    counts = all(row[0] == str(number) for number, row in enumerate(rows, 1))
    return ["", *names] if counts and len(names) == len(rows[0]) - 1 else names
