"""Divide a grid into blocks: runs of rows that belong to one table."""

import re
from typing import NamedTuple

import numpy as np

from abm_core.arrays import Floats, Integers
from abm_core.datafiles import names
from abm_core.datafiles.cells import Cells, as_text
from abm_core.datafiles.choices import DATE_ORDERS
from abm_core.datafiles.dates import parse_date, year_in
from abm_core.datafiles.kinds import DATE, DAY, EMPTY, FIGURE, NUMBER, TEXT, WORD, kind_of
from abm_core.datafiles.numbers import rough_numbers
from abm_core.datafiles.numeric_dates import evenly_spaced, evident_dates, one_way
from abm_core.datafiles.survey import Survey
from abm_core.errors import InputError

_MOST_PIECES = 20_000
_MOST_SETTINGS = 60  # rows
_SEAM = 8  # rows on each side of a break, by which time is seen to go on
_FLAWED = re.compile(r"[-+<>~]?\d\S*( ?\(?[a-z*]\)?)?|[-+]?inf(inity)?", re.IGNORECASE)


class Block(NamedTuple):
    """Rows of a grid, what each column holds in them, and its header's row if that holds times."""

    rows: Integers
    kinds: list[str]
    times: int | None = None

    @property
    def first(self) -> int:
        return int(self.rows[0])

    @property
    def last(self) -> int:
        return int(self.rows[-1])


def find_blocks(survey: Survey, *, across: bool = True) -> list[Block]:
    """Break the grid at blank lines and headings, and join again where one table goes on."""
    time_rows = survey.time_rows if across else []
    groups: list[list[Block]] = []
    for start, end in _pieces(survey, time_rows):
        after = groups[-1][-1].last if groups else -1
        times = max((row for row in time_rows if after < row < start), default=None)
        if times is not None:
            rows = np.arange(start, end)
            groups.append([Block(rows, survey.kinds(rows), times)])
        elif block := _trimmed(survey, start, end):
            if groups and _goes_on(survey, groups[-1], block):
                groups[-1].append(block)
            else:
                groups.append([block])
    return [joined(survey, group) for group in groups]


def joined(survey: Survey, blocks: list[Block]) -> Block:
    """Make one block of several."""
    if len(blocks) == 1:
        return blocks[0]
    rows = np.concatenate([block.rows for block in blocks])
    return Block(rows, survey.kinds(rows), blocks[0].times)


def alike(one: Block, other: Block) -> bool:
    """Whether two blocks have the same kinds of column, as far as both have values."""
    return all(a == b or EMPTY in (a, b) for a, b in zip(one.kinds, other.kinds, strict=True))


def has_values(survey: Survey, block: Block) -> bool:
    """Whether a block has more than a list of years, or numbered footnotes."""
    numeric = [place for place, kind in enumerate(block.kinds) if kind == NUMBER]
    if len(numeric) != 1 or DATE in block.kinds or block.times is not None:
        return bool(numeric)
    values = rough_numbers(survey.grid.columns[numeric[0]].take(block.rows[:500]))
    if TEXT in block.kinds[numeric[0] :] and (values == np.arange(1, len(values) + 1)).all():
        return False
    return not (evenly_spaced(values) and TEXT in block.kinds)


def is_settings(survey: Survey, block: Block) -> bool:
    """Whether a block is a short list of named numbers, such as a model's parameters."""
    key = next(place for place, kind in enumerate(block.kinds) if kind != EMPTY)
    if block.kinds[key] != TEXT or len(block.rows) > _MOST_SETTINGS or block.times is not None:
        return False
    labels = survey.grid.columns[key].take(block.rows)
    numbered = len(labels) > 2 and len(labels.shapes_present()) <= len(labels) / 2
    return not numbered and (DATE not in block.kinds or survey.is_described(block.first))


