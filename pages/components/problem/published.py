"""A small table of published numbers. Its whole rows are the link's `target`."""

import math
from functools import partial

import streamlit as st

from abm_core import Model
from calibration.problem.links import read_targets, write_targets
from calibration.settings import as_text
from pages.components.elements import widgets
from pages.components.elements.text import caption, literal, message
from pages.components.session import link

CHOSEN = "numbers"  # the link's `data`, which keeps the table open while it is empty
_HEADINGS = ("Name", "Value", "Error")
_BLANK = ("", "", "")

Row = tuple[str, ...]
Targets = dict[str, tuple[float, float | None]]


def draw_table(model: Model) -> None:
    """Draw the rows and a blank one. A row that is not whole is left out, and said to be."""
    stated = link.read("target", read_targets, {})
    rows: list[Row] = st.session_state.get("published_rows", [])
    if _read(rows)[0] != stated:  # the link has changed by other means
        rows = [
            (name, as_text(value), "" if error is None else as_text(error))
            for name, (value, error) in stated.items()
        ]
    rows = st.session_state.published_rows = [*rows, _BLANK] if rows[-1:] != [_BLANK] else rows
    outputs = ", ".join(literal(output.name) for output in model.outputs[:6])
    hints = (
        "A statistic such as mean, sd, gini or top10, a key of your own moments, or an output "
        f"({outputs}) for its last value. Among several outputs, write `output:mean`.",
        None,
        "The standard error, if it is known. Otherwise the model's own spread serves.",
    )
    table = st.container(key="published")
    for number, row in enumerate(rows):
        for side, column in enumerate(table.columns([4, 3, 3], gap="xxsmall")):
            widgets.controlled(
                column.text_input,
                f"{_HEADINGS[side]} {number + 1}" if number else _HEADINGS[side],
                f"published_{number}_{side}",
                row[side],
                partial(_change, number, side),
                label_visibility="collapsed" if number else "visible",
                help=hints[side],
            )
    for fault in _read(rows)[1]:
        caption(fault)
    if not stated:
        message("Until a row has a name and a value, the target is simulated.", "warning")


def _change(number: int, side: int, text: str) -> None:
    rows: list[Row] = st.session_state.published_rows
    rows[number] = (*rows[number][:side], text, *rows[number][side + 1 :])
    before, after = read_targets(link.fields().get("target", "")), _read(rows)[0]
    if before.keys() != after.keys():  # the names choose the moments
        widgets.set_pair("objective_options", "moments", None)
    link.write({"data": CHOSEN, "target": write_targets(after) or None, "shape": None})


def _read(rows: list[Row]) -> tuple[Targets, list[str]]:
    """The whole rows, and why each other one that has been begun is left out."""
    targets: Targets = {}
    faults = []
    for number, row in enumerate(rows, 1):
        name, value, error = (cell.strip() for cell in row)
        if not (name or value or error):
            continue
        needs = {
            "a name": not name,
            "a name without a comma or an equals sign": "," in name or "=" in name,
            "a name that no other row has": name in targets,
            "a value, such as 0.52": math.isnan(_number(value)),
            "an error above 0, or none": bool(error) and not _number(error) > 0,
        }
        if need := next((words for words, lacking in needs.items() if lacking), ""):
            faults.append(f"Row {number} is left out until it has {need}.")
        else:
            targets[name] = _number(value), _number(error) if error else None
    return targets, faults


def _number(text: str) -> float:
    try:
        return float(text) if math.isfinite(float(text)) else math.nan
    except ValueError:
        return math.nan
