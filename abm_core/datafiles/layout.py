"""Find the table in a grid, where the user points or where nothing else could be meant."""

import re
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from abm_core.arrays import Integers
from abm_core.datafiles import account, names, netlogo, turning
from abm_core.datafiles.blocks import Block, alike, find_blocks, has_values, is_settings, joined
from abm_core.datafiles.body import table_down, typed_table, usual_mark
from abm_core.datafiles.cells import Cells, as_text
from abm_core.datafiles.choices import ALL, NONE, Choices, UnsettledError, line_ranges
from abm_core.datafiles.grid import CellGrid, column_letters
from abm_core.datafiles.headers import find_header
from abm_core.datafiles.kinds import DATE, FIGURE, NUMBER, TEXT
from abm_core.datafiles.survey import Survey, with_whole_periods
from abm_core.datafiles.table import Table
from abm_core.errors import InputError, quoted

_RANGE = re.compile(r"([A-Z]{1,3})(\d{0,9}):([A-Z]{1,3})(\d{0,9})")
_NO_NUMBERS = "The file has no column of numbers: give one with a row for each time."


def find_table(grid: CellGrid, name: str, choices: Choices | None = None) -> Table:
    """Tell the table from what surrounds it, turn it so that time runs down, and say how."""
    choices = choices or Choices()
    grid = _without(_cropped(grid, choices.block), choices.ignore)
    if not len(grid) or not grid.columns:
        raise InputError("The file is empty: give one with a column of numbers.")
    if grid.names:
        table = typed_table(grid.take(_on_lines(grid, "rows", choices.rows or "1-")), name)
        table = turning.turned(table, choices, None)
    else:
        survey = Survey(grid, choices.missing)
        if (merged := with_whole_periods(survey)) is not None:
            grid, survey = merged, Survey(merged, choices.missing)
        table = _laid_out(survey, name, choices)
    return replace(
        table,
        decimal=usual_mark(table, grid.separator),
        sheets=grid.sheets,
        notes=(*grid.notes, *table.notes),
        cautions=(*grid.cautions, *table.cautions),
    )


def block_choices(grid: CellGrid) -> dict[str, str]:
    """Describe each table of a grid under its number, if there are several."""
    if grid.names or not len(grid):
        return {}
    survey = Survey(grid)
    blocks = tables_in(survey)
    return account.block_labels(survey, blocks) if len(blocks) > 1 else {}


def tables_in(survey: Survey, *, across: bool = True) -> list[Block]:
    """The blocks that the user may mean, in the order by which they are numbered."""
    blocks = [block for block in find_blocks(survey, across=across) if NUMBER in block.kinds]
    if len(blocks) < 2:
        return blocks
    valued = [block for block in blocks if has_values(survey, block)] or blocks
    long = [block for block in valued if len(block.rows) > 1 or block.times is not None] or valued
    series = [block for block in long if not is_settings(survey, block)] or long
    main = max(series, key=lambda block: len(block.rows))
    kept = {block.first for block in series}
    kept |= {block.first for block in long if len(block.rows) > max(len(main.rows), 4)}
    kept |= {block.first for block in valued if _is_stray_row(survey, block, main)}
    return [block for block in blocks if block.first in kept]


def _is_stray_row(survey: Survey, block: Block, main: Block) -> bool:
    """Whether a lone row above the main block may be its first, cut off by a line of words."""
    if block.first > main.first or block.kinds != main.kinds or is_settings(survey, block):
        return False
    return not any(names.known(as_text(cell)) for cell in survey.row(main.first - 1).cells)


def _laid_out(survey: Survey, name: str, choices: Choices) -> Table:
    pointed = bool(choices.rows or choices.header or choices.direction or choices.block)
    if not pointed and (runs := netlogo.spreadsheet(survey, name)):
        return runs
    header = _given_header(survey.grid, choices.header)
    across = choices.direction in ("", "across", "back") and choices.header != NONE
    blocks = [] if choices.rows else tables_in(survey, across=across)
    if choices.rows:
        block = _given_rows(survey, choices, header, across)
    elif not blocks and (figures := (survey.looks == FIGURE).sum(axis=0)).sum() > 2:
        line = survey.lines[np.argmax(figures)]
        problem = f"Line {line} has numbers, but no column is plainly one of numbers"
        raise UnsettledError(problem, "rows", "the lines that hold the values")
    elif not blocks:
        raise InputError(_NO_NUMBERS)
    else:
        block = _chosen(survey, blocks, choices, header)
    top = max((each.last + 1 for each in blocks if each.last < block.first), default=0)
    if header is None:
        header = find_header(survey, block, top) if block.times is None else [block.times]
    block = _under(survey, block, header, choices)
    if not choices.rows:
        account.refuse_strays(survey, block, header, blocks, bool(choices.block.isdecimal()))
    table = table_down(survey, block, header, top, name, ragged=choices.direction == "grid")
    table = netlogo.plot(table, survey, header)
    timed = bool(header) and across and header[-1] in survey.time_rows
    table = turning.turned(table, choices, survey.grid.take(np.array(header, int)), timed=timed)
    notes = (*account.notes_on(survey, block, header, blocks), *table.notes)
    return replace(table, notes=notes)


