"""Dates, months and quarters in their usual forms."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, timedelta

import numpy as np
from dateutil import parser
from numpy.typing import NDArray

from abm_core.datafiles.choices import DATE_ORDERS, UnsettledError
from abm_core.datafiles.grid import Cell, Column, as_text
from abm_core.errors import InputError

Dates = NDArray[np.datetime64]

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTHS = [
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
]
_MONTH_NUMBERS = {
    name[:size]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for size in (3, 4, None)
    if name[:size] != "jui"
}
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d[\d:.+Z-]*)?")
_CLOCK = re.compile(
    r"(?:^|[ t_,]+)(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)?) ?([-+]\d\d:?\d\d)? ?[a-z]{0,4}"
    r"(?= \d{4}$|$)"
)
_NOISE = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th|er)\b|\bde\b")
_TRIPLE = re.compile(r"(\d{1,4}) ?([-/.]) ?(\d\d?) ?\2 ?(\d{4}|\d\d?)\.?")
_PERIODS = (
    re.compile(r"(?P<year>[12]\d{3})[-/:. ]*(?P<unit>[qmwh]|-|/)(?P<count>\d\d?)"),
    re.compile(r"(?P<unit>[qh])(?P<count>\d)[-/ ']*(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<count>\d)(?P<unit>q)[-/ ]*(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<count>\d\d?)(?P<unit>[-/])(?P<year>[12]\d{3})"),
)
_ENDS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}


def month_number(word: str) -> int | None:
    """The month that a word names."""
    return _MONTH_NUMBERS.get(_simple(word).rstrip("."))


def is_date(cell: Cell) -> bool:
    """Whether a cell is written like a date, even one that does not exist."""
    if not isinstance(cell, str) or len(cell) > 60:
        return False
    return bool(_ISO.fullmatch(cell) or _TRIPLE.fullmatch(cell)) or any(
        parse_date(cell, order) for order in DATE_ORDERS
    )


def parse_date(text: str, order: str = "year-first") -> datetime | None:
    """Read a date, as local time. `order` applies where the text does not show its own."""
    with suppress(ValueError, OverflowError):
        if _ISO.fullmatch(text):
            return datetime.fromisoformat(text)
        text = _simple(text)
        if clock := _CLOCK.search(text):
            day = _day(text[: clock.start()] + text[clock.end() :], order)
            return day and parser.parse(f"{clock[1]} {clock[2] or ''}", default=day)
        return _day(text, order)
    return None


def _simple(text: str) -> str:
    text = re.sub("[年月]", "-", text).replace("日", "").replace("–", "-")
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return plain.lower().strip("'- ")


def _day(text: str, order: str) -> datetime | None:
    text = _NOISE.sub("", text).strip(", ")
    if triple := _TRIPLE.fullmatch(text):
        parts = triple.group(1, 3, 4)
        year, month, day = (parts[i] for i in _ENDS["year-first" if len(parts[0]) > 2 else order])
        return datetime(_year(year), int(month), int(day))
    for pattern in _PERIODS:
        if period := pattern.fullmatch(text):
            count, unit = int(period["count"]), period["unit"]
            if unit == "w":
                return datetime.fromisocalendar(_year(period["year"]), count, 1)
            months = {"q": 3, "h": 6}.get(unit, 1)
            return datetime(_year(period["year"]), (count - 1) * months + 1, 1)
    words, numbers = re.findall("[a-z]+", text), re.findall(r"\d+", text)
    if len(words) != 1 or words[0] not in _MONTH_NUMBERS or len(numbers) not in (1, 2):
        return None
    if len(numbers[0]) == 4:
        numbers.reverse()
    return datetime(_year(numbers[-1]), _MONTH_NUMBERS[words[0]], int(["1", *numbers][-2]))


def _year(text: str) -> int:
    if len(text) == 4:
        return int(text)
    if len(text) != 2:
        raise ValueError(text)
    return int(text) + (2000 if 2000 + int(text) <= date.today().year + 10 else 1900)


def from_numbers(column: Column) -> Column | None:
    """Spell out dates that are stored as 20240131, 202401, 2024, Unix time or Excel's serials."""
    texts = list(map(as_text, column.cells))
    year, month = r"(1[5-9]\d\d|2[01]\d\d)", "(0[1-9]|1[0-2])"
    for pattern, spell in (
        (rf"{year}{month}(\d\d)", lambda m: "-".join(m.groups())),
        (rf"{year}{month}", lambda m: f"{m[1]}-{m[2]}-01"),
        (year, lambda m: f"{m[1]}-01-01"),
        (r"[1-6]\d{4}(\.\d+)?", lambda m: datetime(1899, 12, 30) + timedelta(float(m[0]))),
        (r"(\d{9,10})(?:000)*", lambda m: datetime(1970, 1, 1) + timedelta(seconds=int(m[1]))),
    ):
        if all(re.fullmatch(pattern, text) for text in texts):
            return column._replace(cells=[str(spell(re.fullmatch(pattern, t))) for t in texts])
    return None


