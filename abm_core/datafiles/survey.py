"""A grid with what each of its cells looks like, and the roles that single rows may have."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from abm_core.datafiles import names
from abm_core.datafiles.cells import Cells, Mask, Places, as_text, compact
from abm_core.datafiles.dates import is_date, parse_date, period_in, year_in
from abm_core.datafiles.grid import CellGrid, Row
from abm_core.datafiles.kinds import DAY, FIGURE, WORD, column_kind, looks_of
from abm_core.datafiles.numbers import parse_number, rough_numbers
from abm_core.datafiles.numeric_dates import evenly_spaced, one_way

_TOP_ROWS = 40  # in which a header of times is looked for even if no words come before it
_MOST_TRIED = 400
_ORDERS = ("month-first", "day-first")


class Survey:
    """`looks` has a row for each column of the grid."""

    def __init__(self, grid: CellGrid, missing: Sequence[str] = ()) -> None:
        self.grid, self.lines = grid, grid.lines
        self.looks = np.array([looks_of(cells, missing) for cells in grid.columns], np.uint8)
        self.valued: Mask = self.looks.max(axis=0) >= FIGURE
        self._rows: dict[int, Row] = {}

    def row(self, index: int) -> Row:
        """One row of the grid."""
        if index not in self._rows:
            self._rows[index] = self.grid.row(index)
        return self._rows[index]

    def kinds(self, rows: Places) -> list[str]:
        """What each column holds in some rows."""
        return list(map(column_kind, self.looks[:, compact(rows)]))

    def label(self, index: int) -> str:
        """The words that a row starts with, if it does."""
        first = int(np.argmax(self.looks[:, index] >= WORD))
        return as_text(self.grid.columns[first][index]) if self.looks[first, index] == WORD else ""

    def is_described(self, index: int) -> bool:
        """Whether a row's label says that it is a total, or a note about the table."""
        label = self.label(index)
        pattern = f"{names.SUMMARIES}|{names.DESCRIPTIONS}"
        return label.endswith(":") or (label != "" and names.means(label, pattern))

    @cached_property
    def after_gap(self) -> Mask:
        """Which rows follow a blank line, in a file that does not have one after every line."""
        steps = np.diff(self.lines, prepend=self.lines[0])
        double = len(steps) > 3 and np.count_nonzero(steps >= 2) >= len(steps) - 2
        gaps = steps > (2 if double else 1)
        for index in np.flatnonzero(gaps)[:_MOST_TRIED] if self.grid.separator else ():
            breaks = sum(as_text(cell).count("\n") for cell in self.row(index - 1).cells)
            gaps[index] = not breaks or steps[index] > breaks + 1
        return gaps

    @cached_property
    def gaps_between_values(self) -> int:
        """How often blank lines alone stand between two rows of values."""
        return int((self.after_gap[1:] & self.valued[1:] & self.valued[:-1]).sum())

    @cached_property
    def time_rows(self) -> list[int]:
        """The rows that hold times, as the header of a table in which time runs across."""
        if len(self.looks) < 3:
            return []
        fresh = self.after_gap | np.append(True, ~self.valued[:-1])
        fresh[:_TOP_ROWS] = True
        tried = np.flatnonzero(fresh[:-1])[:_MOST_TRIED]
        tried = tried[(self.looks[:, tried] >= WORD).sum(axis=0) >= 3]
        # Dates over dates are no header.
        tried = tried[
            ~((self.looks[:, tried] == DAY) & (self.looks[:, tried + 1] == DAY)).any(axis=0)
        ]
        return [int(index) for index in tried if self._holds_times(index)]

    def _times_run_down(self, index: int) -> bool:
        """Whether the first column under a row has times, so that those in the row are names."""
        look, first = self.looks[0, index + 1], as_text(self.row(index + 1).at(0))
        named = names.means(self.label(index), names.TIMES)
        return bool(look == DAY or (look == FIGURE and (named or year_in(first))))

    def _holds_times(self, index: int) -> bool:
        row = self.row(index)
        places = time_places(row)
        below = self.looks[places, index + 1 : index + 4]
        if len(places) < 3 or (below[:, :1] == DAY).any() or not (below == FIGURE).any():
            return False
        if (self.looks[: places[0], index] >= FIGURE).any():
            return False
        if places[0] and self._times_run_down(index):
            return False
        texts = [as_text(row.cells[place]) for place in places]
        if not all(map(parse_number, texts)):
            return len(set(texts)) >= 3
        numbers = rough_numbers(Cells.of(texts))
        if not one_way(numbers):
            return False
        if names.means(self.label(index), names.TIMES):
            return True
        # Prices may look like years, but then so do those in the next row.
        alike = all(year_in(as_text(self.row(index + 1).at(place))) for place in places)
        by_one = evenly_spaced(numbers) and abs(numbers[1] - numbers[0]) == 1
        first = index == 0 or self.after_gap[index] or not self.valued[index - 1]
        return (by_one and len(places) >= 5) or (not alike and bool(first) and places[0] > 0)


def with_whole_periods(survey: Survey) -> CellGrid | None:
    """Where a row of years stands over one of quarters or months, write each year into those."""
    for index in range(min(_TOP_ROWS, len(survey.lines) - 2)):
        if not survey.valued[index] or survey.valued[index + 1]:
            continue
        years, parts = survey.row(index), survey.row(index + 1)
        periods = {i: p for i, cell in enumerate(parts.cells) if (p := period_in(as_text(cell)))}
        if len(periods) < 3 or not year_in(as_text(years.at(min(periods)))):
            continue
        columns, year = list(survey.grid.columns), None
        for place in range(min(periods), max(periods) + 1):
            year = year_in(as_text(years.at(place))) if years.at(place) != "" else year
            if year is None:
                return None
            if place in periods:
                above, below = map(columns[place].take, (slice(index + 1), slice(index + 2, None)))
                columns[place] = Cells.joined([above, Cells.of([f"{year}{periods[place]}"]), below])
        note = f"The years on line {years.line} are joined to the periods under them."
        grid = replace(survey.grid, columns=columns, notes=(*survey.grid.notes, note))
        return grid.take(np.delete(np.arange(len(grid)), index))
    return None


def time_places(row: Row) -> list[int]:
    """Where a row has times, if from the first on it has little else."""
    texts = list(map(as_text, row.cells))
    if texts and names.means(texts[0], names.TIMES) and all(map(parse_number, texts[1:])):
        return list(range(1, len(texts)))
    places = [place for place, text in enumerate(texts) if _is_time(text)]
    if not places:
        return []
    others = [text for text in texts[places[0] :] if text and not _is_time(text)]
    few = len(others) <= len(places) / 2 and not any(map(parse_number, others))
    return places if few else []


def _is_time(text: str) -> bool:
    if not re.search(r"\d\d", text):
        return False
    if re.fullmatch(r"X\d[\d.]+", text):  # R's spelling of a name that starts with a digit
        return bool(year_in(text))
    return bool(year_in(text)) or (is_date(text) and any(parse_date(text, o) for o in _ORDERS))
