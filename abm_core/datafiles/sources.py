"""Where a table comes from: bytes, a path or a built-in name."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from abm_core.datafiles import binary, nested, typed
from abm_core.datafiles.choices import Choices
from abm_core.datafiles.delimited import read_text
from abm_core.datafiles.frames import frame_grid
from abm_core.datafiles.grid import MAX_BYTES, CellGrid, check_size
from abm_core.datafiles.layout import find_table
from abm_core.datafiles.reading import read_table
from abm_core.datafiles.table import Table
from abm_core.datasets import DATASETS, Dataset
from abm_core.errors import InputError, known_name, quoted

FORMATS = "CSV, Excel, Parquet, Stata, R, MATLAB, NumPy or JSON"
# How each format's bytes start.
_READERS = (
    (rb"PK\x03\x04.{26}[^\0]*?\.npy", typed.read_npz),
    (rb"PK\x03\x04", binary.read_xlsx),
    (rb"\xd0\xcf\x11\xe0", binary.read_xls),
    (rb"PAR1", typed.read_parquet),
    (rb"<stata_dta>|[\x68\x69\x6c\x6e-\x73][\x01\x02]\x01\0", typed.read_stata),
    (rb"RD[XAB][23]\n|[XB]\n\0\0\0[\x02\x03]|A\n[23]\n\d{6}\n\d{6}\n", typed.read_r),
    (rb"MATLAB \d\.\d MAT-file", typed.read_matlab),
    (rb"\x93NUMPY", typed.read_npy),
    (rb"\x80[\x02-\x05]", typed.refuse_pickle),
)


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
    header: int | str = "",
    block: int | str = "",
    rows: str = "",
    time: str | Sequence[str] = (),
    direction: str = "",
    where: str | Sequence[str] | Mapping[str, object] = (),
    frequency: str = "",
    separator: str = "",
    ignore: str | Sequence[str] = (),
) -> Dataset:
    """Read a series for `Problem(data=...)`.

    Args:
        source: "sp500", "us-gdp", or the path of a CSV, Excel, Parquet, Stata, R, MATLAB, NumPy
            or JSON file.
        column: one name, or one for each of the model's outputs; by default the likeliest.
        transform: "none" (a file's default), "difference" or "log-returns".
        start, end: the first and last date or step to keep, such as "2007" or "2007-12-31".
        run: which of several runs in the file; by default the first. "all" makes a panel.
        sheet: of a workbook, by default the first with a series; or which of a file's variables.
        decimal: "point" or "comma".
        dates: "day-first", "month-first" or "year-first".
        missing: more ways in which the file writes a missing value.
        encoding: of a text file, such as "cp1250".
        by: the column that tells the units of a panel apart.
        errors: the column of standard errors for each column of values, or one for all.
        header: its line, counted from 1; or lines such as "3-4"; or "none".
        block: which of several tables, counted from 1; "all" to join them; or cells, as "B5:D40".
        rows: the lines that hold the values, such as "5-52" or "5-20,22-".
        time: the column of times; or several, the coarsest first; or "none".
        direction: how time runs: "down", "up", "across", "back", or "grid" for row by row.
        where: the rows to keep, such as "geo=DE", "flag!=e" or {"geo": "DE"}.
        frequency: where a table mixes them, such as "monthly", "quarterly" or "yearly".
        separator: of a text file: one character, "tab", "space", or "none" for one column.
        ignore: words beside numbers, such as "kg".

    Returns:
        A `Dataset`: its `name`, its `columns`, and `values` (length, columns), oldest first.
        Its `notes` say how the file was read, and what was left out.

    Raises:
        InputError: if the file cannot be read, or can be read in more than one way. The message
            then names the argument that settles it.

    Example:
        >>> from fitscape import read_data
        >>> returns = read_data("sp500", start="2007", end="2007")
        >>> returns.values.shape
        (250, 1)
    """
    if isinstance(where, Mapping):
        where = [f"{name}={value}" for name, given in where.items() for value in _texts(given)]
    single = {"transform": transform, "start": start, "end": end, "run": run, "sheet": sheet}
    single |= {"decimal": decimal, "dates": dates, "encoding": encoding, "by": by, "rows": rows}
    single |= {"header": header, "block": block, "direction": direction, "frequency": frequency}
    several = {"columns": column, "missing": missing, "errors": errors, "time": time}
    several |= {"where": where, "ignore": ignore}
    fields: dict[str, Any] = {name: _texts(value) for name, value in several.items()}
    fields |= {name: "" if value is None else str(value) for name, value in single.items()}
    choices = Choices(**fields, separator=separator)
    return read_table(load_table(source, choices), choices).dataset


def _texts(given: object) -> tuple[str, ...]:
    several = isinstance(given, Sequence) and not isinstance(given, str)
    listed: Any = given if several else [] if given is None or given == "" else [given]
    return tuple(map(str, listed))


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
        grid = frame_grid(levels.rename_axis(clock).reset_index(), "built in")
        table = find_table(grid, source, choices)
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
    return table_in(grid_of(content, name, choices, most), name, choices)


def table_in(grid: CellGrid, name: str, choices: Choices) -> Table:
    """Find the table in a file's grid."""
    return find_table(grid, f"{name} (file)" if name in DATASETS else name, choices)


def grid_of(content: bytes, name: str, choices: Choices, most: int = MAX_BYTES) -> CellGrid:
    """A file's cells. Of the choices, only sheet, encoding, separator and decimal bear on them."""
    check_size(len(content), most)
    try:
        content = binary.unpack(content, most)
        for start, reader in _READERS:
            if re.match(start, content[:400], re.DOTALL):
                return reader(content, choices.sheet, most)
    except InputError:
        raise
    except Exception as error:  # each library has its own many errors for a damaged file
        raise InputError(
            f"{quoted(name)} is damaged, locked or of another format ({type(error).__name__}): "
            "save it again, or as CSV."
        ) from None
    grid = nested.read_json(content, choices)
    return read_text(content, choices) if grid is None else grid
