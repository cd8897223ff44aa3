"""The dialog in which a file is uploaded, previewed and read in the way that the user wants."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import streamlit as st

from abm_core import InputError, Model
from abm_core.datafiles import TRANSFORMS, Choices, Reading
from abm_core.datafiles.choices import DATE_ORDERS, DECIMALS, UnsettledError
from abm_core.datafiles.reading import numeric_columns
from abm_core.datafiles.table import Table
from abm_core.datafiles.cells import time_in_words
from abm_core.datafiles.timeline import ALL_RUNS
from abm_core.datasets import Dataset
from abm_core.shapes import SHAPES
from calibration import Problem
from calibration.plots.data import data_figure
from pages.components.elements import widgets
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, message
from pages.components.problem import upload_store
from pages.components.session import visitor
from pages.components.work.slow import awaited

Use = Callable[[str, Choices], None]
_AUTOMATIC = {"": "From the file"}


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
        if field == "by":
            self.choices = replace(self.choices, run="")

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


def outputs_of(model: Model) -> tuple[str, ...]:
    """The names that a file's columns are looked for under."""
    return tuple(output.name for output in model.outputs)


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
        reading = upload_store.reading(draft.upload, draft.choices, outputs_of(model))
    except InputError as error:
        fault = error
    with controls:
        _controls(draft, table, reading)
        if table is not None:
            with st.expander("Units and errors"):
                _layout(draft, table)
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
    hint = "One for each output to fit. They are matched to the outputs by name."
    _control(draft, st.multiselect, "Columns", "columns", chosen, options=options, help=hint)
    with st.container(horizontal=True):
        _select(draft, "Transform", "transform", TRANSFORMS)
        if reading and len(reading.runs) > 1:
            runs = {run: run for run in reading.runs}
            runs = {ALL_RUNS: "All, as a panel"} | runs
            shown = {"options": list(runs), "format_func": runs.get}
            _control(draft, st.selectbox, "Run", "run", reading.run, **shown)
    ends = _ends(reading) if reading else ("", "")
    for place, label, field, end in zip(
        st.columns(2), ("From", "To"), ("start", "end"), ends, strict=True
    ):
        _control(draft, place.text_input, label, field, getattr(choices, field), placeholder=end)


def _layout(draft: _Draft, table: Table) -> None:
    _select(draft, "Column that tells units apart", "by", _AUTOMATIC | {n: n for n in table.names})
    errors = list(draft.choices.errors)
    options = list(dict.fromkeys([*numeric_columns(table), *errors]))
    hint = "For a path: one for each column of values, in order, or one for all."
    label = "Columns of standard errors"
    _control(draft, st.multiselect, label, "errors", errors, options=options, help=hint)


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
    start, end = _ends(reading)
    units = f" in {len(data.sizes):,} units" if data.panel else ""
    account = f"{TRANSFORMS[reading.transform]}: {len(data.values):,} values{units}, "
    caption(" ".join([f"{account}{start} to {end}.", *reading.notes]))
    doing = "Trying the model, to see what kind of target this is"
    if judged := awaited("upload", (model, data), partial(_judged, model, data), doing):
        taken, warning = judged
        if taken:
            caption(taken)
        if warning:
            message(warning, "warning")


def _ends(reading: Reading) -> tuple[str, str]:
    """The first and last times, which in a panel need not be in the first and last rows."""
    return time_in_words(reading.times.min()), time_in_words(reading.times.max())


def _judged(model: Model, data: Dataset) -> tuple[str, str]:
    """What the data would be taken as, and a warning. Only a series is better for a transform."""
    try:
        problem = Problem.quietly(model, data=data)
        warning = problem.trend_warning() if problem.shape == "series" else ""
    except InputError as error:
        return "", str(error)
    return f"It will be taken as {SHAPES[problem.shape]}.", warning
