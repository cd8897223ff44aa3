"""The sidebar's controls for how the target is matched: its shape, its outputs and its times."""

from typing import Any

import streamlit as st

from abm_core import Model
from abm_core.datasets import Dataset
from abm_core.errors import known_name
from abm_core.shapes import SHAPES
from calibration import Problem
from calibration.problem.links import read_targets
from calibration.problem.matching import chosen_outputs
from calibration.settings import as_text, names_in
from pages.components.elements import widgets
from pages.components.session import link

_INFERRED = "inferred"
_TITLES = {_INFERRED: "Inferred"} | {name: words.capitalize() for name, words in SHAPES.items()}


def read_matching(model: Model, data: Dataset | None) -> dict[str, Any]:
    """Return `Problem`'s arguments for the target. What the link leaves open is None."""

    def read_outputs(text: str) -> tuple[str, ...]:
        return chosen_outputs(model, names_in("the outputs", text))

    shape = link.read("shape", lambda text: known_name("shape", text, _TITLES), _INFERRED)
    return {
        "data": data,
        "targets": None if data else link.read("target", read_targets, {}) or None,
        "shape": None if shape == _INFERRED else shape,
        "outputs": link.read("outputs", read_outputs, None),
        "time_step": link.fields().get("time_step") or None,
    }


def draw_matching(model: Model, asked: dict[str, Any], problem: Problem | None) -> None:
    """Draw the controls. They show what the problem decided, if there is one."""
    # Numbers are chosen as the target, which needs no shape.
    titles = {n: title for n, title in _TITLES.items() if n != "numbers" or n == asked["shape"]}
    widgets.choice(
        "Shape",
        "shape",
        titles,
        resets=("objective", "objective_options", "time_step"),
        help="What the target is. The objective, the moments and the charts follow from it.",
    )
    if len(model.outputs) > 1:
        widgets.controlled(
            st.multiselect,
            "Outputs to fit",
            "outputs",
            list(asked["outputs"] or (problem.outputs if problem else ())),
            _choose_outputs,
            options=[output.name for output in model.outputs],
            placeholder="Those that the target has",
            wrap=True,
        )
    timed = asked["data"] and (problem is None or problem.shape in ("path", "series"))
    if timed or asked["time_step"]:
        widgets.controlled(
            st.text_input,
            "Time step",
            "time_step",
            asked["time_step"] or "",
            lambda text: link.write({"time_step": text.strip() or None, "length": None}),
            placeholder="From the data",
            help="The time that one step of the model stands for, in the data's own units. For "
            "dates, a number of days or text such as 6h.",
        )


def _choose_outputs(names: list[str]) -> None:
    """With none, the problem chooses. The moments were chosen for the outputs before."""
    widgets.set_pair("objective_options", "moments", None)
    link.write({"outputs": as_text(names) or None})
