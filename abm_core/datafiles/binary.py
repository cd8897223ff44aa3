"""Excel workbooks, Parquet files and archives. Their sizes are checked before they are unpacked."""

import gzip
import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing
from itertools import chain
from typing import Any

from abm_core.datafiles.grid import CellGrid, Row, check_shape, check_size, collect
from abm_core.datafiles.numbers import parse_number
from abm_core.errors import InputError, known_name
from abm_core.lazy import load

_UNPACKED = "Unpacked, the file"
_WORKBOOK_GROWTH = 2  # of the limit, as XML spends many bytes on a cell

warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")


def unpack(content: bytes, most: int) -> bytes:
    """Return the one file in a gzip or zip archive; anything else as it is."""
    if content.startswith(b"\x1f\x8b"):
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(most + 1)
        check_size(len(content), most, _UNPACKED)
    elif content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if "[Content_Types].xml" in names:
                return content
            if len(names) != 1:
                raise InputError("The file is an archive of several: give one CSV or Excel file.")
            check_size(archive.getinfo(names[0]).file_size, most, _UNPACKED)
            with archive.open(names[0]) as member:
                return member.read(most)
    return content


def read_xlsx(content: bytes, sheet: str, most: int) -> CellGrid:
    """Read the values of one sheet. Formulas give what was last computed."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    check_size(size, _WORKBOOK_GROWTH * most, _UNPACKED)
    opened = load("openpyxl").load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    with closing(opened) as book:

        def rows(name: str) -> list[Row]:
            book[name].reset_dimensions()  # some programs write wrong ones
            return collect(enumerate(book[name].iter_rows(values_only=True), 1))

        pages = sorted(book.worksheets, key=lambda page: page.sheet_state != "visible")
        return _sheet([page.title for page in pages], sheet, rows)


def read_xls(content: bytes, sheet: str, most: int) -> CellGrid:
    """Read one sheet in Excel's format before 2007."""
    xlrd = load("xlrd")
    book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    def rows(name: str) -> list[Row]:
        return collect(enumerate((map(value, r) for r in book.sheet_by_name(name).get_rows()), 1))

    return _sheet(book.sheet_names(), sheet, rows)


def _sheet(names: list[str], chosen: str, rows: Callable[[str], list[Row]]) -> CellGrid:
    """Take the chosen sheet, or the first with a run of numbers, or else the fullest."""
    best: tuple[int, str, list[Row]] = (-1, "", [])
    for name in [known_name("sheet", chosen, names)] if chosen else names:
        found = rows(name)
        count = sum(any(map(parse_number, row.cells)) for row in found[:200])
        best = max(best, (count, name, found), key=lambda each: each[0])
        if count >= 12:
            break
    return CellGrid(best[2], f"Excel, sheet {best[1]!r} of {len(names)}", sheets=tuple(names))


def read_parquet(content: bytes, sheet: str, most: int) -> CellGrid:
    """Read the columns that hold single values, a pandas index included."""
    parquet, types = load("pyarrow.parquet"), load("pyarrow").types
    about = parquet.read_metadata(io.BytesIO(content))
    check_shape(about.num_rows, about.num_columns, about.num_rows * about.num_columns)
    size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    check_size(size, most, _UNPACKED)
    schema = about.schema.to_arrow_schema()
    names = [field.name for field in schema if not types.is_nested(field.type)]
    # As dictionaries, a long text that is repeated in every row is held once.
    file = parquet.ParquetFile(io.BytesIO(content), read_dictionary=names)

    def records() -> Iterator[Any]:
        for batch in file.iter_batches(columns=names):
            yield from batch.to_pandas(ignore_metadata=True).itertuples(index=False, name=None)

    header = ["" if name.startswith("__index_level_") else name for name in names]
    return CellGrid(collect(enumerate(chain([header], records()))), "Parquet", named=any(header))
