"""Numbers as people write them, and the ways in which they write that one is missing."""

import math
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from abm_core.arrays import Floats
from abm_core.datafiles.cells import Cell, Cells, as_text
from abm_core.datafiles.choices import DECIMALS, UnsettledError
from abm_core.datafiles.grid import Column
from abm_core.errors import InputError, quoted

_MISSING = re.compile(
    r"[-–—−.…?*:_/ ]*|[#<(\[]?(n[./ ]?[adv]\.?|[-+]?nan|nat|null|none|nil|missing|blank|empty"
    r"|unknown|undefined|no data|no value|not available|k\.? ?a\.?|\\n|x)[>)\]]?"
    r"|#[a-z/0 ]+[!?]|#n/a.*|: ?[a-z]{1,3}|\[[a-z]\]",
    re.IGNORECASE,
)
_CODES_FOR_MISSING = (
    *(-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -999999),
    *(999.9, 9999, 9999.9, 99999, 999999),
)
_CURRENCY = (
    r"(?:[A-Z]{0,2}[$¢-¥\u20a0-\u20c0]|USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|RMB|HKD|INR|BRL|MXN"
    r"|SEK|NOK|DKK|PLN|CZK|RUB|ZAR|KRW|[kK]r\.?|Fr\.|Rs\.?|zł|Kč|Ft|円|元)"
)
_NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?(?P<before>{_CURRENCY}|%)? ?(?P<inner>[-+(]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)(?:[eEdD](?P<power>[-+]?\d{1,3}))?"
    rf"(?P<scale>[KkMB]?) ?(?P<after>{_CURRENCY}|%)?(?P<end>[-)]?)",
    re.ASCII,
)
_DIGITS = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{group}' ])(?:\d{{3}}\2|\d\d\2(?=\d+\2|\d{{3}}))*\d{{3}})"
        rf"(?:[{decimal}](\d*))?"
    )
    for mark, decimal, group in (("point", ".", ","), ("comma", ",", "."))
}
_PLAIN = re.compile(r"-?(?:\d+\.(?:\d\d?|\d{4,})|0\.\d+)", re.ASCII)
# What statistical offices put after a number: provisional, estimated, break in the series.
_FLAG = re.compile(
    r"(?<=\d)(?: (?!bn)[bcdefnprsuz]{1,3}| ?[pre]| ?[PRE]| ?[*†]{1,3}"
    r"| ?[(\[](?:[a-zA-Z]|[nN]ote \d+)[)\]])$"
)
# The shapes that Arrow converts, under each decimal mark.
_BARE = {
    mark: re.compile(rf"-?(1+[{sign}]?1*|[{sign}]1+)([eE][-+]?1{{1,3}})?")
    for mark, sign in (("point", "."), ("comma", ","))
}
_SCALES = {"": 0, "K": 3, "k": 3, "M": 6, "B": 9}
_LOOKALIKES = str.maketrans("−–’", "--'")


class Number(NamedTuple):
    """A cell's value under each decimal mark, or None where that mark does not fit it."""

    point: float | None
    comma: float | None
    unit: str = ""
    flag: str = ""


def is_missing(cell: Cell) -> bool:
    """Whether a cell says that there is no value."""
    return isinstance(cell, str) and _MISSING.fullmatch(cell) is not None


def parse_number(cell: Cell) -> Number | None:
    """Read one cell in both ways. None if it is no number."""
    if not isinstance(cell, str):
        return Number(cell, cell) if math.isfinite(cell) else None
    if len(cell) > 100:
        return None
    if _PLAIN.fullmatch(cell):
        return Number(float(cell), None)
    if flag := _FLAG.search(cell):
        number = parse_number(cell[: flag.start()])
        return number and number._replace(flag=flag[0].strip())
    if re.search("[⁰¹²³⁴-⁹]", cell):  # a footnote's mark, which would be folded into a digit
        return None
    text = unicodedata.normalize("NFKC", cell).translate(_LOOKALIKES).lstrip("'=").strip('"')
    text = " ".join(text.split())
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1].strip()}"
    if not (match := _NUMBER.fullmatch(text)):
        return None
    sign = match["sign"] + match["inner"] + match["end"]
    if sign not in ("", "+", "-", "()"):
        return None
    power = int(match["power"] or 0) + _SCALES[match["scale"]]
    point, comma = (
        _value(pattern.fullmatch(match["digits"]), sign in ("-", "()"), power)
        for pattern in _DIGITS.values()
    )
    if point is None and comma is None:
        return None
    return Number(point, comma, match["before"] or match["after"] or "")


def _value(digits: re.Match[str] | None, negative: bool, power: int) -> float | None:
    if digits is None:
        return None
    whole = re.sub(r"\D", "", digits[1])
    value = float(f"{'-' * negative}0{whole}.{digits[3] or 0}e{power}")
    return value if math.isfinite(value) else None


def marks_shown(numbers: Iterable[Number | None]) -> set[str]:
    """The decimal marks that some number leaves no doubt about."""
    return {
        "comma" if each.point is None else "point"
        for each in numbers
        if each and (each.point is None or each.comma is None)
    }


def read_numbers(
    column: Column, decimal: str = "", usual: str = "", missing: tuple[str, ...] = ()
) -> tuple[Floats, list[str]]:
    """Return the values, NaN where missing, and notes on the signs and flags that they bear.

    `decimal` is the mark that the user chose; `usual` is the one in the rest of the file.
    """
    notes: list[str] = []
    values = _bare_numbers(column.cells, decimal, usual)
    if values is None:
        firsts = column.cells.distinct()[1]
        values = _parsed(column.take(firsts), decimal, usual, missing, notes)[column.cells.codes]
    codes = [code.point for code in map(parse_number, missing) if code and code.point is not None]
    if codes:
        values = np.where(np.isin(values, codes), np.nan, values)
    if "none" not in missing:
        _refuse_codes(column, values)
    return values, notes


