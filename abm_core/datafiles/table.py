"""Find the table in a grid: its header, its body, and the notes above and below."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise

from abm_core.datafiles import names
from abm_core.datafiles.dates import is_date
from abm_core.datafiles.grid import Cell, CellGrid, Column, Row, as_text, check_shape
from abm_core.datafiles.numbers import is_missing, marks_shown, parse_number
from abm_core.errors import InputError, quoted

NUMBER, DATE, TEXT, EMPTY = "number", "date", "text", "empty"
_MOST_HEADER_ROWS = 4


@dataclass(frozen=True)
class Table:
    """Named columns of cells, with what most cells in each look like."""

    name: str
    form: str
    names: list[str]
    kinds: list[str]
    rows: list[Row]
    decimal: str  # the mark that the file as a whole shows, if any
    sheets: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    transform: str = "none"  # unless another is chosen

    def column(self, index: int) -> Column:
        """One column."""
        rows = self.rows
        return Column(self.names[index], [r.at(index) for r in rows], [r.line for r in rows])

    def only(self, rows: list[Row]) -> "Table":
        """The table with other rows."""
        return replace(self, rows=rows)


def kind_of(cell: Cell) -> str:
    """What a cell looks like."""
    if parse_number(cell):
        return NUMBER
    return EMPTY if is_missing(cell) else DATE if is_date(cell) else TEXT


def find_table(grid: CellGrid, name: str) -> Table:
    """Tell the table from what surrounds it."""
    rows = grid.rows if grid.named else _upright(grid.rows)
    if not rows:
        raise InputError("The file is empty: give one with a column of numbers.")
    kinds = _kinds(_sample(rows))
    start = 1 if grid.named else _first_row(rows, kinds)
    if NUMBER not in kinds or start >= len(rows):
        raise InputError("The file has no column of numbers: give one with a row for each time.")
    end = len(rows)
    while end > start + 1 and not grid.named and not _is_data(rows[end - 1], kinds):
        end -= 1
    if end < len(rows) and _is_damaged(rows[end], rows[end - 1], kinds):
        end += 1
    if start > 1 and _is_damaged(rows[start - 1], rows[start - 2], kinds):
        start -= 1
    header = _header(rows[:start], len(kinds))
    repeats = [row.cells for row in header]
    body = [row for row in rows[start:end] if row.cells not in repeats]
    if not body:
        raise InputError("The file has a header but no values: give one with a row for each time.")
    width = _width(header, body, grid.separator)
    check_shape(len(body), width, len(body) * width)
    sample = _sample(body)
    notes = (_skipped(rows[: start - len(header)], "above"), _skipped(rows[end:], "below"))
    return Table(
        name,
        grid.form,
        _names(header, width),
        (_kinds(sample) + [EMPTY] * width)[:width],
        body,
        _usual_mark(sample, grid.separator),
        grid.sheets,
        tuple(filter(None, notes)),
    )


def _sample(rows: list[Row]) -> list[Row]:
    most = min(300, 100_000 // max(len(row.cells) for row in rows))
    return rows[:: len(rows) // most + 1]


def _upright(rows: list[Row]) -> list[Row]:
    """Turn a table whose dates or years run along its header, or a lone row of numbers."""
    if len(rows) == 1 and all(map(parse_number, rows[0].cells)):
        return [Row(rows[0].line, [cell]) for cell in rows[0].cells]
    for index, row in enumerate(rows[:10]):
        texts = list(map(as_text, row.cells))
        times = [t for t in texts if is_date(t) or re.fullmatch(r"(19|20)\d\d", t)]
        labelled = texts[0] not in times or is_date(texts[0])
        years = [int(time) for time in times if time.isdecimal()]
        if years and (len(years) < len(times) or len({b - a for a, b in pairwise(years)}) > 1):
            continue
        if labelled and len(set(times)) >= max(5, len(texts) - 4) and times == texts[-len(times) :]:
            below = rows[index:]
            check_shape(len(texts), len(below), len(texts) * len(below))
            kept = [0] * (len(times) < len(texts)) + [*range(len(texts) - len(times), len(texts))]
            turned = [Row(row.line, [each.at(i) for each in below]) for i in kept]
            if len(times) < len(texts):
                turned[0].cells[0] = "date"
            return turned
    return rows


def _kinds(sample: list[Row]) -> list[str]:
    seen = [list(map(kind_of, row.cells)) for row in sample]
    seen = [row for row in seen if NUMBER in row or DATE in row]
    kinds = []
    for index in range(max(map(len, seen), default=0)):
        counts = Counter(row[index] for row in seen if index < len(row) and row[index] != EMPTY)
        values = max((NUMBER, DATE), key=counts.__getitem__)
        enough = counts[values] >= counts[TEXT] / 2
        kinds.append(EMPTY if not counts else values if enough else TEXT)
    return kinds


def _is_data(row: Row, kinds: list[str]) -> bool:
    """Whether a row belongs to the body. A flawed one does, so that its flaw is reported."""
    key = kinds.index(DATE) if DATE in kinds else kinds.index(NUMBER)
    cell, found = as_text(row.at(key)), kind_of(row.at(key))
    if found == kinds[key]:
        return found == NUMBER or len(row.cells) > 1
    numbers = [kind_of(row.at(i)) for i, kind in enumerate(kinds) if kind == NUMBER]
    if found == EMPTY:
        return DATE not in kinds and (NUMBER in numbers or (cell != "" and cell[0] in "N."))
    flawed = re.fullmatch(r"[-+<>~]?\d\S*( ?\(?[a-z*]\)?)?|[-+]?inf(inity)?", cell, re.IGNORECASE)
    return bool(flawed) and (NUMBER in numbers or len(kinds) == 1)


def _is_damaged(row: Row, above: Row, kinds: list[str]) -> bool:
    """Whether a line at the body's edge is a spoilt row, rather than a heading or a total."""
    first = as_text(row.cells[0])
    if row.line != above.line + 1 or not len(row.cells) == len(above.cells) == len(kinds):
        return False
    if first.endswith(":") or names.means(first, names.SUMMARIES) or first == "":
        return False
    if len(kinds) == 1:
        return re.fullmatch(r"[^\s:]* ?-?\d+[.,]\d+ ?\S*", first) is not None
    return all(kind_of(row.at(i)) == NUMBER for i, k in enumerate(kinds) if i and k == NUMBER) and (
        NUMBER in kinds[1:]
    )


