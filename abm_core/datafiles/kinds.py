"""What cells look like, and what most of a column's do."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from abm_core.datafiles.cells import Cell, Cells
from abm_core.datafiles.dates import is_date
from abm_core.datafiles.numbers import is_missing, parse_number

NUMBER, DATE, TEXT, EMPTY = "number", "date", "text", "empty"
# The same for each cell of a long column. Those from FIGURE up are values.
BLANK, GAP, WORD, FIGURE, DAY = range(5)
Looks = NDArray[np.uint8]
_KINDS = (EMPTY, EMPTY, TEXT, NUMBER, DATE)


@lru_cache(maxsize=4096)
def _look_of(cell: Cell) -> int:
    if cell == "":
        return BLANK
    if is_missing(cell):
        return GAP
    if isinstance(cell, str) and not any(map(str.isdigit, cell)):
        return WORD
    return FIGURE if parse_number(cell) else DAY if is_date(cell) else WORD


def kind_of(cell: Cell) -> str:
    """What a cell looks like."""
    return _KINDS[_look_of(cell)]


def looks_of(cells: Cells, missing: Sequence[str] = ()) -> Looks:
    """What each cell looks like. `missing` has more words for a missing value."""
    if cells.typed and cells.stored is not None:
        look = DAY if cells.dated else FIGURE
        return np.where(np.isnan(cells.stored), np.uint8(BLANK), np.uint8(look))
    return cells.by_shape(lambda s: GAP if s and s in missing else _look_of(s), np.uint8)


def column_kind(looks: Looks) -> str:
    """What a column holds. Some words do not make it text, so that they are reported."""
    words, figures, days = (np.count_nonzero(looks == look) for look in (WORD, FIGURE, DAY))
    if figures + days < words / 2:
        return TEXT
    if not figures + days:
        return EMPTY
    return DATE if days > figures else NUMBER
