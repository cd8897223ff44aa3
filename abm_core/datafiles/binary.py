"""Archives and Excel workbooks. Their sizes are checked before they are unpacked."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from dataclasses import replace
from itertools import islice
from typing import Any

from abm_core.datafiles.blocks import has_values, is_settings
from abm_core.datafiles.grid import CellGrid, check_size, collect
from abm_core.datafiles.layout import tables_in
from abm_core.datafiles.survey import Survey
from abm_core.errors import InputError, known_name, quoted
from abm_core.lazy import load

UNPACKED = "Unpacked, the file"
_WORKBOOK_GROWTH = 2  # of the limit, as XML spends many bytes on a cell
_PACKED: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ\0": lzma}
_GLANCE = 150  # rows by which a sheet is judged
_SERIES = 12  # values, that make a sheet worth taking

warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")


def unpack(content: bytes, most: int) -> bytes:
    """Return the one file of data in an archive; anything else as it is."""
    for start, library in _PACKED.items():
        if re.match(start, content):
            with library.open(io.BytesIO(content)) as file:
                content = file.read(most + 1)
            check_size(len(content), most, UNPACKED)
            return content
    if not content.startswith(b"PK\x03\x04"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
        if "[Content_Types].xml" in names or all(name.endswith(".npy") for name in names):
            return content
        # The World Bank and Statistics Canada pack descriptions beside the data.
        data = [n for n in names if not re.search("meta_?data|readme|licen[cs]e", n, re.IGNORECASE)]
        if len(names := data or names) != 1:
            raise InputError("The file is an archive of several: unpack it, and give one of them.")
        check_size(archive.getinfo(names[0]).file_size, most, UNPACKED)
        with archive.open(names[0]) as member:
            return member.read(most)


def check_members(content: bytes, most: int) -> None:
    """Refuse a zip file that would unpack to too many bytes."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size(sum(member.file_size for member in archive.infolist()), most, UNPACKED)


def read_xlsx(content: bytes, sheet: str, most: int) -> CellGrid:
    """Read the values of one sheet. Formulas give what was last computed."""
    check_members(content, _WORKBOOK_GROWTH * most)
    opened = load("openpyxl").load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    with closing(opened) as book:

        def rows(name: str) -> Iterable[Any]:
            book[name].reset_dimensions()  # some programs write wrong ones
            return book[name].iter_rows(values_only=True)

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

    def rows(name: str) -> Iterable[Any]:
        return (map(value, row) for row in book.sheet_by_name(name).get_rows())

    return _sheet(book.sheet_names(), sheet, rows)


def _sheet(names: list[str], chosen: str, rows: Callable[[str], Iterable[Any]]) -> CellGrid:
    """Take the chosen sheet, or the first with a series, or else the fullest."""
    cautions = []
    if chosen or len(names) == 1:
        name = known_name("sheet", chosen or names[0], names)
    else:
        sizes = {each: _size(islice(rows(each), _GLANCE)) for each in names}
        name = max(names, key=lambda each: min(sizes[each], _SERIES))
        others = [e for e in names if e != name and sizes[e] >= min(max(sizes[name], 1), _SERIES)]
        if others:
            cautions.append(
                f"Only sheet {quoted(name)} is read, but {', '.join(map(quoted, others[:5]))} "
                f"hold{'s' * (len(others) == 1)} numbers too: choose the sheet to be sure."
            )
    grid = collect(enumerate(rows(name), 1), f"Excel, sheet {name!r} of {len(names)}")
    notes = (f"The sheet is {quoted(name)}, of {len(names)}.",) if len(names) > 1 else ()
    return replace(grid, sheets=tuple(names), notes=notes, cautions=tuple(cautions))


def _size(rows: Iterable[Any]) -> int:
    """How long the longest series is in some rows. A list of years or of settings is none."""
    with suppress(InputError):
        if len(grid := collect(enumerate(rows, 1), "")):
            survey = Survey(grid)
            return max(
                (
                    len(block.rows if block.times is None else block.kinds)
                    if has_values(survey, block) and not is_settings(survey, block)
                    else int(has_values(survey, block))
                    for block in tables_in(survey)
                ),
                default=0,
            )
    return 0
