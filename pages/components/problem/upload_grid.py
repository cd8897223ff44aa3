"""A file's raw cells with the reading marked on them. A click points at one."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import streamlit as st

from abm_core.datafiles import Reading
from abm_core.datafiles.cells import as_text
from abm_core.datafiles.grid import CellGrid, Column, column_letters
from abm_core.datafiles.table import Table

_HERE = Path(__file__).parent
_SCRIPT = (_HERE / "upload_grid.js").read_text(encoding="utf-8")
_STYLE = (_HERE / "upload_grid.css").read_text(encoding="utf-8")
_TOP_LINES, _AROUND, _MOST_SEAMS = 120, 4, 12
_LEFT_COLUMNS, _MOST_LETTERS = 40, 60


def draw_grid(shown: dict[str, Any], on_click: Callable[[int, int], None]) -> None:
    """Draw what `marked` gives, and report the line and the column of a click."""

    def dispatch() -> None:
        if click := st.session_state.upload_grid.get("click"):
            on_click(int(click[0]), int(click[1]))

    component = st.components.v2.component(
        "fitscape_grid", html='<div class="sheet"></div>', js=_SCRIPT, css=_STYLE
    )
    component(key="upload_grid", data=shown, on_click_change=dispatch)


def marked(
    grid: CellGrid, table: Table | None, reading: Reading | None, fault: str = ""
) -> dict[str, Any]:
    """The cells worth showing, each with its role. A fault's first line is marked too."""
    asked = int(match[1]) if (match := re.search(r"^Line (\d{1,9})", fault)) else 0
    inside = table.columns if table is not None else []
    values, times = (reading.value_cells, reading.time_cells) if reading else ((), ())
    lines = _lines_shown(grid, [*inside[:1], *values[:1]], asked)
    used = [int(column.places[0]) for column in (*values, *times)]
    places = sorted({*range(min(len(grid.columns), _LEFT_COLUMNS)), *used})
    roles: dict[tuple[int, int], str] = {}
    for role, columns in (("table", inside[:300]), ("time", times), ("value", values)):
        for column in columns:
            here = np.flatnonzero(np.isin(column.lines, lines))
            cells = zip(column.lines[here].tolist(), column.places[here].tolist(), strict=True)
            roles |= dict.fromkeys(cells, role)
    header = table.header if table is not None else ()
    plain = "table" if table is None else "out"
    rows = []
    if grid.names:
        rows.append({"line": 0, "cells": [[grid.names[place], "header"] for place in places]})
    for line in lines:
        index = int(np.searchsorted(grid.lines, line))
        there = index < len(grid) and grid.lines[index] == line
        texts = [as_text(grid.columns[place][index]) if there else "" for place in places]
        texts[0] = grid.comments.get(line, texts[0])
        marks = [roles.get((line, p), "header" if line in header else plain) for p in places]
        pairs = [[text[:_MOST_LETTERS], mark] for text, mark in zip(texts, marks, strict=True)]
        rows.append({"line": line, "cells": pairs})
    return {
        "columns": [[place, column_letters(place)] for place in places],
        "hidden": len(grid.columns) - len(places),
        "rows": rows,
        "asked": asked,
    }


def _lines_shown(grid: CellGrid, columns: list[Column], asked: int) -> list[int]:
    """The top of the file, its end, and wherever a table or the series starts or stops."""
    last = int(grid.lines[-1])
    seams = [last, asked, *grid.lines[np.flatnonzero(np.diff(grid.lines) > 1)[:_MOST_SEAMS]]]
    seams += [edge for column in columns for edge in (column.lines.min(), column.lines.max())]
    near = {int(seam) + step for seam in seams for step in range(-_AROUND, _AROUND + 2)}
    return sorted(line for line in near.union(range(_TOP_LINES + 1)) if 1 <= line <= last)


def column_at(table: Table, line: int, place: int) -> str | None:
    """The name of the table's column that a cell belongs to, or stands above or beside."""
    matches: list[Callable[[Column], Any]] = [
        lambda column: ((column.lines == line) & (column.places == place)).any(),
        lambda column: (column.places == place).all(),
        lambda column: (column.lines == line).all(),
    ]
    return next((c.name for holds in matches for c in table.columns if holds(c)), None)
