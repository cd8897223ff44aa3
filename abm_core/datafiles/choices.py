"""What a user may say about a file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from abm_core.errors import InputError, known_name, quoted

TRANSFORMS = {"none": "Levels", "difference": "Differences", "log-returns": "Log returns"}
DECIMALS = {"point": "Point: 1,234.5", "comma": "Comma: 1.234,5"}
DATE_ORDERS = {"day-first": "Day first", "month-first": "Month first", "year-first": "Year first"}
DIRECTIONS = {
    "down": "Down",
    "up": "Up: newest first",
    "across": "Across",
    "back": "Across: newest first",
    "grid": "Row by row",
}
FREQUENCIES = ("daily", "weekly", "monthly", "quarterly", "half-yearly", "yearly")
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " ", "none": ""}
NONE, ALL = "none", "all"
_LAST_LINE = 10**9


class UnsettledError(InputError):
    """The file can be read in more than one way, until the field `choice` is given.

    `values` says in words what it may be, and `answers` maps the likely ones to labels.
    """

    def __init__(
        self, problem: str, choice: str, values: str, answers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(f"{problem}: set {choice} to {values}.")
        self.problem, self.choice, self.values = problem, choice, values
        self.answers = dict(answers or {})


@dataclass(frozen=True)
class Choices:
    """How to read a file. What is left empty is worked out from it; see `read_data`."""

    columns: tuple[str, ...] = ()
    transform: str = ""
    start: str = ""
    end: str = ""
    run: str = ""
    sheet: str = ""
    decimal: str = ""
    dates: str = ""
    missing: tuple[str, ...] = ()
    encoding: str = ""
    by: str = ""
    errors: tuple[str, ...] = ()
    header: str = ""
    block: str = ""
    rows: str = ""
    time: tuple[str, ...] = ()
    direction: str = ""
    where: tuple[str, ...] = ()
    frequency: str = ""
    separator: str = ""
    ignore: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "decimal", {".": "point", ",": "comma"}.get(self.decimal, self.decimal)
        )
        for kind, value, known in (
            ("transform", self.transform, TRANSFORMS),
            ("decimal mark", self.decimal, DECIMALS),
            ("order of dates", self.dates, DATE_ORDERS),
            ("direction", self.direction, DIRECTIONS),
            ("frequency", self.frequency, FREQUENCIES),
            ("separator", self.separator if len(self.separator) > 1 else "", SEPARATORS),
        ):
            if value:
                known_name(kind, value, known)


def line_ranges(what: str, text: str) -> list[tuple[int, int]]:
    """Read line numbers such as `5-52,60,70-`, as first and last lines."""
    ranges = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,9})?\s*([-–:])?\s*(\d{1,9})?\s*", part, re.ASCII)
        first, dash, last = match.groups() if match else (None, None, None)
        span = int(first or 1), int(last or (_LAST_LINE if dash else first or 0))
        if not (first or last) or (last and not dash) or not 1 <= span[0] <= span[1]:
            raise InputError(
                f"Cannot read the {what} {quoted(text)}: give lines, counted from 1, "
                "such as 4, 5-52 or 5-."
            )
        ranges.append(span)
    return ranges
