"""Dates, months and quarters in their usual forms."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime, timedelta
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from dateutil import parser
from numpy.typing import NDArray

from abm_core.datafiles.cells import Cell, Cells, as_text
from abm_core.datafiles.choices import DATE_ORDERS, UnsettledError
from abm_core.datafiles.grid import Column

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
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d[\d:.+Z-]*)?|[12]\d{7}[T ]\d{6}")
_CLOCK = re.compile(
    r"(?:^|[ t_,]+)(\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)?) ?([-+]\d\d:?\d\d)? ?[a-z]{0,4}"
    r"(?= \d{4}$|$)"
)
_NOISE = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th|er)\b|\bde\b")
_TRIPLE = re.compile(r"(\d{1,4}) ?([-/.]) ?(\d\d?) ?\2 ?(\d{4}|\d\d?)\.?")
_PERIODS = (
    re.compile(r"(?P<year>[12]\d{3})[-/:. ]*(?P<unit>[qmwhs]|-|/)(?P<count>\d\d?)"),
    re.compile(r"(?P<unit>[qh])(?P<count>\d)[-/ ']*(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<count>\d)(?P<unit>q)[-/ ]*(?P<year>\d{4}|\d\d)"),
    re.compile(r"(?P<count>\d\d?)(?P<unit>[-/])(?P<year>[12]\d{3})"),
)
# With the marks that the World Bank, the IMF, R or Stata put beside it, or a flag.
_YEAR = re.compile(r"(?:yr?|fy|[fx_])? ?(1[5-9]\d\d|2[01]\d\d|1111)(?: ?\[yr\d+\]| ?\(?[*pre]\)?)?")
_FREQUENCIES = {"q": "quarterly", "h": "half-yearly", "s": "half-yearly", "w": "weekly"}
_ISO_SHAPE = re.compile(r"1111-11-11(?:[T ]11:11(?::11(?:\.1{1,6})?)?)?")
_WITH_CLOCK = r"^(?P<day>.*\d)[ T](?P<clock>\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?)$"
_ENDS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}


def month_number(word: str) -> int | None:
    """The month that a word names."""
    return _MONTH_NUMBERS.get(_simple(word).rstrip("."))


def is_date(cell: Cell) -> bool:
    """Whether a cell is written like a date, even one that does not exist."""
    if not isinstance(cell, str) or len(cell) > 60:
        return False
    if year_in(cell):  # x2020 may as well be a name, and a bare year a number
        return cell.endswith("]")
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


def period_in(text: str) -> str:
    """The month or quarter that a cell names without its year, written as M01 or Q1."""
    if month := month_number(text):
        return f"M{month:02}"
    text = _simple(text)
    if match := re.fullmatch(r"(?:q|qtr|quarter) ?0?([1-4])|([1-4])\.? ?(?:q|qtr|quart\w+)", text):
        return f"Q{match[1] or match[2]}"
    return text.upper() if re.fullmatch(r"m(0[1-9]|1[0-2])", text) else ""


def year_in(text: str) -> int | None:
    """The year that a cell names, if it names no more."""
    match = _YEAR.fullmatch(text.lower())
    return int(match[1]) if match else None


def frequency_of(shape: str) -> str:
    """How long a period a time of this shape stands for. Days stand for anything finer too."""
    if year_in(shape) or re.fullmatch("1111 ?(A11?|annual)", shape):
        return "yearly"
    text = _simple(shape)
    for pattern in _PERIODS:
        if period := pattern.fullmatch(text):
            return _FREQUENCIES.get(period["unit"], "monthly")
    words, numbers = re.findall("[a-z]+", text), re.findall("1+", text)
    named = len(words) == len(numbers) == 1 and words[0] in _MONTH_NUMBERS
    return "monthly" if named or text == "111111" else "daily"


def _simple(text: str) -> str:
    text = re.sub(r" ?\[yr\w+\]$", "", text, flags=re.IGNORECASE)
    text = re.sub("[年月]", "-", text).replace("日", "").replace("–", "-")
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return plain.lower().strip("'- ")


@lru_cache(maxsize=1024)
def _day(text: str, order: str) -> datetime | None:
    text = _NOISE.sub("", text).strip(", ")
    if only_year := year_in(text.removesuffix(" annual")):
        return datetime(only_year, 1, 1)
    if triple := _TRIPLE.fullmatch(text):
        parts = triple.group(1, 3, 4)
        year, month, day = (parts[i] for i in _ENDS["year-first" if len(parts[0]) > 2 else order])
        return datetime(_year(year), int(month), int(day))
    for pattern in _PERIODS:
        if period := pattern.fullmatch(text):
            count, unit = int(period["count"]), period["unit"]
            if unit == "w":
                return datetime.fromisocalendar(_year(period["year"]), count, 1)
            months = {"q": 3, "h": 6, "s": 6}.get(unit, 1)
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


def read_dates(column: Column, order: str, exact: bool) -> tuple[Dates, str]:
    """Return the dates, and a note if the order of day and month had to be assumed.

    It is assumed only if the rows fall in the same order either way and `exact` is false.
    """
    if (plain := _plain_dates(column.cells)) is not None:
        return plain, ""
    days, clocks = _days_and_clocks(column.cells)
    cells, firsts = days.distinct()
    texts = list(map(as_text, cells))
    spans = [re.fullmatch(r"(\d{4})[-/](\d\d)", text) for text in texts]
    if len(spans) > 1 and all(s and (int(s[1]) + 1) % 100 == int(s[2]) for s in spans):
        texts = [text[:4] for text in texts]  # fiscal years, as 2005-06
    doubtful = [i for i, text in enumerate(texts) if re.search(r"(?<![\d/.-])\d\d?[-/.] ?\d", text)]
    orders = [order] if order else ["month-first", "day-first"] if doubtful else ["year-first"]
    readings = {each: [parse_date(text, each) for text in texts] for each in orders}
    if not order and doubtful and re.match(r"\d\d?-\d\d?-\d\d?\b", texts[doubtful[0]]):
        readings["year-first"] = [parse_date(text) for text in texts]
    sound = {
        each: _array(dates)[days.codes] + clocks
        for each, dates in readings.items()
        if None not in dates
    }
    if not sound:
        nearest = min(readings.values(), key=lambda dates: dates.count(None))
        raise UnsettledError(
            f"{column.cite(firsts[nearest.index(None)])}, which is not a date like the others. "
            "Correct it, or take the rows in the file's order",
            "time",
            "none",
            {"none": "Keep the file's order"},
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
            answers = {each: DATE_ORDERS[each] for each in sound}
            raise UnsettledError(problem, "dates", " or ".join(sound), answers)
    if any((sound[best] != sound[other]).any() for other in others):
        return sound[best], f"Dates taken as {best}; the rows are in the same order either way."
    return sound[best], ""


def _plain_dates(cells: Cells) -> Dates | None:
    """Convert a whole column at once, if it is stored as dates or is ISO 8601 in one time zone."""
    if cells.dated:
        return cells.stored
    shapes, text = cells.shapes_present(), cells.text
    zone = re.search(r"(?<=\d)(Z|(?<=:\d\d)[-+]\d\d:\d\d)$", as_text(cells[0]))
    if zone and pc.all(pc.ends_with(text, zone[0])).as_py():
        shapes = [shape[: -len(zone[0])] for shape in shapes]
        text = pc.binary_slice(text.view(pa.binary()), 0, -len(zone[0])).view(pa.string())
    if all(map(_ISO_SHAPE.fullmatch, shapes)):
        with suppress(pa.ArrowInvalid):
            return text.cast(pa.timestamp("us")).to_numpy()
    return None


def _days_and_clocks(cells: Cells) -> tuple[Cells, NDArray[np.timedelta64]]:
    """Part the time of day from the date, since each repeats far more than the two together."""
    if all(re.match(_WITH_CLOCK, shape, re.ASCII) for shape in cells.shapes_present()):
        days, clocks = map(Cells, pc.extract_regex(cells.text, _WITH_CLOCK).flatten())
        times = [parse_date(f"1970/01/01 {clock}") for clock in clocks.distinct()[0]]
        if None not in times:
            return days, (_array(times) - np.datetime64("1970-01-01"))[clocks.codes]
    return cells, np.zeros(1, "timedelta64[us]")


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