def _pieces(survey: Survey, time_rows: list[int]) -> list[tuple[int, int]]:
    """The start and end of each run of rows with values that no gap or heading breaks."""
    valued = survey.valued.copy()
    valued[time_rows] = False
    rows, others = np.flatnonzero(valued), np.flatnonzero(~valued)
    if not len(rows):
        return []
    # A heading has words where the row of values before it, or after it, has values.
    places = np.searchsorted(rows, others)
    before, after = (rows[np.clip(places + step, 0, len(rows) - 1)] for step in (-1, 0))
    beside = np.maximum(survey.looks[:, before], survey.looks[:, after])
    over = (survey.looks[:, others] == WORD) & (beside >= FIGURE)
    headings = others[over.any(axis=0)]
    if len(survey.looks) == 1:
        headings = np.array([each for each in headings if not _is_slip(survey, each)], int)
    breaks = np.concatenate([headings, time_rows, np.flatnonzero(survey.after_gap)])
    breaks = np.append(breaks, _changes_of_period(survey))
    cuts = np.unique([0, *np.searchsorted(rows, breaks), len(rows)])
    if len(cuts) > _MOST_PIECES:
        raise InputError(
            f"The file breaks into over {_MOST_PIECES:,} tables: say which rows to keep."
        )
    return list(zip(rows[cuts[:-1]].tolist(), (rows[cuts[1:] - 1] + 1).tolist(), strict=True))


def _changes_of_period(survey: Survey) -> Integers:
    """The rows where a first column goes from months or days, such as 199012, to years, or back."""
    cells = survey.grid.columns[0]
    shapes = set(cells.shapes[0])
    if "1111" not in shapes or "11111" in shapes or not shapes & {"111111", "11111111"}:
        return np.empty(0, int)
    digits = cells.by_shape(lambda shape: len(shape) if shape.isdecimal() else 0, int)
    rows = np.flatnonzero(np.isin(digits[1:] * digits[:-1], (24, 32)))[:_MOST_SETTINGS] + 1
    pairs = [[as_text(cells[each])[:4] for each in (row - 1, row)] for row in rows]
    return rows[[all(map(year_in, pair)) for pair in pairs]]


def _is_slip(survey: Survey, index: int) -> bool:
    """Whether a word in a lone column is a spoilt value, which is then reported as one."""
    if not 0 < index < len(survey.lines) - 1 or survey.after_gap[index : index + 2].any():
        return False
    return bool(survey.valued[index + 1]) and survey.row(index).cells != survey.row(0).cells


def _trimmed(survey: Survey, start: int, end: int) -> Block | None:
    """Drop settings and totals from the ends of a piece, and take in rows that lack values."""
    kinds = survey.kinds(slice(start, end))
    if NUMBER not in kinds and DATE not in kinds:
        return None
    dated = [
        place
        for place, kind in enumerate(kinds)
        if kind == DATE and np.count_nonzero(survey.looks[place, start:end]) > (end - start) / 2
    ]
    while start < end and not _is_data(survey, start, kinds, dated):
        start += 1
    while start < end and (
        not _is_data(survey, end - 1, kinds, dated)
        or _is_total(survey, start, end - 1)
        or _is_footnote(survey, end - 1, kinds)
        or _lacks_time(survey, start, end - 1)
    ):
        end -= 1
    if start == end:
        return None
    while start and not survey.after_gap[start] and _lacks_values(survey, start - 1, kinds, True):
        start -= 1
    while end < len(survey.lines) and not survey.after_gap[end]:
        if not _lacks_values(survey, end, kinds, False):
            break
        end += 1
    return Block(np.arange(start, end), survey.kinds(slice(start, end)))


def _is_data(survey: Survey, index: int, kinds: list[str], dated: list[int]) -> bool:
    """Whether a row belongs to the body. A flawed one does, so that its flaw is reported."""
    looks = survey.looks[:, index]
    if any(looks[place] == DAY for place, kind in enumerate(kinds) if kind == DATE):
        return True
    numbers = any(looks[place] == FIGURE for place, kind in enumerate(kinds) if kind == NUMBER)
    key = dated[0] if dated else kinds.index(NUMBER if NUMBER in kinds else DATE)
    if looks[key] < WORD:
        return numbers and not dated and not (key == 0 and survey.is_described(index))
    if looks[key] == FIGURE and not dated:
        return True
    return numbers and bool(_FLAWED.fullmatch(as_text(survey.row(index).at(key))))


def _is_total(survey: Survey, start: int, index: int) -> bool:
    label = survey.label(index)
    if index == start or not names.means(label, names.TOTALS):
        return False
    above = range(max(start, index - 50), index)
    return all(survey.label(row) != label for row in above)


def _lacks_time(survey: Survey, start: int, index: int) -> bool:
    """Whether a last row has nothing in a first column that has counted until then."""
    if survey.looks[0, index] or index - start < 3 or not survey.looks[0, index - 1]:
        return False
    return one_way(rough_numbers(survey.grid.columns[0].take(slice(max(start, index - 20), index))))


