"""The sidebar's objective, with only the settings that bear on this problem.

It is drawn from the link as it stands, so that a setting which the problem refuses can be mended.
"""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from abm_core import InputError, Model
from abm_core.paths import is_deterministic
from calibration.objectives import OBJECTIVES, Objective
from calibration.objectives.msm import MSM
from calibration.objectives.weights import PUBLISHED_WEIGHTS, WEIGHTS, read_weights
from calibration.problem.links import read_pairs
from calibration.settings import names_in
from pages.components.elements import widgets
from pages.components.elements.text import caption, literal
from pages.components.problem.building import Built
from pages.components.problem.moment_form import draw_moments
from pages.components.session import link

_FIELD = "objective_options"
_MATRIX = "matrix"


def draw_objective(model: Model, built: Built, shape: str | None) -> None:
    """Draw the choice of objective and its settings. `shape` is the target's, if it is known."""
    objective = _choice(model, built, shape)
    st.caption(objective.summary)
    given = link.read(_FIELD, read_pairs, {})
    values = objective.settings
    for name, described in objective.described().items():
        with suppress(InputError):  # the problem reports it
            values[name] = described.read(name, given.get(name, values[name]))
    hidden: set[str] = set()
    if isinstance(objective, MSM):
        hidden = MSM.idle_settings(values, shape) - given.keys() | {"moments", "weights"}
        if shape != "numbers":  # their names choose the moments
            chosen = names_in("moments", given.get("moments", values["moments"]))
            outputs = built.problem.outputs if built.problem else ()
            draw_moments(model, outputs, chosen, partial(_set, "moments"))
        _weights(given.get("weights", values["weights"]), built.statistics, shape)
    for name, described in objective.described().items():
        if name not in hidden:
            widgets.setting_widget(described, f"{_FIELD}_{name}", values[name], partial(_set, name))
    if objective.fits_path and built.problem and is_deterministic(model):
        caption("Each point is simulated once, whatever the repetitions and the noise.")
    widgets.not_offered(built.unsuited)


def _choice(model: Model, built: Built, shape: str | None) -> Objective:
    def change(name: str) -> None:
        # Left unstated, the shape would be inferred again from the objective.
        kept = {"shape": shape} if shape == "path" and not OBJECTIVES[name].fits_path else {}
        link.write({"objective": name, _FIELD: None, **kept})

    if reason := built.unsuited.get(link.fields().get("objective", "")):
        st.toast(literal(reason), duration="long")
        link.write({"objective": None, _FIELD: None})
    settled = built.problem.objective if built.problem else None
    usual = settled.name if settled else "sse" if shape == "path" else model.usual_objective
    name = link.fields().get("objective", usual)
    widgets.controlled(
        st.selectbox,
        "Objective",
        "field_objective",
        name,
        change,
        options=[each for each in OBJECTIVES if each == name or each not in built.unsuited],
        format_func=lambda each: OBJECTIVES[each].title,
    )
    return settled if settled and settled.name == name else OBJECTIVES[name]


def _weights(text: str, statistics: tuple[str, ...], shape: str | None) -> None:
    def choose(name: str) -> None:
        _set("weights", read_weights(np.eye(len(statistics) or 1)) if name == _MATRIX else name)

    def rewrite(typed: str) -> None:
        rows = [row.replace(",", " ").split() for row in typed.replace("=", " ").splitlines()]
        _set("weights", ";".join(" ".join(row) for row in rows if row) or None)

    titles = WEIGHTS | {_MATRIX: "Your own matrix"}
    if text == PUBLISHED_WEIGHTS or link.fields().get("data") == "franke-westerhoff-2012":
        titles[PUBLISHED_WEIGHTS] = "Franke and Westerhoff's"
    name = text if text in titles else _MATRIX
    in_time = shape in (None, "series")
    widgets.controlled(
        st.selectbox,
        "Weights",
        f"{_FIELD}_weights",
        name,
        choose,
        options=[each for each in titles if in_time or each == name or each != "newey-west"],
        format_func=titles.get,
        help=MSM.described()["weights"].help,
    )
    if name == _MATRIX:
        widgets.controlled(st.text_area, "Matrix", "matrix", text.replace(";", "\n"), rewrite)
        order = f": {'; '.join(statistics)}" if statistics else ""
        caption(f"A line and a column for each moment, in order{order}.")


def _set(name: str, value: Any) -> None:
    widgets.set_pair(_FIELD, name, value)
