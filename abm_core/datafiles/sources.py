"""Where a table comes from: bytes, a path or a built-in name."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from abm_core.datafiles import binary
from abm_core.datafiles.choices import Choices
from abm_core.datafiles.delimited import read_text
from abm_core.datafiles.grid import MAX_BYTES, CellGrid, check_size, collect
from abm_core.datafiles.reading import read_table
from abm_core.datafiles.table import Table, find_table
from abm_core.datasets import DATASETS, Dataset
from abm_core.errors import InputError, known_name, quoted

_FORMATS = {
    b"PK\x03\x04": binary.read_xlsx,
    b"\xd0\xcf\x11\xe0": binary.read_xls,
    b"PAR1": binary.read_parquet,
}


def read_data(
    source: str | os.PathLike[str],
    column: str | Sequence[str] = (),
    *,
    transform: str = "",
    start: object = "",
    end: object = "",
    run: object = "",
    sheet: str = "",
    decimal: str = "",
    dates: str = "",
    missing: str | Sequence[str] = (),
    encoding: str = "",
    by: str = "",
    errors: str | Sequence[str] = (),
) -> Dataset:
    """Read a series for `Problem(data=...)`.

    Args:
        source: the path of a CSV, TSV, Excel or Parquet file, or "sp500" or "us-gdp".
        column: one name, or one for each of the model's outputs; by default the likeliest.
        transform: "none" (a file's default), "difference" or "log-returns".
        start, end: the first and last date or step to keep, such as "2007" or "2007-12-31".
        run: which of several runs in the file; by default the first. "all" makes a panel.
        sheet: of a workbook; by default the first with a table of numbers.
        decimal: "point" or "comma".
        dates: "day-first", "month-first" or "year-first".
        missing: more ways in which the file writes a missing value.
        encoding: of a text file, such as "cp1250".
        by: the column that tells the units of a panel apart.
        errors: the column of standard errors for each column of values, or one for all.

    Returns:
        A `Dataset`: its `name`, its `columns`, and `values` (length, columns), oldest first.

    Raises:
        InputError: if the file cannot be read, or can be read in more than one way. The message
            then names the argument that settles it.

    Example:
        >>> from fitscape import read_data
        >>> returns = read_data("sp500", start="2007", end="2007")
        >>> returns.values.shape
        (250, 1)
    """
    first, last, label = ("" if each is None else str(each) for each in (start, end, run))
    choices = Choices(
        _texts(column), transform, first, last, label, sheet, decimal, dates, _texts(missing)
    )
    choices = replace(choices, encoding=encoding, by=by, errors=_texts(errors))
    return read_table(load_table(source, choices), choices).dataset


def _texts(given: object) -> tuple[str, ...]:
    several = isinstance(given, Sequence) and not isinstance(given, str)
    return tuple(map(str, given if several else [given]))  # type: ignore[call-overload]


def load_table(source: str | os.PathLike[str], choices: Choices) -> Table:
    """Open a built-in series or a path. Never pass it text that came from a browser."""
    if isinstance(source, str) and source in DATASETS:
        if DATASETS[source].length:
            raise InputError(
                f"{quoted(source)} is published numbers, not a series to read: give it as the data "
                "of a problem, with no other choice."
            )
        levels = DATASETS[source].levels()
        clock = "step" if levels.index.dtype.kind == "i" else "date"
        rows = collect(enumerate([(clock, str(levels.name)), *levels.items()]))
        table = find_table(CellGrid(rows, "built in", named=True), source)
        return replace(table, transform=DATASETS[source].transform)
    path = Path(os.path.expanduser(source))  # noqa: PTH111  Path's own raises for unknown users
    try:
        check_size(path.stat().st_size, MAX_BYTES)
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        if isinstance(error, FileNotFoundError) and str(source) == path.stem:
            known_name("file or data set", source, DATASETS)
        raise InputError(
            f"Cannot read {quoted(source)} ({error.strerror}): check the path."
        ) from None
    return table_of(content, path.name, choices)


def table_of(content: bytes, name: str, choices: Choices, most: int = MAX_BYTES) -> Table:
    """Find the table in a file's bytes. They, and not its name, decide the format."""
    check_size(len(content), most)
    try:
        content = binary.unpack(content, most)
        reader = _FORMATS.get(content[:4])
        grid = reader(content, choices.sheet, most) if reader else None
    except InputError:
        raise
    except Exception as error:  # each library has its own many errors for a damaged file
        raise InputError(
            f"{quoted(name)} is damaged, locked or of another format ({type(error).__name__}): "
            "save it again as CSV, Excel or Parquet."
        ) from None
    name = f"{name} (file)" if name in DATASETS else name
    return find_table(grid or read_text(content, choices), name)
