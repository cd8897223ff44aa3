"""What separates the cells of a text file."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

from abm_core.datafiles.choices import Choices, UnsettledError
from abm_core.datafiles.dates import is_date
from abm_core.datafiles.numbers import is_missing, parse_number
from abm_core.errors import InputError, quoted

_WORD = re.compile(r'"([^"]*)"|(\d{4}-\d\d-\d\d \d\d:\S+|\S+)')


def records_in(
    lines: Iterable[str], separator: str, first: int = 1
) -> Iterator[tuple[int, list[str]]]:
    """Yield each record's cells, with the line that it starts on."""
    if separator == " ":
        for number, line in enumerate(lines, first):
            yield number, [inside or bare for inside, bare in _WORD.findall(line)]
        return
    reader = csv.reader(lines, delimiter=separator or "\0", skipinitialspace=True)
    start = first
    try:
        for record in reader:
            if reader.line_num + first - 1 > start and re.search(r"\n[-\d].*\n", "".join(record)):
                raise csv.Error
            yield start, record
            start = reader.line_num + first
    except csv.Error:
        raise InputError(
            f"Line {start} has a quotation mark that is not closed, or a very long cell: mend it."
        ) from None


def split_line(line: str, separator: str) -> list[str]:
    """The cells of one line."""
    return [cell.strip() for _, cells in records_in([line[:20_000]], separator) for cell in cells]


def find_separator(lines: list[str], choices: Choices) -> str:
    """The separator that some lines show, or none if they are one column."""
    numeric = [line for line in lines[:: len(lines) // 200 + 1] if re.search(r"\d", line)]
    sample = [line for line in numeric if not re.search(r"[^\W\d]{4}", line)] or numeric
    sample = (sample if len(sample) > len(numeric) / 10 else numeric)[-100:]

    def splits(separator: str) -> bool:
        return sum(len(split_line(line, separator)) > 1 for line in sample) > len(sample) / 2

    def understood(separator: str) -> bool:
        whole = sum(all(map(_is_value, split_line(line, separator))) for line in sample)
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
        return len(split_line(lines[first - 1], separator)) > 1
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
        {"comma": "One number", "point": "Two numbers"},
    )
