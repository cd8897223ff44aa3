"""Split a text file into a grid: its ends line by line, and a regular middle all at once."""

import io
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from abm_core.arrays import Integers
from abm_core.datafiles.cells import Cells, compact
from abm_core.datafiles.choices import SEPARATORS, Choices
from abm_core.datafiles.encoding import as_utf8
from abm_core.datafiles.grid import CellGrid, check_shape
from abm_core.datafiles.numbers import parse_number
from abm_core.datafiles.separators import find_separator, records_in, split_line
from abm_core.errors import InputError, quoted
from abm_core.lazy import load

_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_COMMENT = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A|NV)|//)")
_BULK_COMMENT = re.compile(rb"\n[ \t]*(#|//)")
_STRETCH = 2**18  # bytes
_EDGE_LINES = 200
_Part = tuple[list[Any], Integers]  # Arrow columns, and the line of each row


def read_text(content: bytes, choices: Choices) -> CellGrid:
    """Split a text file into cells. One with too many is refused before any is split."""
    content, encoding = as_utf8(content, choices.encoding)
    if b"\0" in content:
        raise InputError("The file is not text, nor of a format that is read: save it as CSV.")
    if content[:200].lstrip()[:1] == b"<" and content[-200:].rstrip()[-1:] == b">":
        raise InputError("The file holds HTML or XML: save the table as CSV instead.")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    count = _count_lines(content)
    start, end = _middle(content, count)
    head, tail = _lines(content[:start]), _lines(content[end:])
    if declared := re.fullmatch(r'"?sep=(.)"?\n', head[0] if head else ""):
        head[0] = "\n"
    if choices.separator or declared:
        given = choices.separator or (declared[1] if declared else "")
        separator = SEPARATORS.get(given, given)
    else:
        sample = [line.strip("\n") for line in head + tail if not _COMMENT.match(line)]
        separator = find_separator(sample, choices)
    if separator in ('"', "\n", "\r"):
        raise InputError(f"{quoted(separator)} cannot separate cells: choose another separator.")
    _uncomment_header(head, separator)
    comments: dict[int, str] = {}
    rows = count - len(head) - content.count(b"\n", end)
    if bulk := _bulk(content, start, end, rows, separator):
        parts = [
            _split_lines(head, 1, separator, comments),
            (bulk, np.arange(len(head) + 1, len(head) + rows + 1)),
            _split_lines(tail, len(head) + rows + 1, separator, comments),
        ]
    else:
        parts = [_split_lines(head + _lines(content[start:end]) + tail, 1, separator, comments)]
    how = f"separated by {_SEPARATORS.get(separator, separator)}" if separator else "one column"
    columns, lines = _stacked(parts)
    return CellGrid(columns, lines, f"text in {encoding}, {how}", separator, comments=comments)


def _count_lines(content: bytes) -> int:
    """Count the line ends, and stop as soon as there are too many."""
    letters, count = np.frombuffer(content, np.uint8), 0
    for start in range(0, len(letters), _STRETCH):
        count += int(np.count_nonzero(letters[start : start + _STRETCH] == ord("\n")))
        check_shape(count, 0, 0)
    return count


def _lines(content: bytes) -> list[str]:
    return list(io.StringIO(content.decode(), newline="\n"))


def _middle(content: bytes, count: int) -> tuple[int, int]:
    """Where the lines start and end that lie beyond the reach of titles and notes."""
    if count < 3 * _EDGE_LINES:
        return len(content), len(content)
    start, end = 0, len(content)
    for _ in range(_EDGE_LINES):
        start, end = content.index(b"\n", start) + 1, content.rindex(b"\n", 0, end)
    return start, end + 1


def _uncomment_header(lines: list[str], separator: str) -> None:
    """The last of the comments at the top names the columns, if it has a word for each."""
    first = next((i for i, line in enumerate(lines) if not _COMMENT.match(line)), 0)
    if not first:
        return
    header, below = lines[first - 1].lstrip("#/ "), split_line(lines[first], separator)
    if separator == "\t" and "\t" not in header and len(below) > 1:
        header = "\t".join(header.split()) + "\n"
    if re.match(r"#\s*[,;\t|]", lines[first - 1]):  # the first column's name is #
        lines[first - 1] = "no" + header
    elif len(split_line(header, separator)) == len(below) and any(map(parse_number, below)):
        words = not any(map(parse_number, split_line(header, separator)))
        lines[first - 1] = header if words and header.strip() else lines[first - 1]


def _bulk(content: bytes, start: int, end: int, rows: int, separator: str) -> list[Any]:
    """Let Arrow split the middle of a file, if it has one record of one width on every line."""
    if start == end or not separator.isascii() or content.count(b'"', 0, start) % 2:
        return []
    if (b"#" in content or b"/" in content) and _BULK_COMMENT.search(content, start - 1, end):
        return []
    if b'"' in content and separator != " " and content.find(b' "', start, end) >= 0:
        return []
    first = content[start : content.index(b"\n", start)].decode()
    names = list(map(str, range(len(next(records_in([first], separator), (0, []))[1]))))
    check_shape(rows, len(names), rows * len(names))
    arrow = load("pyarrow.csv")
    try:
        table = arrow.read_csv(
            pa.py_buffer(content)[start:end],
            arrow.ReadOptions(column_names=names, use_threads=False),
            arrow.ParseOptions(delimiter=separator or "\x1f"),
            arrow.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return []
    if separator == " " and (b"\t" in content or any(map(_has_blank, table.columns))):
        return []  # there, several spaces are one separator
    return table.columns if table.num_rows == rows and names else []


def _has_blank(column: Any) -> bool:
    return not pc.min(pc.binary_length(column)).as_py()


def _split_lines(lines: list[str], first: int, separator: str, comments: dict[int, str]) -> _Part:
    """Split lines into columns, and set the comments aside."""
    for index, line in enumerate(lines):
        if ("#" in line or "//" in line) and _COMMENT.match(line):
            comments[first + index], lines[index] = line.strip(), "\n"
    numbers, records, width = [], [], 0
    for number, record in records_in(lines, separator, first):
        if record:
            numbers.append(number)
            records.append(tuple(record))
            if len(record) > width or not len(records) % 4096:
                width = max(width, len(record))
                check_shape(0, width, width * len(records))
    padded = [each + ("",) * (width - len(each)) for each in records]
    columns = [pa.array([each[place] for each in padded], pa.string()) for place in range(width)]
    return [pa.chunked_array([column]) for column in columns], np.array(numbers, int)


def _stacked(parts: list[_Part]) -> tuple[list[Cells], Integers]:
    """Join the parts of a file, and drop the rows whose every cell is blank."""
    lines = np.concatenate([lines for _, lines in parts])
    width = max(len(columns) for columns, _ in parts)
    check_shape(0, width, width * len(lines))
    columns, blank = [], np.ones(len(lines), bool)
    for place in range(width):
        chunks: list[Any] = []
        for own, numbers in parts:
            chunks += own[place].chunks if place < len(own) else [pa.repeat("", len(numbers))]
        columns.append(cells := Cells.written(pa.concat_arrays(chunks)))
        if blank.any():
            blank &= cells.by_shape(lambda shape: not shape) if "" in cells.shapes[0] else False
    if width == 1 and not blank.all():
        blank[:] = False  # pandas writes a lone column's missing value as ""
    rows = compact(np.flatnonzero(~blank)) if blank.any() else slice(None)
    return [cells.take(rows) for cells in columns], lines[rows]
