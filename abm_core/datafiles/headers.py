"""Which rows name a block's columns, and the names that they give."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from abm_core.datafiles import names
from abm_core.datafiles.blocks import Block
from abm_core.datafiles.cells import as_text, spread_right
from abm_core.datafiles.choices import NONE, UnsettledError
from abm_core.datafiles.dates import year_in
from abm_core.datafiles.grid import Row
from abm_core.datafiles.kinds import DATE, EMPTY, FIGURE, NUMBER, TEXT, WORD, kind_of
from abm_core.datafiles.numbers import rough_numbers
from abm_core.datafiles.numeric_dates import are_whole, evenly_spaced
from abm_core.datafiles.survey import Survey

_MOST_HEADER_ROWS = 4
REACH = 60  # rows above a block in which its header may be


def find_header(survey: Survey, block: Block, top: int) -> list[int]:
    """The rows from `top` on that head a block. Its own first row may turn out to be one."""
    above = range(max(top, block.first - REACH), block.first)
    wordy = [index for index in above if _could_name(survey, block, index)]
    near = bool(wordy) and wordy[-1] == block.first - 1
    if not near and len(block.rows) > 1 and _starts_with_header(survey, block, bool(wordy)):
        return [block.first]
    if near and not _describes(survey, wordy[-1]):
        header = [wordy.pop()]
        while wordy and wordy[-1] == header[0] - 1 and len(header) < _MOST_HEADER_ROWS:
            if not _is_upper_level(survey, block, wordy[-1]):
                break
            header.insert(0, wordy.pop())
        if not all(_is_title(survey, block, index) for index in header):
            return header
        wordy = [index for index in wordy if not survey.after_gap[index + 1 : block.first].any()]
    if above and survey.valued[above[-1]] and _numbers_name(survey, block, above[-1], wordy):
        return [above[-1]]
    # Rows of notes may stand between the names and the values.
    width = len(block.kinds) - block.kinds.count(EMPTY)
    wordy = [index for index in wordy if len(survey.row(index).cells) >= width]
    wordy = [index for index in wordy if not survey.label(index).endswith(":")]
    return [max(wordy, key=lambda index: _merit(survey, index))] if wordy else []


def _could_name(survey: Survey, block: Block, index: int) -> bool:
    if survey.valued[index]:
        looks = survey.looks[:, index]
        return bool((looks == WORD).sum() > max(1, (looks >= FIGURE).sum()))
    cells = list(map(as_text, survey.row(index).cells))
    return any(cell.strip("-=_+|* ") for cell in cells)  # not a rule


def _describes(survey: Survey, index: int) -> bool:
    """Whether a row gives the columns' units, say, rather than their names."""
    label, cells = survey.label(index), survey.row(index).cells
    if len(cells) == 1 or any(names.means(as_text(cell), names.TIMES) for cell in cells):
        return False
    return label.endswith(":") or (label != "" and names.means(label, names.DESCRIPTIONS))


def _is_upper_level(survey: Survey, block: Block, index: int) -> bool:
    """Whether the row above a header is more of it, rather than a title or a setting."""
    own, below = survey.row(index), survey.row(index + 1)
    last = max(place for place, kind in enumerate(block.kinds, 1) if kind != EMPTY)
    if not 1 < len(own.cells) <= max(last, len(below.cells)) or survey.label(index).endswith(":"):
        return False
    if not survey.after_gap[index + 1]:
        return True
    timed = any(names.means(as_text(cell), names.TIMES) for cell in own.cells[:1])
    return timed and own.line == below.line - 2 and len(own.cells) == last


def _is_title(survey: Survey, block: Block, index: int) -> bool:
    cells, width = survey.row(index).cells, len(block.kinds) - block.kinds.count(EMPTY)
    if survey.after_gap[block.first] and len(cells) < width:
        return True
    if len(cells) > 1 or width == 1:
        return len(cells) < width / 3
    # R leaves out the name of its column of row names.
    return not (width == 2 and index == block.first - 1 and len(as_text(cells[0]).split()) == 1)


