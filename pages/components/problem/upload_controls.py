"""The upload dialog's widgets: one for each of the choices that a file can be read with."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from abm_core import InputError
from abm_core.datafiles import TRANSFORMS, Reading
from abm_core.datafiles.choices import (
    ALL,
    DATE_ORDERS,
    DECIMALS,
    DIRECTIONS,
    FREQUENCIES,
    NONE,
    SEPARATORS,
)
from abm_core.datafiles.grid import CellGrid
from abm_core.datafiles.reading import numeric_columns
from abm_core.datafiles.table import Table
from pages.components.elements import widgets
from pages.components.problem import upload_store
from pages.components.problem.upload_draft import TOOLS, Draft

_AUTOMATIC = {"": "From the file"}
# The colours are those of the grid's marks, so the tools are its legend too.
_COLOURS = {"columns": "blue", "time": "orange", "header": "gray"}


def tools(draft: Draft) -> None:
    """Choose what a click on a cell sets."""
    labels = {
        tool: f":{_COLOURS[tool]}-background[{label}]" if tool in _COLOURS else label
        for tool, label in TOOLS.items()
    }
    with st.container(horizontal=True, vertical_alignment="center"):
        st.text("Click a cell to set the")
        widgets.controlled(
            partial(st.segmented_control, required=True, label_visibility="collapsed"),
            "Click a cell to set the",
            "upload_tool",
            draft.tool,
            partial(setattr, draft, "tool"),
            options=list(labels),
            format_func=labels.get,
        )


def place(draft: Draft, grid: CellGrid, table: Table | None) -> None:
    """Say where in the file the table is."""
    with st.container(horizontal=True):
        if len(grid.sheets) > 1:
            _select(draft, "Sheet", "sheet", _AUTOMATIC | {name: name for name in grid.sheets})
        blocks = {}
        with suppress(InputError):  # the reading has said so
            blocks = upload_store.blocks(draft.upload, draft.choices)
        options = _AUTOMATIC | {n: f"{n}: {label}" for n, label in blocks.items()}
        options |= {ALL: "All, joined"} if blocks else {}
        hint = "One of the file's tables, or type a range of cells, such as B5:D40."
        _select(draft, "Block", "block", options, accept_new_options=True, help=hint)
        if not grid.names:
            found = "-".join(map(str, table.header[:1] + table.header[1:][-1:])) if table else ""
            hint = "Its line; or lines, such as 3-4; or none."
            _text(
                draft,
                "Header",
                "header",
                placeholder=found or (NONE if table else ""),
                help=hint,
                width=80,
            )
        hint = "The lines that hold the values, such as 5-52 or 5-20,22-."
        _text(draft, "Rows", "rows", placeholder="All", help=hint, width=100)
        _select(draft, "Time runs", "direction", _AUTOMATIC | DIRECTIONS)


def series(draft: Draft, table: Table, reading: Reading | None, ends: tuple[str, str]) -> None:
    """Say which series of the table it is."""
    choices = draft.choices
    with st.container(horizontal=True):
        chosen = reading.dataset.columns if reading else choices.columns
        hint = "One for each output to fit. They are matched to the outputs by name."
        _several(draft, "Columns", "columns", chosen, numeric_columns(table), help=hint)
        timed = choices.time or [each.name for each in (reading.time_cells if reading else ())]
        hint = (
            "Several, such as year and month, go coarsest first. With none, rows keep their order."
        )
        more = {"help": hint, "placeholder": "None found"}
        _several(draft, "Time", "time", timed, [*table.names, NONE], **more)
    with st.container(horizontal=True):
        _select(draft, "Transform", "transform", TRANSFORMS)
        if reading and len(reading.runs) > 1:
            runs = {ALL: "All, as a panel"} | {run: run for run in reading.runs}
            shown = {"options": list(runs), "format_func": runs.get}
            _control(draft, st.selectbox, "Run", "run", reading.run, **shown)
        for label, field, end in zip(("From", "To"), ("start", "end"), ends, strict=True):
            _text(draft, label, field, placeholder=end, width=105)


def more(draft: Draft, table: Table | None, reading: Reading | None) -> None:
    """Offer the choices that few files need."""
    choices = draft.choices
    with st.container(horizontal=True):
        with st.popover("Which rows", disabled=table is None):
            typed = {"accept_new_options": True, "placeholder": "Such as geo=DE, or flag!=e"}
            _several(draft, "Keep the rows where", "where", choices.where, (), **typed)
            offered = reading.frequencies if reading and reading.frequencies else FREQUENCIES
            _select(draft, "Frequency", "frequency", _AUTOMATIC | _titled(offered))
        with st.popover("Units and errors", disabled=table is None):
            if table is not None:
                units = _AUTOMATIC | {name: name for name in table.names} | {NONE: "None"}
                _select(draft, "Column that tells units apart", "by", units)
                hint = "For a path: one for each column of values, in order, or one for all."
                label, numeric = "Columns of standard errors", numeric_columns(table)
                _several(draft, label, "errors", choices.errors, numeric, help=hint)
        with st.popover("How it is written"):
            with st.container(horizontal=True):
                _select(draft, "Decimal mark", "decimal", _AUTOMATIC | DECIMALS)
                _select(draft, "Dates", "dates", _AUTOMATIC | DATE_ORDERS)
            typed = {"accept_new_options": True, "placeholder": "Such as -999"}
            _several(draft, "Missing values", "missing", choices.missing, (), **typed)
            typed["placeholder"] = "Such as kg"
            _several(draft, "Words beside numbers", "ignore", choices.ignore, (), **typed)
            with st.container(horizontal=True):
                _select(draft, "Separator", "separator", _AUTOMATIC | _titled(list(SEPARATORS)))
                _text(draft, "Encoding", "encoding")


def _titled(names: Sequence[str]) -> dict[str, str]:
    return {name: name.capitalize() for name in names}


def _control(draft: Draft, widget: Any, label: str, field: str, value: Any, **more: Any) -> None:
    key = f"upload_{draft.upload}_{field}"
    widgets.controlled(widget, label, key, value, partial(draft.choose, field), **more)


def _text(draft: Draft, label: str, field: str, **more: Any) -> None:
    _control(draft, st.text_input, label, field, getattr(draft.choices, field), **more)


def _select(draft: Draft, label: str, field: str, options: Mapping[str, str], **more: Any) -> None:
    value = getattr(draft.choices, field) or next(iter(options))
    labels = {**options, value: options.get(value, value)}
    more |= {"options": list(labels), "format_func": lambda each: labels.get(each, each)}
    _control(draft, st.selectbox, label, field, value, **more)


def _several(
    draft: Draft, label: str, field: str, chosen: Sequence[str], others: Sequence[str], **more: Any
) -> None:
    options = list(dict.fromkeys([*others, *chosen]))
    _control(draft, st.multiselect, label, field, list(chosen), options=options, **more)
