"""The dialog in which a file is uploaded, previewed and read in the way that the user wants."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from abm_core import InputError, Model
from abm_core.datafiles import TRANSFORMS, Choices, Reading, UnsettledError
from abm_core.datafiles.cells import time_in_words
from abm_core.datafiles.sources import FORMATS
from abm_core.datasets import Dataset
from abm_core.shapes import SHAPES
from calibration import Problem
from calibration.plots.data import data_figure
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, literal, message
from pages.components.problem import upload_controls, upload_grid, upload_store
from pages.components.problem.upload_draft import Draft
from pages.components.session import visitor
from pages.components.work.slow import awaited

Use = Callable[[str, Choices], None]
_WELCOME = "Give the file as you saved or downloaded it. You will see how it was read."
_MOST_ANSWERS = 8


def begin(upload: str, choices: Choices) -> None:
    """Open the dialog, on an earlier upload if there is one."""
    st.session_state.upload_draft = Draft(upload, choices)


def draw(model: Model, use: Use) -> None:
    """Draw the dialog if it is open."""
    if "upload_draft" in st.session_state:
        st.dialog("Your data", width="large", on_dismiss=_close)(_body)(model, use)


def outputs_of(model: Model) -> tuple[str, ...]:
    """The names that a file's columns are looked for under."""
    return tuple(output.name for output in model.outputs)


def _close() -> None:
    st.session_state.pop("upload_draft", None)


def _receive(draft: Draft) -> None:
    if file := st.session_state.upload_file:
        draft.upload, draft.choices, draft.refusal = "", Choices(), ""
        try:
            draft.upload = upload_store.keep_file(file.name, file.getvalue())
        except InputError as error:
            draft.refusal = str(error)


def _body(model: Model, use: Use) -> None:
    if (draft := st.session_state.get("upload_draft")) is None:
        return
    source, result = st.container(key="upload_dialog").columns([6, 5], gap="medium")
    source.file_uploader(
        f"A {FORMATS} file",
        key="upload_file",
        on_change=partial(_receive, draft),
        max_upload_size=visitor.quota().upload_bytes // 2**20,
        label_visibility="collapsed" if draft.upload else "visible",
    )
    if not draft.upload:
        with result:
            message(draft.refusal or _WELCOME, "error" if draft.refusal else "note")
        return
    grid, table, reading, fault = None, None, None, None
    try:
        grid = upload_store.grid(draft.upload, draft.choices)
        table = upload_store.table(draft.upload, draft.choices)
        draft.forget_lost_names(table)
        table = upload_store.table(draft.upload, draft.choices)
        reading = upload_store.reading(draft.upload, draft.choices, outputs_of(model))
    except InputError as error:
        fault = error
    with source:
        if grid is not None and len(grid):
            upload_controls.tools(draft)
            shown = upload_grid.marked(grid, table, reading, str(fault or ""))
            upload_grid.draw_grid(shown, partial(draft.point, table))
            upload_controls.place(draft, grid, table)
        upload_controls.more(draft, table, reading)
    with result:
        if table is not None:
            upload_controls.series(draft, table, reading, _ends(reading) if reading else ("", ""))
        if draft.refusal:
            message(draft.refusal)
        if reading is None:
            _ask(draft, fault)
            return
        _preview(reading, model)
        if st.button("Use this data", type="primary"):
            use(draft.upload, draft.choices)
            _close()
            st.rerun()


def _ask(draft: Draft, fault: InputError | None) -> None:
    """Show why there is no reading, with a button for each likely answer."""
    if not isinstance(fault, UnsettledError) or not fault.answers:
        message(str(fault))
        return
    message(f"{fault.problem}.", "warning")
    for place, (value, label) in enumerate(list(fault.answers.items())[:_MOST_ANSWERS]):
        answer = partial(draft.answer, fault, value)
        st.button(literal(label), key=f"upload_answer_{place}", on_click=answer)


def _preview(reading: Reading, model: Model) -> None:
    data = reading.dataset
    chart(data_figure(reading, 220), "upload_preview", view=data.digest)
    start, end = _ends(reading)
    units = f" in {len(data.sizes):,} units" if data.panel else ""
    account = f"{TRANSFORMS[reading.transform]}: {len(data.values):,} values{units}, "
    notes = [note for note in reading.notes if note not in data.cautions]
    caption(" ".join([f"{account}{start} to {end}.", *notes]))
    for caution in data.cautions:
        if caution in reading.notes:
            message(caution, "warning")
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
