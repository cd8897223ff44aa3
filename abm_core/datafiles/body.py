"""Make a table of a block's cells as they lie."""

import re

import numpy as np

from abm_core.datafiles.account import span
from abm_core.datafiles.blocks import Block
from abm_core.datafiles.cells import Cells, as_text, compact
from abm_core.datafiles.choices import DIRECTIONS, UnsettledError
from abm_core.datafiles.grid import CellGrid, Column, Row
from abm_core.datafiles.headers import REACH, aliases_of, column_names, distinct_names
from abm_core.datafiles.kinds import FIGURE, NUMBER, TEXT, WORD, column_kind, looks_of
from abm_core.datafiles.numbers import marks_shown, parse_number, rough_numbers
from abm_core.datafiles.numeric_dates import one_way
from abm_core.datafiles.survey import Survey
from abm_core.datafiles.table import Table
from abm_core.errors import InputError, quoted


def typed_table(grid: CellGrid, name: str) -> Table:
    """The table of a format that names its own columns."""
    titles = distinct_names(grid.names)
    columns = [grid.column(place, title, slice(None)) for place, title in enumerate(titles)]
    kinds = [column_kind(looks_of(column.cells)) for column in columns]
    if NUMBER not in kinds:
        raise InputError("The file has no column of numbers: give one with a row for each time.")
    notes = () if grid.form == "built in" else (f"The table is on {span(grid.lines)}.",)
    return Table(name, grid.form, columns, kinds, notes=notes)


def table_down(
    survey: Survey, block: Block, header: list[int], top: int, name: str, *, ragged: bool
) -> Table:
    """The table of a block under its header. Rows from `top` on may give other names."""
    grid, rows = survey.grid, compact(block.rows)
    heading = [survey.row(index) for index in header]
    filled = np.flatnonzero(survey.looks[:, rows].any(axis=1))
    named = max((len(row.cells) for row in heading), default=0)
    width = max(int(filled[-1]) + 1, named)
    if _has_row_names(survey, block, named, width):
        heading, named = [Row(row.line, ["", *row.cells]) for row in heading], width
    if block.times is None and (header or not ragged):
        _refuse_ragged(survey, block, named)
    titles = column_names(heading, width)
    columns = [grid.column(place, title, rows) for place, title in enumerate(titles)]
    if len(survey.looks) == 1 and survey.after_gap[block.rows[1:]].any():
        columns = [_with_blanks(survey, block, columns[0])]
    above = [survey.row(index) for index in range(max(top, block.first - REACH), block.first)]
    aliases = aliases_of([[as_text(row.at(place)) for row in above] for place in range(width)])
    lines = tuple(row.line for row in heading)
    return Table(name, grid.form, columns, block.kinds[:width], header=lines, aliases=aliases)


def _with_blanks(survey: Survey, block: Block, column: Column) -> Column:
    """In a lone column a blank line is a missing value, which keeps the later ones in step."""
    every = np.arange(column.lines[0], column.lines[-1] + 1)
    written = np.append(np.delete(survey.lines, block.rows), list(survey.grid.comments))
    lines = every[~np.isin(every, written)]
    places = np.where(np.isin(lines, column.lines), np.searchsorted(column.lines, lines), -1)
    cells = Cells.joined([Cells.of([""]), column.cells]).take(places + 1)
    return Column(column.name, cells, lines, np.full(len(lines), column.places[0]))


def _has_row_names(survey: Survey, block: Block, named: int, width: int) -> bool:
    """Whether the header is one cell short, because R wrote none over its row names."""
    if not named or named != width - 1 or not survey.looks[width - 1, block.rows].all():
        return False
    labels = survey.grid.columns[0].take(block.rows)
    if labels.codes.max() < len(labels) - 1 or not survey.looks[0, block.first - 1]:
        return False
    if survey.grid.separator != ",":
        counted = [as_text(label) for label in labels.take(slice(3))] == ["1", "2", "3"]
        return counted or named == 1 or survey.grid.separator != ""
    # The last two cells may be the halves of one number with a decimal comma.
    last = (survey.grid.columns[place].take(block.rows) for place in (width - 2, width - 1))
    halves = all(re.fullmatch("-?1+", shape) for each in last for shape in each.shapes_present())
    return not halves and (block.kinds[0] == TEXT or named == 1 or one_way(rough_numbers(labels)))


def _refuse_ragged(survey: Survey, block: Block, named: int) -> None:
    """Stop at a row whose cells may have slipped into other columns."""
    separator, looks = survey.grid.separator, survey.looks[:, compact(block.rows)]
    if separator not in (",", " ") or (named == len(looks) and separator == ","):
        return
    widths = np.zeros(looks.shape[1], np.int32)
    for place, column in enumerate(looks, 1):
        np.putmask(widths, column > 0, place)
    counts = np.bincount(widths)
    usual = int(np.flatnonzero(counts == counts.max())[0 if separator == "," else -1])
    named = named or usual
    if separator == ",":
        ragged = (looks[named:] == FIGURE).any(axis=0)
    else:
        # Words after a whole row, such as "provisional", shift nothing.
        shifted = (looks[usual:] > WORD).any(axis=0) | (looks[:usual] == WORD).any(axis=0)
        ragged, named = (widths > 1) & ((widths < usual) | ((widths > usual) & shifted)), usual
    for index in np.flatnonzero(ragged)[:1]:
        row = survey.row(block.rows[index])
        problem = (
            f"Line {row.line} has {len(row.cells)} cells where {named} are expected "
            f"({quoted(separator.join(map(as_text, row.cells)))})"
        )
        if separator == " " and index == len(ragged) - 1 and len(row.cells) < usual:
            problem += ". Fill its gaps, or if one series is wrapped over the lines"
            raise UnsettledError(problem, "direction", "grid", {"grid": DIRECTIONS["grid"]})
        problem += (
            ". Put quotation marks round a value that holds the separator, and name every column; "
            "or if the lines are not all of one table"
        )
        raise UnsettledError(problem, "rows", "those that are")


def usual_mark(table: Table, separator: str) -> str:
    """The decimal mark that a table's text shows, if it shows one."""
    written = [table.column(index).cells for index in table.of_kind(NUMBER)[:300]]
    cells = [
        cell
        for each in written
        if not each.typed
        for cell in each.take(np.arange(0, len(each), len(each) // 40 + 1))
    ]
    marks = marks_shown(map(parse_number, cells))
    if not marks and separator == ",":
        return "" if any("," in as_text(c) and parse_number(c) for c in cells) else "point"
    return marks.pop() if len(marks) == 1 else ""
