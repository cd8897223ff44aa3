"""The sidebar's parameters: which are free, their values, and their bounds and scales."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial

import streamlit as st

from abm_core import InputError, Model, Parameter
from abm_core.errors import known_name
from abm_core.parameters import SCALES, Value
from calibration import Posterior, Regions, Run
from calibration.problem.links import read_bounds, read_pairs, read_values, write_pairs
from calibration.problem.parameters import checked_free
from calibration.problem.usual import Bounds, stated_scales, with_usual_scales
from calibration.settings import as_text, names_in
from pages.components.elements import widgets
from pages.components.elements.text import caption, literal
from pages.components.session import link
from pages.components.studies.live_study import saved_study

_MOST_SPELT_OUT = 4
_LONG_LIST = 12
_SLICE_FIELDS = ("x", "y", "zoom", "point", "first")


def free_parameters(model: Model) -> list[str]:
    """Choose among all but the constants."""

    def read(text: str) -> list[str]:
        names = list(dict.fromkeys(names_in("free", text)))
        return list(checked_free(model, names)) if names else []

    def label(name: str) -> str:
        parameter = model.parameter(name)
        crowded = name in free and len(free) > _MOST_SPELT_OUT
        return (parameter.symbol or name) if crowded else parameter.label

    def free_all(on: bool) -> None:
        link.write({**dict.fromkeys(_SLICE_FIELDS), "free": "all" if on else None})

    free = link.read("free", read, list(model.showcase))
    if (count := len(model.usually_free)) > _LONG_LIST:
        all_free = set(free) >= set(model.usually_free)
        widgets.controlled(st.toggle, f"Free all {count} parameters", "all", all_free, free_all)
    widgets.bound(
        st.multiselect,
        "Free parameters",
        "free",
        free,
        options=model.variable,
        format_func=label,
        help="The parameters to search. The others stay at their values below.",
        wrap=len(free) <= _LONG_LIST,
        resets=_SLICE_FIELDS,
    )
    return free


def read_parameters(
    model: Model, free: Sequence[str]
) -> tuple[dict[str, Value], Bounds, dict[str, str]]:
    """Return the values, bounds and scales that differ from the model's own."""

    def bounds_in(text: str) -> Bounds:
        return {model.parameter(name).name: ends for name, ends in read_bounds(text).items()}

    def scales_in(text: str) -> dict[str, str]:
        pairs = read_pairs(text).items()
        return {model.parameter(n).name: known_name("scale", s, SCALES) for n, s in pairs}

    fixed = link.read("set", partial(read_values, model), {})
    bounds = link.read("bounds", bounds_in, {})
    if "scale" not in link.fields() and model.usual_scales.keys() & set(free):
        _keep_a_runs_scales(model)
    return fixed, *with_usual_scales(model, free, fixed, bounds, link.read("scale", scales_in, {}))


def draw_values(
    model: Model, fixed: Mapping[str, Value], bounds: Bounds, scales: Mapping[str, str]
) -> None:
    """Draw the presets, and a control for each value."""
    with st.container(horizontal=True):
        for name, preset in (model.presets or {"Defaults": {}}).items():
            fields = {"set": write_pairs(preset) or None, "try": None}
            st.button(literal(name), key=f"preset_{name}", on_click=link.write, args=[fields])
    for each in _one_group(model.parameters, "values"):
        log, span = scales.get(each.name, each.scale) == "log", (each.low, each.high)
        widgets.parameter_slider(
            each,
            bounds.get(each.name, span) if log and each.low <= 0 else span,
            f"set_{model.name}_{each.name}",
            fixed.get(each.name, each.value(each.default)),
            partial(widgets.set_pair, "set", each.name),
            log=log,
        )


def draw_bounds(
    model: Model, free: Sequence[str], bounds: Bounds, scales: Mapping[str, str]
) -> None:
    """Draw each free parameter's ends, and a switch to a log scale if they are above 0."""
    logs = [name for name, scale in scales.items() if scale == "log"]  # so that one can be undone
    shown = [model.parameter(name) for name in dict.fromkeys([*free, *logs])]
    for each in _one_group(shown, "bounds"):
        if each.choices:
            caption(f"{each.symbol or each.name}: {', '.join(map(str, each.choices))}.")
            continue
        ends = bounds.get(each.name, (float(each.low), float(each.high)))
        log = scales.get(each.name, each.scale) == "log"
        _ends(each, ends, log)
        if log or ends[0] > 0 or each.name in model.usual_scales:
            label = f"{literal(each.symbol or each.name)} on a log scale"
            widgets.controlled(st.toggle, label, f"log_{each.name}", log, partial(_rescale, each))


def _keep_a_runs_scales(model: Model) -> None:
    """A link from before scales existed states none, and its run must open as it was."""
    for field in ("checked", *(kind.link_field() for kind in (Run, Posterior, Regions))):
        if run_id := link.fields().get(field):
            with suppress(InputError):  # the run's own page says what is wrong
                problem = saved_study(run_id).study.problem
                if problem.model is model and (scales := stated_scales(problem)):
                    link.fields()["scale"] = write_pairs(scales)
                    return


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


def _ends(parameter: Parameter, ends: tuple[float, float], log: bool) -> None:
    name = parameter.name
    whole = parameter.integer and all(end % 1 == 0 and abs(end) < 1e15 for end in ends)

    def change(side: int, value: float) -> None:
        new = (value, ends[1]) if side == 0 else (ends[0], value)
        widgets.set_pair("bounds", name, ":".join(map(as_text, new)))
        link.write({"zoom": None})

    for side, column in enumerate(st.columns(2)):
        step = ends[side] / 2 if log and ends[side] > 0 else (parameter.high - parameter.low) / 20
        widgets.controlled(
            column.number_input,
            f"{literal(parameter.symbol or name)} {('from', 'to')[side]}",
            f"bound_{side}_{name}{'_whole' * whole}",
            int(ends[side]) if whole else ends[side],
            partial(change, side),
            format="%d" if whole else "%g",
            step=1 if whole else step,
        )


def _rescale(parameter: Parameter, log: bool) -> None:
    widgets.set_pair("scale", parameter.name, "log" if log else "linear")
    link.write({"zoom": None})