def _first_row(rows: list[Row], kinds: list[str]) -> int:
    if NUMBER not in kinds:
        return len(rows)
    start = next((i for i, row in enumerate(rows) if _is_data(row, kinds)), len(rows))
    valued = [i for i, kind in enumerate(kinds) if kind in (NUMBER, DATE)]
    for index in range(start, min(start + 30, len(rows) - 1)):
        row, cells = rows[index], list(map(as_text, rows[index].cells))
        if index == start:
            # pandas numbers the columns that have no names.
            counted = cells[1:] if cells[0] == "" else cells if len(cells) > 1 else []
            if not start and counted and counted == [str(i) for i in range(len(counted))]:
                following = map(as_text, rows[1].cells)
                start += cells[0] == "" or not all(map(str.isdecimal, following))
            continue
        words = {row.at(i) for i in valued if kind_of(row.at(i)) == TEXT}
        apart = index - start <= 2 or row.line > rows[index - 1].line + 1
        fresh = all(row.cells != earlier.cells for earlier in rows[:start])
        if len(words) == len(valued) > 1 and apart and fresh:
            # What came before this header was a block of settings.
            start = next((i for i in range(index, len(rows)) if _is_data(rows[i], kinds)), start)
            break
    return start


def _header(above: list[Row], width: int) -> list[Row]:
    header: list[Row] = []
    for row in reversed(above[-_MOST_HEADER_ROWS:]):
        lone = len(row.cells) == 1
        if header and (lone or all(map(parse_number, row.cells)) or row.line < header[0].line - 2):
            break
        header.insert(0, row)
    if width > 1 and len(header) == 1 and len(header[0].cells) == 1:
        return header if width == 2 and len(as_text(header[0].cells[0]).split()) == 1 else []
    return header


def _width(header: list[Row], body: list[Row], separator: str) -> int:
    widths = Counter(len(row.cells) for row in body)
    usual = widths.most_common(1)[0][0]
    named = max((len(row.cells) for row in header), default=usual)
    labels = {row.at(0) for row in body}
    if header and named == usual - 1 == max(widths) - 1 and len(labels) == len(body):
        first = [as_text(row.at(0)) for row in body[:3]]
        if first == ["1", "2", "3"] or named == 1 or separator == " ":  # R's row names
            header[:] = [Row(row.line, ["", *row.cells]) for row in header]
            return usual
    for row in body:
        extra = any(map(parse_number, row.cells[named:]))
        if (separator == "," and extra) or (separator == " " and 1 < len(row.cells) != usual):
            raise InputError(
                f"Line {row.line} has {len(row.cells)} cells where {named} are expected "
                f"({quoted(separator.join(map(as_text, row.cells)))}): put quotation marks round "
                "a value that holds the separator, and name every column."
            )
    return max(named, usual)


def _names(header: list[Row], width: int) -> list[str]:
    levels = [[" ".join(as_text(row.at(i)).split()) for i in range(width)] for row in header]
    if not levels:
        return [f"column {index + 1}" for index in range(width)]
    main = max(
        reversed(levels), key=lambda level: (len(set(level) - {""}), sum(map(names.known, level)))
    )
    found = [main[i] or next((lv[i] for lv in levels[::-1] if lv[i]), "") for i in range(width)]
    if len(header[-1].cells) == 1:
        found[0] = levels[-1][0]
    if len(set(found)) < width:
        # A merged heading is written once, over the first of its columns.
        spread = [["", *accumulate(level[1:], _own_or_left)] for level in levels]
        found = [
            " ".join(dict.fromkeys(filter(None, (level[i] for level in spread))))
            if i and len(levels) > 1
            else name
            for i, name in enumerate(found)
        ]
    counts = Counter(found)
    return [
        f"column {i + 1}" if not name else f"{name} ({i + 1})" if counts[name] > 1 else name
        for i, name in enumerate(found)
    ]


def _own_or_left(left: str, own: str) -> str:
    return own or left


def _usual_mark(sample: list[Row], separator: str) -> str:
    cells = [cell for row in sample for cell in row.cells]
    marks = marks_shown(map(parse_number, cells))
    if not marks and separator == ",":
        return "" if any("," in as_text(c) and parse_number(c) for c in cells) else "point"
    return marks.pop() if len(marks) == 1 else ""


def _skipped(rows: list[Row], where: str) -> str:
    if not rows:
        return ""
    first = quoted(" ".join(map(as_text, rows[0].cells)))
    return f"Skipped {len(rows):,} line(s) {where} the table, from line {rows[0].line}: {first}."