def _merit(survey: Survey, index: int) -> tuple[bool, bool, int]:
    texts = list(map(as_text, survey.row(index).cells))
    timed = any(names.means(text, names.TIMES) for text in texts[:3])
    return timed, not _describes(survey, index), len(set(texts[1:]) - {""})


def _numbers_name(survey: Survey, block: Block, index: int, wordy: list[int]) -> bool:
    """Whether a row such as `Date,1,2,5` is the header. If that is not plain, ask."""
    label = survey.label(index)
    if names.means(label, names.TIMES):
        return True
    if wordy and not _is_title(survey, block, wordy[-1]):
        return False
    if survey.after_gap[block.first] or survey.is_described(index):
        return False
    numbers = rough_numbers(survey.grid.take(slice(index, index + 1)).columns[-1])
    if DATE in block.kinds and not any(map(str.isdigit, label)) and are_whole(numbers):
        return True
    raise _header_or_data(survey.row(index))


def _starts_with_header(survey: Survey, block: Block, worded: bool) -> bool:
    """Whether the first row of a block with no words just above it is itself the header."""
    row, numeric = survey.row(block.first), [i for i, k in enumerate(block.kinds) if k == NUMBER]
    texts = list(map(as_text, row.cells))
    if not numeric or any(kind_of(cell) == DATE for cell in row.cells):
        return False
    own = [text for place, text in enumerate(texts) if place in numeric and text]
    rest = [rough_numbers(survey.grid.columns[place].take(block.rows[1:50])) for place in numeric]
    if own and own == [str(count) for count in range(len(own))]:  # as pandas numbers them
        if texts[0] == "" and len(own) >= len(numeric) - 1:
            return True
        if evenly_spaced(np.append(0, rest[0])) or all(map(are_whole, rest)):
            return False
        if len(own) > 2:
            return True
        raise _header_or_data(row)
    if worded:
        return False
    words = [text for text in own if kind_of(text) == TEXT]
    if any(word[0].isalpha() for word in words):
        raise _header_or_data(row)
    far = all(not (np.abs(values - 1900) < 600).any() for values in rest[-len(own) :])
    if own and all(map(year_in, own)) and far and len(block.rows) > 3:
        if len(own) > 1 or TEXT in block.kinds:
            return True
        raise _header_or_data(row)
    counted = len(own) > 2 and own == [str(count + 1) for count in range(len(own))]
    if counted and not all(map(are_whole, rest)):
        raise _header_or_data(row)
    return False


def _header_or_data(row: Row) -> UnsettledError:
    return UnsettledError(
        f"Line {row.line}, {row.cite()}, may be a header or the first values",
        "header",
        f"{row.line} or {NONE}",
        {str(row.line): "It is the header", NONE: "It holds values"},
    )


def column_names(header: Sequence[Row], width: int) -> list[str]:
    """A name for each column, from the header's row that tells most of them apart."""
    levels = [[" ".join(as_text(row.at(i)).split()) for i in range(width)] for row in header]
    if not levels:
        return distinct_names([""] * width)
    main = max(
        reversed(levels), key=lambda level: (len(set(level) - {""}), sum(map(names.known, level)))
    )
    found = [main[i] or next((lv[i] for lv in levels[::-1] if lv[i]), "") for i in range(width)]
    if len(header[-1].cells) == 1:
        found[0] = levels[-1][0]
    given = list(filter(None, found))
    if len(set(given)) < len(given) and len(levels) > 1:
        spread = [["", *spread_right(level[1:])] for level in levels]
        found[1:] = [
            " ".join(dict.fromkeys(filter(None, (level[i] for level in spread))))
            for i in range(1, width)
        ]
    return distinct_names(found)


def distinct_names(found: Sequence[str]) -> list[str]:
    """Number the columns that have no name, or share one."""
    counts = Counter(found)
    return [
        f"column {i + 1}" if not name else f"{name} ({i + 1})" if counts[name] > 1 else name
        for i, name in enumerate(found)
    ]


def aliases_of(headings: Sequence[Sequence[str]]) -> dict[str, int]:
    """Map each text that stands over one column alone to that column."""
    pairs = {(text, place) for place, texts in enumerate(headings) for text in texts if text}
    counts = Counter(text for text, _ in pairs)
    return {text: place for text, place in pairs if counts[text] == 1}
