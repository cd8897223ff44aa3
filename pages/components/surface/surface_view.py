"""What the Surface page shows: which parameters, how, and how far zoomed in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import streamlit as st

from abm_core import InputError, Parameter
from abm_core.arrays import Floats
from abm_core.parameters import Value
from calibration import Problem, Surface
from calibration.problem.links import read_bounds, read_values, write_bounds, write_pairs
from pages.components.elements import widgets
from pages.components.elements.chart import Click, Ranges
from pages.components.session import link
from pages.components.surface.surface_job import DETAIL, affordable_detail, worth_emulating

_LOOKS = {
    "curve": "One",
    "all": "Side by side",
    "heatmap": "Heatmap",
    "contour": "Contour",
    "3d": "3D",
}
_DETAILS = {
    "9": "Sketch",
    "17": "Rough",
    "33": "Coarse",
    str(DETAIL): "Normal",
    "257": "Fine",
    "513": "Finest",
}
_SAMPLING = {"length": "the length", "repetitions": "the repetitions", "seed": "the seed"}


@dataclass(frozen=True)
class SurfaceView:
    """The user's choices. `groups` holds the parameters of each surface."""

    problem: Problem
    look: str
    groups: list[tuple[str, ...]]
    points: int
    log: bool
    window: dict[str, tuple[float, float]]
    emulated: bool

    def selected(self) -> Floats | None:
        """The point that the user clicked, if it lies on one of these surfaces."""
        clicked = link.read("point", lambda text: read_values(self.problem.model, text), {})
        if not any(set(clicked) == set(group) for group in self.groups):
            return None
        pairs = zip(self.problem.parameters, self.problem.held, strict=True)
        return np.array([p.number(clicked[p.name]) if p.name in clicked else x for p, x in pairs])

    def select(self, click: Click) -> None:
        """Note a click."""
        if click.panel < len(self.groups):
            pairs = zip(self.groups[click.panel], (click.x, click.y), strict=False)
            values = {name: _clicked(_parameter(self.problem, name), at) for name, at in pairs}
            link.write({"point": write_pairs(values)})

    def zoom(self, ranges: Ranges) -> None:
        """Note a zoom, within the bounds."""
        window = dict(self.window) if ranges else {}
        for panel, group in enumerate(self.groups):
            for letter, name in zip("xy", group, strict=False):
                if span := ranges.get(f"{letter}axis{panel + 1 if panel else ''}"):
                    window |= _zoomed(_parameter(self.problem, name), span)
        link.write({"zoom": write_bounds(window) or None})


def view_controls(problem: Problem) -> SurfaceView:
    """Draw the row of controls."""
    looks = _LOOKS if problem.dimension > 1 else {"curve": _LOOKS["curve"]}
    with st.container(horizontal=True, vertical_alignment="center"):
        look = widgets.segments("View", "view", looks, "contour", known=_LOOKS)
        if look == "all":
            groups: list[tuple[str, ...]] = [(name,) for name in problem.free]
        else:
            groups = [axis_choices(problem, 1 if look == "curve" else 2)]
        usual = affordable_detail(problem, groups)
        offered = (usual < 33 or "emulate" in link.fields()) and worth_emulating(problem, groups)
        emulated = offered and widgets.switch(
            "Emulate instead",
            "emulate",
            False,
            help="This model is slow. A GP can estimate the surface from a few dozen points.",
        )
        with st.popover("Display", icon=":material/tune:"):
            points = int(widgets.choice("Detail", "detail", _DETAILS, str(usual)))
            log = widgets.switch(
                "Log scale",
                "log",
                True,
                disabled=not (problem.objective.positive or len(groups[0]) == 2),
            )
        window = link.read("zoom", partial(_read_window, problem), {})
        window = {name: ends for name, ends in window.items() if any(name in g for g in groups)}
        if window:
            st.button(
                "Zoom out", icon=":material/zoom_out:", on_click=link.write, args=[{"zoom": None}]
            )
    if len(groups[0]) == 1 and points >= DETAIL:
        points = 2 * points - 1
    return SurfaceView(problem, look, groups, points, log, window, emulated)


def axis_choices(problem: Problem, count: int, usual: Sequence[str] = ()) -> tuple[str, ...]:
    """Let the user choose one or two of the free parameters, at first among the `usual` ones."""
    if problem.dimension == count:
        return problem.free
    names: list[str] = []
    for field, label in (("x", "Across"), ("y", "Up"))[:count]:
        options = {each.name: each.label for each in problem.parameters if each.name not in names}
        default = next((name for name in usual if name in options), None)
        names.append(
            widgets.choice(
                label, field, options, default, known=problem.fixed, **widgets.unlabelled(195)
            )
        )
    return tuple(names)


def before_resampling(view: SurfaceView, now: Sequence[Surface]) -> tuple[list[Surface], str]:
    """Return the surfaces as they were before length, repetitions or seed changed, and how."""
    place = (view.groups, view.window)
    history = [
        shown for where, shown in st.session_state.get("surfaces_shown", []) if where == place
    ]
    earlier = [shown for shown in history if shown[0].problem != view.problem][-1:]
    st.session_state.surfaces_shown = [(place, shown) for shown in (*earlier, now)]
    if not earlier:
        return [], ""
    old = earlier[0][0].problem
    changed = [name for name in _SAMPLING if getattr(old, name) != getattr(view.problem, name)]
    try:
        same = old.replace(**{name: getattr(view.problem, name) for name in changed})
    except InputError:
        return [], ""
    if same != view.problem:
        return [], ""
    was = " and ".join(f"{_SAMPLING[name]} at {getattr(old, name):,}" for name in changed)
    return earlier[0], f"Dotted: as it was with {was}. What moved is noise, not the model."


def _parameter(problem: Problem, name: str) -> Parameter:
    return problem.parameters[problem.free.index(name)]


def _clicked(parameter: Parameter, place: float) -> Value:
    if parameter.discrete:
        return parameter.value(min(max(place, parameter.low), parameter.high))
    return float(f"{place:.6g}")


def _zoomed(parameter: Parameter, span: Sequence[float]) -> dict[str, tuple[float, float]]:
    """The bounds that cover a span. Every choice is on the grid already, so it has none."""
    ends = np.clip(sorted(span), parameter.low, parameter.high)
    if parameter.integer:
        low, high = float(np.floor(ends[0])), float(np.ceil(ends[1]))
    else:
        low, high = (float(f"{end:.8g}") for end in ends)
    return {parameter.name: (low, high)} if low < high and not parameter.choices else {}


def _read_window(problem: Problem, text: str) -> dict[str, tuple[float, float]]:
    window = read_bounds(text)
    if not all(0 < high - low < np.inf for low, high in window.values()):
        raise InputError("A zoom must run from a lower value to a higher one.")
    # A log scale, a whole number and a choice each refuse some bounds.
    for each in problem.parameters:
        if each.name in window:
            replace(each, low=window[each.name][0], high=window[each.name][1])
    return window