def _is_footnote(survey: Survey, index: int, kinds: list[str]) -> bool:
    """Whether a row is a small number and some words, where the others have values."""
    cells = list(map(as_text, survey.row(index).cells))
    if len(cells) != 2 or kinds[1] == TEXT or not re.fullmatch(r"\(?\d\d?[.)]?", cells[0]):
        return False
    return survey.looks[1, index] == WORD and re.match(r"\D+ \D", cells[1]) is not None


def _lacks_values(survey: Survey, index: int, kinds: list[str], above: bool) -> bool:
    """Whether a row beside the body is one of its own, with only gaps or a spoilt number."""
    cells = list(map(as_text, survey.row(index).cells))
    if survey.valued[index] or DATE in kinds:
        return False
    if all(kind_of(cell) == EMPTY for cell in cells):
        # Not a rule of dashes, nor a column that is named x.
        return all(re.fullmatch(r"|\.|#.+|[-<]?n.*", cell, re.IGNORECASE) for cell in cells)
    if len(cells) != 1 or len(kinds) - kinds.count(EMPTY) != 1:
        return False
    if _FLAWED.fullmatch(cells[0]) and re.search(r"\d[.,]\d|inf|^[<>~]", cells[0], re.IGNORECASE):
        return True
    headed = not above or (index > 0 and not survey.after_gap[index])
    spoilt = re.fullmatch(r"[^\s:]* -?\d+[.,]\d+ ?\S*|-?\d+[.,]\d+ \S+", cells[0])
    return headed and spoilt is not None and not survey.is_described(index)


def _goes_on(survey: Survey, group: list[Block], block: Block) -> bool:
    """Whether a block is more of the table before it."""
    head, last = group[0], group[-1]
    between = [survey.row(index) for index in range(last.last + 1, block.first)]
    if head.times is not None:  # series may be grouped under labels
        return alike(head, block) and all(len(row.cells) == 1 for row in between)
    if not alike(head, block):
        return False
    above = [survey.row(index).cells for index in range(max(0, head.first - 8), head.first)]
    totals = [i for i in range(last.last + 1, block.first) if survey.is_described(i)]
    known = above + [survey.row(index).cells for index in totals]
    if any(row.cells not in known for row in between):
        return False
    if len(head.kinds) == 1:  # one blank line may part two lists, but several are missing values
        return not between and survey.gaps_between_values > 2
    titles = list(map(as_text, above[-1])) if above else []
    timely = [place for place, title in enumerate(titles) if names.means(title, names.TIMES)]
    labelled = any(names.means(title, f"{names.RUNS}|{names.SERIES}") for title in titles)
    if timely and labelled and not between:
        return True  # each row says which run it is of
    dated = [place for place, kind in enumerate(head.kinds) if kind == DATE]
    key = (dated or timely or [int(np.argmax(survey.looks[:, head.first]))])[0]
    cells, named = survey.grid.columns[key], key in timely
    before = np.concatenate([each.rows[-_SEAM:] for each in group[-_SEAM:]])[-_SEAM:]
    if _time_goes_on(cells.take(np.append(before, block.rows[:_SEAM])), len(before), named):
        return True
    # Straight under the same header again, it is another run.
    again = [row.cells for row in between] == above[-1:] and not survey.after_gap[last.last + 1]
    return again and named and cells[head.first] == cells[block.first]


def _time_goes_on(cells: Cells, seam: int, named: bool) -> bool:
    for times in _as_times(cells, named):
        if len(times) > 2 and one_way(times):
            gaps = np.abs(np.diff(times))
            usual = np.delete(gaps, seam - 1)
            # A weekend or a holiday may fall at the break.
            most = max(usual.max(), 5 * 86_400 if usual.min() == 86_400 else 0)
            if 0.8 * usual.min() <= gaps[seam - 1] <= 1.2 * most:
                return True
    return False


def _as_times(cells: Cells, named: bool) -> list[Floats]:
    """Each way of reading some cells as seconds or steps."""
    values = rough_numbers(cells)
    if np.isfinite(values).all():
        if (dates := evident_dates(values)) is not None:
            return [dates.astype("datetime64[s]").astype(float)]
        return [values] if named or evenly_spaced(values) else []
    readings = [[parse_date(as_text(cell), order) for cell in cells] for order in DATE_ORDERS]
    return [
        np.array([d.replace(tzinfo=None) for d in dates if d], "datetime64[s]").astype(float)
        for dates in readings
        if None not in dates
    ]
