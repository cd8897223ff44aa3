"""The problem, set once for every page."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from abm_core import InputError, Model, Parameter, limits, served_models
from calibration import Problem
from calibration.objectives import OBJECTIVES, Objective, objectives_for
from calibration.problem import DEFAULT_REPETITIONS
from calibration.problem.links import read_bounds, read_values, write_pairs
from calibration.settings import as_text, names_in
from pages.components.elements import widgets
from pages.components.elements.text import caption, literal, message
from pages.components.problem.upload import target_picker
from pages.components.problem.upload_dialog import trend_warning
from pages.components.session import link
from pages.components.work.slow import awaited

_MOST_SPELT_OUT = 4
_LONG_LIST = 12
_SLICE_FIELDS = ("x", "y", "zoom", "point", "first")
_LENGTHS = (50, 100, 200, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000)
_NOISES = {"shared": "Shared with the target", "independent": "Independent"}


def problem_sidebar() -> Problem:
    """Draw the controls and return the problem. All are drawn before any mistake is raised."""
    models = served_models()
    titles = {name: model.title for name, model in models.items()}
    model = models[widgets.choice("Model", "model", titles, resets=link.MODEL_FIELDS)]
    if model.unavailable:
        raise InputError(model.unavailable)
    data = target_picker(model)
    below_target = st.empty()
    free = _free_parameters(model)
    link.fields().update(model=model.name, free=as_text(free))
    sizes = _sizes(len(data.values) if data else model.usual_length)
    bounds = link.read("bounds", partial(_read_bounds, model), {})
    with st.expander("Parameter values" if data else "True parameter values"):
        fixed = _values(model)
    with st.expander("Bounds"):
        for parameter in _one_group([model.parameter(name) for name in free], "bounds"):
            _bounds_inputs(model, parameter.name, bounds)
    objective_panel = st.expander("Objective")
    with st.expander("Noise"):
        seed = widgets.count("Seed", "seed", 0, 0, limits.MAX_SEED, help="Decides every shock.")
        noise = None if data else _noise()
        burn_in = widgets.count(
            "Burn-in", "burn_in", 0, 0, limits.MAX_LENGTH, help="Steps dropped before each series."
        )
    with objective_panel:
        objective = _objective(model)
    problem = Problem(
        model,
        free,
        fixed=fixed,
        bounds=bounds,
        data=data,
        objective=objective,
        noise=noise,
        length=sizes[0],
        repetitions=sizes[1],
        seed=seed,
        burn_in=burn_in,
    )
    if warning := trend_warning(problem):
        with below_target:
            message(warning, "warning")
    return problem


def _objective(model: Model) -> Objective:
    """Offer those that suit the model, or all while a slow one is still being tried."""
    doing = "Trying whether the model is random"
    offered = awaited("objectives", model, partial(objectives_for, model), doing) or OBJECTIVES
    reasons = {n: o.unsuitable(model) for n, o in OBJECTIVES.items() if n not in offered}
    objective = widgets.suited_choice(
        "Objective", "objective", OBJECTIVES, reasons, model.usual_objective, ("objective_options",)
    )
    st.caption(objective.summary)
    objective = widgets.settings_form(objective, "objective_options")
    if objective.fits_path:
        caption("Each point is simulated once, whatever the repetitions and the noise.")
    widgets.not_offered(reasons)
    return objective


def _free_parameters(model: Model) -> list[str]:
    def read(text: str) -> list[str]:
        names = model.names if text == "all" else names_in("free", text)
        return list(dict.fromkeys(model.parameter(name).name for name in names))

    def label(name: str) -> str:
        parameter = model.parameter(name)
        crowded = name in free and len(free) > _MOST_SPELT_OUT
        return (parameter.symbol or name) if crowded else parameter.label

    def free_all(on: bool) -> None:
        link.write({**dict.fromkeys(_SLICE_FIELDS), "free": "all" if on else None})

    free = link.read("free", read, list(model.showcase))
    if (count := len(model.names)) > _LONG_LIST:
        all_free = len(free) == count
        widgets.controlled(st.toggle, f"Free all {count} parameters", "all", all_free, free_all)
    widgets.bound(
        st.multiselect,
        "Free parameters",
        "free",
        free,
        options=model.names,
        format_func=label,
        help="The parameters to search. The others stay at their values below.",
        wrap=len(free) <= _LONG_LIST,
        resets=_SLICE_FIELDS,
    )
    return free


def _sizes(usual_length: int) -> tuple[int, int]:
    length = widgets.read_count("the length", "length", usual_length, 1, limits.MAX_LENGTH)
    widgets.bound(
        st.select_slider,
        "Length",
        "length",
        length,
        options=sorted({*_LENGTHS, usual_length, length}),
        format_func="{:,}".format,
        help="Steps in each simulated series. Longer series have steadier moments.",
    )
    repetitions = widgets.read_count(
        "the number of repetitions", "repetitions", DEFAULT_REPETITIONS, 1, limits.MAX_REPETITIONS
    )
    widgets.bound(
        st.select_slider,
        "Repetitions",
        "repetitions",
        repetitions,
        options=sorted({1, 2, 3, 5, 10, 20, 50, repetitions}),
        help="Simulations at each point, each with its own shocks.",
    )
    return length, repetitions


def _values(model: Model) -> dict[str, float]:
    changes = link.read("set", partial(read_values, model), {})
    with st.container(horizontal=True):
        for name, preset in (model.presets or {"Defaults": {}}).items():
            fields = {"set": write_pairs(preset) or None, "try": None}
            st.button(literal(name), key=f"preset_{name}", on_click=link.write, args=[fields])
    for parameter in _one_group(model.parameters, "values"):
        widgets.parameter_slider(
            parameter,
            (parameter.low, parameter.high),
            f"set_{model.name}_{parameter.name}",
            changes.get(parameter.name, parameter.default),
            partial(widgets.set_pair, "set", parameter.name),
        )
    return changes


def _one_group(parameters: Sequence[Parameter], place: str) -> Sequence[Parameter]:
    """Let the user choose among the groups of a long list."""
    groups = list(dict.fromkeys(parameter.group for parameter in parameters))
    if len(groups) < 2 or len(parameters) <= _LONG_LIST:
        return parameters
    chosen = st.selectbox(
        "Group",
        groups,
        format_func=lambda group: group or "Others",
        key=f"group_of_{place}",
        label_visibility="collapsed",
    )
    return [parameter for parameter in parameters if parameter.group == chosen]


def _read_bounds(model: Model, text: str) -> dict[str, tuple[float, float]]:
    return {model.parameter(name).name: ends for name, ends in read_bounds(text).items()}


def _bounds_inputs(model: Model, name: str, bounds: dict[str, tuple[float, float]]) -> None:
    parameter = model.parameter(name)
    ends = bounds.get(name, (float(parameter.low), float(parameter.high)))

    def change(side: int, value: float) -> None:
        new = (value, ends[1]) if side == 0 else (ends[0], value)
        widgets.set_pair("bounds", name, ":".join(map(as_text, new)))
        link.write({"zoom": None})

    for side, column in enumerate(st.columns(2)):
        widgets.controlled(
            column.number_input,
            f"{literal(parameter.symbol or name)} {('from', 'to')[side]}",
            f"bound_{side}_{name}",
            ends[side],
            partial(change, side),
            format="%g",
            step=(parameter.high - parameter.low) / 20,
        )


def _noise() -> str:
    return widgets.choice(
        "Shocks",
        "noise",
        _NOISES,
        help="Shared shocks make a perfect fit possible, which flatters every method. "
        "Independent shocks are what real data would give.",
    )
