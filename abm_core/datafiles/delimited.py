"""Text files: their encoding and their separator."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise

from abm_core.datafiles.choices import Choices, UnsettledError
from abm_core.datafiles.dates import is_date
from abm_core.datafiles.grid import CellGrid, check_shape, collect
from abm_core.datafiles.numbers import is_missing, parse_number
from abm_core.errors import InputError, quoted
from abm_core.lazy import load

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5"]
_WORD = re.compile(r'"([^"]*)"|(\d{4}-\d\d-\d\d \d\d:\S+|\S+)')


def read_text(content: bytes, choices: Choices) -> CellGrid:
    """Split a text file into cells."""
    text, encoding = _decode(content, choices.encoding)
    if "\0" in text:
        raise InputError("The file is not text, Excel or Parquet: save it as one of those.")
    if text.lstrip()[:1] in ("<", "{") and text.rstrip()[-1:] in (">", "}"):
        raise InputError("The file holds HTML, XML or JSON: save the table as CSV instead.")
    check_shape(max(text.count("\n"), text.count("\r")), 0, 0)
    lines = [
        "" if re.match(r"\s*(#(?![A-Z/0]+[!?]|N/A|NV)|//)", line) and number else line
        for number, line in enumerate(io.StringIO(text, newline=None))
    ]
    if declared := re.fullmatch(r'"?sep=(.)"?\n', lines[0] if lines else ""):
        separator, lines[0] = declared[1], ""
    else:
        separator = _separator([line.strip("\n") for line in lines if line.strip()], choices)
    if lines and lines[0].startswith("#"):
        header = lines[0].lstrip("# ")
        lines[0] = header if re.search(r"[^\W\d]", header) else lines[0]
    how = f"separated by {_SEPARATORS.get(separator, separator)}" if separator else "one column"
    return CellGrid(collect(_records(lines, separator)), f"text in {encoding}, {how}", separator)


def _decode(content: bytes, encoding: str) -> tuple[str, str]:
    encoding = encoding or _encoding(content)
    try:
        return content.decode(encoding).lstrip("\ufeff"), encoding
    except (LookupError, ValueError):
        problem = f"The file is not text in {quoted(encoding)}"
        raise UnsettledError(problem, "encoding", "its own, such as cp1252") from None


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for encoding, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if zeros.count(0) > 0.6 * len(zeros):
            return encoding
    with suppress(UnicodeDecodeError):
        content.decode()
        return "utf-8"
    # Lone accents are too little to detect from. Digits are the same in every code page.
    if words := re.findall(rb"[^\n,;\t]*[\x80-\xff]{3}[^\n,;\t]*", content[:20_000]):
        detect = load("charset_normalizer").from_bytes
        if found := detect(b" ".join(words), cp_isolation=_CODE_PAGES).best():
            return found.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"


def _records(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == " ":
        for number, line in enumerate(lines, 1):
            yield number, [inside or bare for inside, bare in _WORD.findall(line)]
        return
    reader = csv.reader(lines, delimiter=separator or "\0", skipinitialspace=True)
    start = 1
    try:
        for record in reader:
            if reader.line_num > start and re.search(r"\n[-\d].*\n", "".join(record)):
                raise csv.Error
            yield start, record
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"Line {start} has a quotation mark that is not closed, or a very long cell: mend it."
        ) from None


def _split(line: str, separator: str) -> list[str]:
    return [cell.strip() for _, cells in _records([line[:20_000]], separator) for cell in cells]


def _separator(lines: list[str], choices: Choices) -> str:
    numeric = [line for line in lines[:: len(lines) // 200 + 1] if re.search(r"\d", line)]
    sample = [line for line in numeric if not re.search(r"[^\W\d]{4}", line)] or numeric
    sample = (sample if len(sample) > len(numeric) / 10 else numeric)[-100:]

    def splits(separator: str) -> bool:
        return sum(len(_split(line, separator)) > 1 for line in sample) > len(sample) / 2

    def understood(separator: str) -> bool:
        whole = sum(all(map(_is_value, _split(line, separator))) for line in sample)
        return whole >= 0.7 * len(sample)

    for separator in "\t;|":
        if splits(separator):
            return separator
    if understood(""):
        inner = next((each for each in ", " if splits(each) and understood(each)), "")
        return inner if inner and _is_two_columns(lines, inner, choices) else ""
    if splits(",") and (understood(",") or not understood(" ")):
        return ","
    return " " if splits(" ") else ""


def _is_value(cell: str) -> bool:
    return bool(parse_number(cell)) or is_missing(cell) or is_date(cell)


def _is_two_columns(lines: list[str], separator: str, choices: Choices) -> bool:
    """Decide whether lines such as `12,5` hold one number or two."""
    first = next((i for i, line in enumerate(lines) if parse_number(line.strip())), 0)
    if first and separator == ",":
        return len(_split(lines[first - 1], separator)) > 1
    leading = [line.strip().partition(separator)[0] for line in lines[first : first + 50]]
    if all(each.isdecimal() and len(each) < 20 for each in leading):
        steps = Counter(int(after) - int(before) for before, after in pairwise(leading))
        if list(steps) == [1]:
            return True
    if separator == " " or choices.decimal:
        return separator == "," and choices.decimal == "point"
    raise UnsettledError(
        f"The first line, {quoted(lines[first])}, may hold one number or two. Add a header",
        "decimal",
        "comma for one number, or point for two",
    )
