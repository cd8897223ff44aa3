"""The dialog in which a file is uploaded, previewed and read in the way that the user wants."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import Any

import streamlit as st

from abm_core import InputError, Model
from abm_core.datafiles import TRANSFORMS, Choices, Reading
from abm_core.datafiles.choices import DATE_ORDERS, DECIMALS, UnsettledError
from abm_core.datafiles.reading import numeric_columns
from abm_core.datafiles.table import Table
from abm_core.datafiles.timeline import time_in_words
from calibration import Problem
from calibration.plots.data import data_figure
from pages.components.elements import widgets
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, message
from pages.components.problem import upload_store
from pages.components.session import visitor

Use = Callable[[str, Choices], None]
_AUTOMATIC = {"": "From the file"}

trend_warning = lru_cache(maxsize=64)(Problem.trend_warning)


@dataclass
class _Draft:
    """What the dialog shows. The problem changes only when it is accepted."""

    upload: str
    choices: Choices
    refusal: str = ""

    def choose(self, field: str, value: Any) -> None:
        value = tuple(value) if isinstance(value, list) else value.strip()
        self.choices = replace(self.choices, **{field: value})
        if field == "sheet":
            self.choices = Choices(sheet=value)

    def receive(self) -> None:
        if file := st.session_state.upload_file:
            self.upload, self.choices, self.refusal = "", Choices(), ""
            try:
                self.upload = upload_store.keep_file(file.name, file.getvalue())
            except InputError as error:
                self.refusal = str(error)


def begin(upload: str, choices: Choices) -> None:
    """Open the dialog, on an earlier upload if there is one."""
    st.session_state.upload_draft = _Draft(upload, choices)


def draw(model: Model, use: Use) -> None:
    """Draw the dialog if it is open."""
    if "upload_draft" in st.session_state:
        st.dialog("Your data", width="large", on_dismiss=_close)(_body)(model, use)


def _close() -> None:
    st.session_state.pop("upload_draft", None)


def _body(model: Model, use: Use) -> None:
    if (draft := st.session_state.get("upload_draft")) is None:
        return
    controls, preview = st.columns([2, 3], gap="medium")
    controls.file_uploader(
        "A CSV, TSV, Excel or Parquet file",
        key="upload_file",
        on_change=draft.receive,
        max_upload_size=visitor.quota().upload_bytes // 2**20,
    )
    table, reading, fault = None, None, None
    if not draft.upload:
        with preview:
            welcome = "Give the file as you saved or downloaded it. You will see how it was read."
            message(draft.refusal or welcome, "error" if draft.refusal else "note")
        return
    try:
        table = upload_store.table(draft.upload, draft.choices)
        reading = upload_store.reading(draft.upload, draft.choices)
    except InputError as error:
        fault = error
    with controls:
        _controls(draft, table, reading)
        with st.expander("How it is written", expanded=isinstance(fault, UnsettledError)):
            _spelling(draft)
    with preview:
        if reading is None:
            message(str(fault))
            return
        _preview(reading, model)
        if st.button("Use this data", type="primary"):
            use(draft.upload, draft.choices)
            _close()
            st.rerun()


def _control(draft: _Draft, widget: Any, label: str, field: str, value: Any, **more: Any) -> None:
    key = f"upload_{draft.upload}_{field}"
    widgets.controlled(widget, label, key, value, partial(draft.choose, field), **more)


def _select(draft: _Draft, label: str, field: str, options: Mapping[str, str]) -> None:
    value = getattr(draft.choices, field)
    value = value if value in options else next(iter(options))
    _control(
        draft, st.selectbox, label, field, value, options=list(options), format_func=options.get
    )


def _controls(draft: _Draft, table: Table | None, reading: Reading | None) -> None:
    choices = draft.choices
    if table is None:
        return
    if len(table.sheets) > 1:
        _select(draft, "Sheet", "sheet", _AUTOMATIC | {name: name for name in table.sheets})
    chosen = list(reading.dataset.columns if reading else choices.columns)
    options = list(dict.fromkeys([*numeric_columns(table), *chosen]))
    hint = "One for each output that the model fits, in order."
    _control(draft, st.multiselect, "Columns", "columns", chosen, options=options, help=hint)
    with st.container(horizontal=True):
        _select(draft, "Transform", "transform", TRANSFORMS)
        if reading and len(reading.runs) > 1:
            _select(draft, "Run", "run", {run: run for run in reading.runs})
    ends = map(time_in_words, reading.times[[0, -1]]) if reading else ("", "")
    for place, label, field, end in zip(
        st.columns(2), ("From", "To"), ("start", "end"), ends, strict=True
    ):
        _control(draft, place.text_input, label, field, getattr(choices, field), placeholder=end)


def _spelling(draft: _Draft) -> None:
    _select(draft, "Decimal mark", "decimal", _AUTOMATIC | DECIMALS)
    _select(draft, "Dates", "dates", _AUTOMATIC | DATE_ORDERS)
    missing = list(draft.choices.missing)
    typed = {"options": missing, "accept_new_options": True, "placeholder": "Such as -999"}
    _control(draft, st.multiselect, "Missing values", "missing", missing, **typed)
    _control(draft, st.text_input, "Encoding", "encoding", draft.choices.encoding)


def _preview(reading: Reading, model: Model) -> None:
    data = reading.dataset
    chart(data_figure(reading), "upload_preview", view=data.digest)
    start, end = map(time_in_words, reading.times[[0, -1]])
    account = f"{TRANSFORMS[reading.transform]}: {len(data.values):,} values, {start} to {end}."
    caption(" ".join([account, *reading.notes]))
    try:
        if warning := trend_warning(Problem(model, data=data)):
            message(warning, "warning")
    except InputError as error:
        message(str(error), "warning")