def rough_numbers(cells: Cells) -> Floats:
    """The values under whichever mark fits, and NaN for the rest: enough to judge a column by."""
    values = _bare_numbers(cells, "", "point")
    if values is not None:
        return values
    numbers = list(map(parse_number, cells.distinct()[0]))
    mark = "comma" if marks_shown(numbers) == {"comma"} else "point"
    return np.array([each and getattr(each, mark) for each in numbers], float)[cells.codes]


def _bare_numbers(cells: Cells, decimal: str, usual: str) -> Floats | None:
    """Convert a whole column at once, if it has only digits, one sure decimal mark, and gaps."""
    if cells.stored is not None:
        if cells.dated or np.isinf(cells.stored).any():
            return None
        texts = cells.take(np.flatnonzero(np.isnan(cells.stored)))
        bare = cells.typed or all(map(is_missing, texts.shapes_present()))
        return cells.stored if bare else None
    present = cells.shapes_present()
    shapes = [shape for shape in present if not is_missing(shape)]
    mark = next((m for m, bare in _BARE.items() if all(map(bare.fullmatch, shapes))), None)
    if mark is None:
        return None
    if any("." in shape or "," in shape for shape in shapes):
        shown = mark in marks_shown(map(parse_number, shapes))
        if mark != (decimal or (mark if shown else usual)):
            return None
    text = pc.replace_substring(cells.text, ",", ".") if mark == "comma" else cells.text
    if len(shapes) < len(present):
        text = pc.if_else(cells.by_shape(is_missing), None, text)
    values = text.cast(pa.float64()).to_numpy(zero_copy_only=False)
    return None if np.isinf(values).any() else values


def _parsed(
    column: Column, decimal: str, usual: str, missing: tuple[str, ...], notes: list[str]
) -> Floats:
    cells = list(column.cells)
    numbers = [None if missing and as_text(c) in missing else parse_number(c) for c in cells]
    for index, (cell, number) in enumerate(zip(cells, numbers, strict=True)):
        if number is None and not is_missing(cell) and as_text(cell) not in missing:
            raise _no_number(column, index)
    mark = decimal or _decimal_mark(column, numbers, usual)
    values = np.full(len(numbers), np.nan)
    for index, number in enumerate(numbers):
        if number is not None:
            if (value := getattr(number, mark)) is None:
                raise InputError(
                    f"{column.cite(index)}, but the decimal mark is a {mark}: "
                    "write every number with the same mark."
                )
            values[index] = value
    if _unit(column, numbers) == "%":
        notes.append("Percentages are kept as written: 1.5% is 1.5.")
    if flags := sorted({number.flag for number in numbers if number and number.flag}):
        notes.append(f"Kept the values that are flagged {', '.join(map(quoted, flags[:6]))}.")
    return values


def _no_number(column: Column, index: int) -> InputError:
    """Only a cell without digits may be called missing. Any other may hold a true value."""
    text, problem = as_text(column.cells[index]), f"{column.cite(index)}, which is not a number"
    if not re.search(r"\d", text):
        answer = {text: "It is a missing value"}
        problem += ". Correct it, or drop such rows"
        return UnsettledError(problem, "missing", quoted(text), answer)
    if match := re.fullmatch(r"(\D*?) ?-?\d[\d.,]* ?(\D*)", text):
        extra = match[2] or match[1]
        if extra:
            answer = {extra: "Keep the number beside it"}
            problem += ". Correct it, or keep the number alone"
            return UnsettledError(problem, "ignore", quoted(extra), answer)
    return InputError(f"{problem}: correct it.")


def _decimal_mark(column: Column, numbers: list[Number | None], usual: str) -> str:
    if marks := marks_shown(numbers):
        return max(sorted(marks), key=lambda m: sum(marks_shown([n]) == {m} for n in numbers[:999]))
    for index, number in enumerate(numbers):
        if not usual and number and number.point != number.comma:
            raise UnsettledError(
                f"{column.cite(index)}, which is {number.point:g} with a decimal point "
                f"but {number.comma:g} with a decimal comma",
                "decimal",
                "point or comma",
                DECIMALS,
            )
    return usual or "point"


def _refuse_codes(column: Column, values: Floats) -> None:
    """Stop at a value such as -999 that lies far from all the others."""
    if not ((values <= -99) | (values >= 999)).any():
        return
    coded = np.isin(values, _CODES_FOR_MISSING)
    if not coded.any() or len(rest := values[~coded & np.isfinite(values)]) < 3:
        return
    low, high = float(rest.min()), float(rest.max())
    margin = (high - low) / 2
    far = (values < low - margin) | (values > high + margin) | ((values < 0) & (low > 0))
    for index in np.flatnonzero(coded & far)[:1]:
        raise UnsettledError(
            f"{column.cite(index)}, which may be a code for a missing value",
            "missing",
            f"{values[index]:g} to drop it, or none to keep it",
            {f"{values[index]:g}": "It is a missing value", "none": "It is a true value"},
        )


def _unit(column: Column, numbers: list[Number | None]) -> str:
    units = {each.unit: index for index, each in enumerate(numbers) if each and (each.point != 0)}
    if len(units.keys() - {""}) > 1 or ("%" in units and len(units) > 1):
        first, second = sorted(units.values())[:2]
        raise InputError(
            f"{column.cite(first)}, but line {column.lines[second]} has "
            f"{quoted(column.cells[second])}: write every number in the same unit."
        )
    return max(units, default="")
