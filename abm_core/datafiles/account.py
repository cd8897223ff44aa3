"""Account for every line of a grid: say what was left out, and ask about numbers that were."""

import numpy as np

from abm_core.arrays import Integers
from abm_core.datafiles.blocks import Block
from abm_core.datafiles.cells import as_text
from abm_core.datafiles.choices import FREQUENCIES, UnsettledError
from abm_core.datafiles.dates import frequency_of
from abm_core.datafiles.kinds import DATE, FIGURE, NUMBER, TEXT, WORD
from abm_core.datafiles.survey import Survey

_MOST_LABELLED = 200


def notes_on(survey: Survey, block: Block, header: list[int], blocks: list[Block]) -> list[str]:
    """Say where the table is, and what else the file has."""
    lines = survey.lines
    head = f"its header on {span(lines[header])}" if header else "no header"
    numbers = [n for n, each in enumerate(blocks, 1) if each.last == block.last]
    one_of = len(blocks) > 1 and numbers and block.first >= blocks[numbers[0] - 1].first
    which = f"Block {numbers[0]} of {len(blocks)}" if one_of else "The table"
    notes = [f"{which} is on {span(lines[block.rows])}, with {head}."]
    rest = _outside(survey, block, header, blocks)
    others = [label for n, label in block_labels(survey, blocks).items() if one_of]
    if others:
        others = [label for n, label in enumerate(others, 1) if n != numbers[0]]
        notes.append(f"Left out the other table(s): {'; '.join(others[:3])}.")
    for where, rows in (
        ("above", rest[rest < block.first]),
        ("within", rest[(rest > block.first) & (rest < block.last)]),
        ("below", rest[rest > block.last]),
    ):
        if len(rows):
            first = survey.row(rows[0])
            notes.append(
                f"Skipped {len(rows):,} line(s) {where} the table, "
                f"from line {first.line}: {first.cite()}."
            )
    if comments := survey.grid.comments:
        notes.append(f"Skipped {len(comments):,} comment(s), from line {min(comments)}.")
    return notes


def span(lines: Integers) -> str:
    """Write the first and last of some lines."""
    return f"line {lines[0]}" if lines[0] == lines[-1] else f"lines {lines[0]} to {lines[-1]}"


def block_labels(survey: Survey, blocks: list[Block]) -> dict[str, str]:
    """Describe each block by its lines and the words above it, under its number."""
    labels, top = {}, 0
    for number, block in enumerate(blocks[:_MOST_LABELLED], 1):
        start = block.first
        while start > max(top, block.first - 2) and not survey.valued[start - 1]:
            start -= 1
            if survey.after_gap[start]:
                break
        words = f", under {survey.row(start).cite()}" if start < block.first else ""
        labels[str(number)], top = f"{span(survey.lines[block.rows])}{words}", block.last + 1
    return labels


def only_sums_follow(survey: Survey, blocks: list[Block]) -> bool:
    """Whether the later tables have the first one's header, and its years at a lower frequency."""
    first, *others = blocks
    if not first.first or any(block.times is not None for block in blocks):
        return False
    headings = {tuple(survey.row(block.first - 1).cells[1:]) for block in blocks}
    (fine, years), *coarse = (_periods(survey, block) for block in blocks)
    ranks = [fine, *(rank for rank, _ in coarse)]
    fewer = all(len(block.rows) < len(first.rows) for block in others)
    within = all(own and own <= years for _, own in coarse)
    return len(headings) == 1 and ranks == sorted(set(ranks)) and fewer and within


def _periods(survey: Survey, block: Block) -> tuple[int, set[str]]:
    """How coarse the times in a block's first column are, and the years that they start with."""
    cells = survey.grid.columns[0].take(block.rows)
    ranks = {FREQUENCIES.index(frequency_of(shape)) for shape in cells.shapes_present()}
    years = {as_text(cell)[:4] for cell in cells}
    dated = all(year.isdecimal() and "1500" <= year < "2200" for year in years)
    return min(ranks), years if dated and len(ranks) == 1 else set()


def refuse_strays(
    survey: Survey, block: Block, header: list[int], blocks: list[Block], chosen: bool
) -> None:
    """Ask about a row of numbers that is no part of a table, and no setting, total or note."""
    rest = _outside(survey, block, header, blocks)
    for index in rest[(survey.looks[:, rest] == FIGURE).any(axis=0)].tolist():
        elsewhere = any(
            block.last < each.first <= index or index <= each.last < block.first for each in blocks
        )
        if not (chosen and elsewhere) and not _is_explained(survey, block, header, index):
            row, lines = survey.row(index), survey.lines
            kept = f"{lines[block.first]}-{lines[block.last]}"
            whole = f"{min(row.line, lines[block.first])}-{max(row.line, lines[block.last])}"
            raise UnsettledError(
                f"Line {row.line} has {row.cite()}, numbers that are not plainly part of the table",
                "rows",
                f"{kept} to leave them out, or {whole} to take them in",
                {kept: "Leave that line out", whole: "Take it in"},
            )


def _is_explained(survey: Survey, block: Block, header: list[int], index: int) -> bool:
    looks = survey.looks[:, index]
    if survey.is_described(index):
        return True
    named_above = index > 0 and (survey.looks[:, index - 1] == WORD).sum() > 2
    if (looks == FIGURE).sum() > max(4, block.kinds.count(NUMBER)) and not named_above:
        return False  # it may be a series that runs across
    if header and index < header[0]:
        return True
    if index < block.first:  # a setting or a note, unless it lies where the first row would
        numeric = [place for place, kind in enumerate(block.kinds) if kind == NUMBER]
        touches = index == block.first - 1 and not survey.after_gap[block.first]
        touches = touches or (block.kinds[0] == TEXT and bool(header))
        like_a_row = touches and (looks[numeric[DATE not in block.kinds :]] == FIGURE).all()
        return bool(survey.label(index)) and not like_a_row
    first = int(np.argmax(looks > 0))
    footnote = (looks == FIGURE).sum() == 1 and looks[first] == FIGURE and (looks == WORD).any()
    # Words that were split at spaces or commas may have a year among them.
    return bool(footnote or (looks == WORD).sum() > max(2, 2 * (looks == FIGURE).sum()))


def _outside(survey: Survey, block: Block, header: list[int], blocks: list[Block]) -> Integers:
    """The rows that are in no table."""
    outside = np.ones(len(survey.lines), bool)
    outside[header] = False
    for each in [block, *(each for each in blocks if each.last != block.last)]:
        outside[each.rows] = False
    return np.flatnonzero(outside)
