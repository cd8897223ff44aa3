"""What separates the cells of a text file."""

import csv
import re
from collections.abc import Iterable, Iterator

import numpy as np

from abm_core.datafiles.choices import Choices, UnsettledError
from abm_core.datafiles.kinds import TEXT, kind_of
from abm_core.datafiles.numbers import parse_number
from abm_core.datafiles.numeric_dates import evident_dates
from abm_core.errors import InputError, quoted

_ONES = str.maketrans("023456789", "111111111")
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
    if separator != " " and '"' not in line and line.strip():
        return [cell.strip() for cell in line[:20_000].split(separator or "\0")]
    return [cell.strip() for _, cells in records_in([line[:20_000]], separator) for cell in cells]


def find_separator(lines: list[str], choices: Choices) -> str:
    """The separator that some lines show, or none if they are one column."""
    # A line has a vote for each digit, so that titles and notes count for little.
    filled = list(filter(str.strip, lines))
    votes = {line: len(re.findall(r"\d", line[:400])) for line in filled[:: len(filled) // 100 + 1]}
    bare = {line: own for line, own in votes.items() if not re.search(r"[^\W\d]{4}", line)}
    votes = bare if sum(bare.values()) > sum(votes.values()) / 2 else votes
    total = sum(votes.values())

    def splits(separator: str) -> bool:
        return (
            sum(n for line, n in votes.items() if len(split_line(line, separator)) > 1) > total / 2
        )

    def understood(separator: str) -> bool:
        whole = (n for line, n in votes.items() if all(map(_is_value, split_line(line, separator))))
        return sum(whole) >= 0.7 * total

    for separator in "\t;|":
        if splits(separator):
            return separator
    if 0 < sum(line.startswith("\t") for line in filled) < len(filled) / 2 and understood(""):
        return "\t"  # a few numbers stand in a second column
    if understood(""):
        inner = next((each for each in ", " if splits(each) and understood(each)), "")
        return inner if inner and _is_two_columns(lines, inner, choices) else ""
    if splits(",") and (understood(",") or not understood(" ")):
        return ","
    return " " if splits(" ") else ""


def _is_value(cell: str) -> bool:
    return kind_of(cell.translate(_ONES)) != TEXT  # by its shape, which is judged only once


def _is_two_columns(lines: list[str], separator: str, choices: Choices) -> bool:
    """Decide whether lines such as `12,5` hold one number or two."""
    doubtful = [
        i for i, line in enumerate(lines) if separator in line and parse_number(line.strip())
    ]
    if not doubtful:
        return True
    first = doubtful[0]
    if separator == "," and choices.decimal:
        above = split_line(lines[first - 1], separator) if first else []
        return len(above) > 1 or choices.decimal == "point"
    parts = [lines[index].strip().partition(separator)[0] for index in doubtful[:50]]
    leading = np.array([float(each) if each.isdecimal() else np.nan for each in parts])
    counts = len(leading) > 1 and (np.diff(leading) == 1).all()
    timed = counts or evident_dates(leading) is not None
    if separator == " ":
        return bool(timed)
    top = first
    while top > 1 and lines[top - 1].strip() and _is_value(lines[top - 1].strip()):
        top -= 1
    above = split_line(lines[top - 1], separator) if top else []
    if len(above) > 1 or (timed and not above):
        return True
    # Under one name they are one column, unless they count or some half is missing.
    halved = any(
        "," in line and not _is_value(line.strip()) for line in lines[first : doubtful[-1]]
    )
    if above and not (halved or (timed and len(leading) >= 5)):
        return False
    raise UnsettledError(
        f"A line such as {quoted(lines[first])} may hold one number or two",
        "decimal",
        "comma for one number, or point for two",
        {"comma": "One number", "point": "Two numbers"},
    )