def read_dates(column: Column, order: str, exact: bool) -> tuple[Dates, str]:
    """Return the dates, and a note if the order of day and month had to be assumed.

    It is assumed only if the rows fall in the same order either way and `exact` is false.
    """
    texts = list(map(as_text, column.cells))
    doubtful = [i for i, text in enumerate(texts) if re.search(r"(?<![\d/.-])\d\d?[-/.] ?\d", text)]
    orders = [order] if order else ["month-first", "day-first"] if doubtful else ["year-first"]
    readings = {each: [parse_date(text, each) for text in texts] for each in orders}
    if not order and doubtful and re.match(r"\d\d?-\d\d?-\d\d?\b", texts[doubtful[0]]):
        readings["year-first"] = [parse_date(text) for text in texts]
    sound = {each: _array(dates) for each, dates in readings.items() if None not in dates}
    if not sound:
        nearest = min(readings.values(), key=lambda dates: dates.count(None))
        raise InputError(
            f"{column.cite(nearest.index(None))}, which is not a date like the others: "
            "correct it, or delete the line."
        )
    # The steadiest spacing is the likeliest; it only labels the rows.
    best, *others = sorted(sound, key=lambda each: _roughness(sound[each]))
    for other in others:
        if not (differs := np.flatnonzero(sound[best] != sound[other])).size:
            continue
        ranks, other_ranks = (np.argsort(sound[each], kind="stable") for each in (best, other))
        if exact or not np.array_equal(ranks, other_ranks):
            one, two = (sound[each][differs[0]].astype("datetime64[D]") for each in (best, other))
            problem = f"{column.cite(differs[0])}, which may be {one} or {two}"
            raise UnsettledError(problem, "dates", " or ".join(sound))
    if any((sound[best] != sound[other]).any() for other in others):
        return sound[best], f"Dates taken as {best}; the rows are in the same order either way."
    return sound[best], ""


def _roughness(dates: Dates) -> tuple[float, float]:
    gaps = np.abs(np.diff(dates).astype(float))
    return (round(gaps.max() / max(np.median(gaps), 1)), -gaps.sum()) if gaps.size else (0, 0)


def _array(dates: list[datetime | None]) -> Dates:
    """Keep local time, unless a change of clocks would then put the rows out of order."""
    known = [each for each in dates if each]
    local = np.array([each.replace(tzinfo=None) for each in known], "datetime64[us]")
    if not any(each.tzinfo for each in known):
        return local
    universal = local - np.array([e.utcoffset() or timedelta() for e in known], "timedelta64[us]")
    ranks, true_ranks = (np.unique(each, return_inverse=True)[1] for each in (local, universal))
    return local if np.array_equal(ranks, true_ranks) else universal