def _chosen(
    survey: Survey,
    blocks: list[Block],
    choices: Choices,
    header: list[int] | None,
) -> Block:
    if choices.block == ALL:
        main = max(blocks, key=lambda block: len(block.rows))
        if not all(alike(main, block) and block.times is None for block in blocks):
            raise InputError("The tables have different columns, so cannot be joined: choose one.")
        return joined(survey, blocks)
    if choices.block.isdecimal():
        if not 1 <= int(choices.block[:9]) <= len(blocks):
            raise InputError(f"There is no block {choices.block}: the file has {len(blocks)}.")
        return blocks[int(choices.block) - 1]
    if header:
        blocks = [block for block in blocks if block.last > header[-1]]
        if not blocks:
            raise InputError("No numbers follow that header: choose a line above the values.")
        # A header picks its own table, but says nothing of headless ones that follow.
        if len(blocks) > 1 and not survey.valued[blocks[1].first - 1]:
            return blocks[0]
    if len(blocks) == 1 or account.only_sums_follow(survey, blocks):
        return blocks[0]
    answers = account.block_labels(survey, blocks)
    shown = "; ".join(f"{number} is {label}" for number, label in list(answers.items())[:4])
    values = "1 or 2" if len(blocks) == 2 else f"one of 1 to {len(blocks)}"
    answers = {number: label[0].upper() + label[1:] for number, label in answers.items()}
    if all(alike(blocks[0], block) and block.times is None for block in blocks):
        answers[ALL] = "Join them"
        values += f", or {ALL} to join them"
    more = "; and more" * (len(blocks) > 4)
    problem = f"The file holds {len(blocks):,} tables ({shown}{more})"
    raise UnsettledError(problem, "block", values, answers)


def _under(survey: Survey, block: Block, header: list[int], choices: Choices) -> Block:
    """The block's rows below its header. With none, it takes in a first row that looked odd."""
    rows = block.rows
    if header and header[-1] >= block.first:
        rows = rows[rows > header[-1]]
    elif choices.header == NONE and not choices.rows and block.first:
        above = block.first - 1
        if survey.valued[above] and not survey.after_gap[block.first]:
            rows = np.append(above, rows)
    if not len(rows):
        raise InputError("The file has a header but no values: give one with a row for each time.")
    return block if rows is block.rows else Block(rows, survey.kinds(rows), block.times)


def _given_header(grid: CellGrid, text: str) -> list[int] | None:
    if not text or text == NONE:
        return [] if text else None
    rows = _on_lines(grid, "header", text)
    if len(rows) > 20:
        raise InputError(f"The header {quoted(text)} has too many lines: give up to 20.")
    return rows.tolist()


def _given_rows(survey: Survey, choices: Choices, header: list[int] | None, across: bool) -> Block:
    """The user's lines, less a header or a title at their top."""
    rows = _on_lines(survey.grid, "rows", choices.rows)
    time_rows = survey.time_rows if across else []
    while len(rows) and header is None and (rows[0] in time_rows or survey.label(rows[0])):
        if survey.valued[rows[0]] and rows[0] not in time_rows:
            break
        rows = rows[1:]
    if not (survey.looks[:, rows] == FIGURE).any():
        raise InputError(f"Lines {choices.rows} have no numbers: choose others.")
    kinds = survey.kinds(rows)
    above = [row for row in time_rows if row < rows[0]] if DATE not in kinds else []
    labelled = TEXT in kinds or choices.direction or (above and above[-1] == rows[0] - 1)
    return Block(rows, kinds, above[-1] if above and labelled else None)


def _on_lines(grid: CellGrid, what: str, text: str) -> Integers:
    kept = np.zeros(len(grid), bool)
    for first, last in line_ranges(what, text):
        kept |= (grid.lines >= first) & (grid.lines <= last)
    if not kept.any():
        raise InputError(
            f"There is nothing on line(s) {text}: the file's run from {grid.lines[0]} to "
            f"{grid.lines[-1]}, and some may be blank or comments."
        )
    return np.flatnonzero(kept)


def _cropped(grid: CellGrid, block: str) -> CellGrid:
    """The grid within a range of cells, if `block` is one."""
    if not block or block == ALL or block.isdecimal():
        return grid
    if not (match := _RANGE.fullmatch(block.upper().replace("$", ""))):
        raise InputError(
            f"Cannot read the block {quoted(block)}: give its number, {ALL}, or cells as B5:D40."
        )
    letters = list(map(column_letters, range(len(grid.columns))))
    left, right = (letters.index(e) if e in letters else len(letters) for e in match.group(1, 3))
    columns = grid.columns[left : right + 1]
    if not columns:
        raise InputError(f"The block {quoted(block)} has no cells: choose another.")
    grid = replace(grid, columns=columns, names=grid.names[left : right + 1], first_place=left)
    grid = grid.take(_on_lines(grid, "block", f"{match[2] or 1}-{match[4]}"))
    grid = replace(grid, notes=(*grid.notes, f"Only the cells {match[0]} are read."), comments={})
    return grid.take(np.flatnonzero(Survey(grid).looks.any(axis=0))) if not grid.names else grid


def _without(grid: CellGrid, ignored: tuple[str, ...]) -> CellGrid:
    """Take the user's words off the numbers that they stand beside."""
    if not ignored:
        return grid
    words = "|".join("".join(f"\\x{{{ord(letter):x}}}" for letter in word) for word in ignored)
    pattern = rf"^(?:{words})* ?([-+]?[.,]?\d[\d.,]*) ?(?:{words})*$"
    columns = [
        cells
        if cells.typed
        else Cells(pc.replace_substring_regex(cells.text, pattern, r"\1"), cells.stored)
        for cells in grid.columns
    ]
    return replace(grid, columns=columns)
