"""What the Surface page shows: which parameters, how, and how far zoomed in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import streamlit as st

from abm_core import InputError, Parameter
from abm_core.arrays import Floats
from abm_core.parameters import Value
from calibration import MSM, Problem, Surface
from calibration.diagnostics.region import has_region
from calibration.plots.cuts import triangle
from calibration.problem.links import read_bounds, read_values, write_bounds, write_pairs
from calibration.problem.timing import seconds_per_point
from calibration.surfaces.cuts import by_influence, influence_cost
from calibration.surfaces.swept import sweepable
from pages.components.elements import widgets
from pages.components.elements.chart import Click, Ranges
from pages.components.elements.text import held_in_words, point_in_words
from pages.components.session import link
from pages.components.surface.cut_controls import Cut, cut_control
from pages.components.surface.surface_job import DETAIL, affordable_detail, worth_emulating

_LOOKS = {
    "curve": "One",
    "all": "Side by side",
    "heatmap": "Heatmap",
    "contour": "Contour",
    "3d": "3D",
    "pairs": "All pairs",
    "directions": "Directions",
}
_OF_MANY = ("pairs", "directions")  # which need three parameters
DOMINANT = "dominant"
_MOST_PAIRED, _PAIR_DETAIL = 9, {"held": 33, "refit": 9}
_RANKING_SECONDS = 1.0
_DETAILS = {
    "9": "Sketch",
    "17": "Rough",
    "25": "Quick",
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
    refit: bool
    cut: Cut
    shown: str  # "" for the fitness, `DOMINANT`, or a moment's place from 1
    zero_lines: bool
    region: bool
    swept: str = ""  # a held parameter that is on a slider

    @property
    def others(self) -> str:
        """As `surface` takes it."""
        return "refit" if self.refit else "held"

    @property
    def key(self) -> tuple[object, ...]:
        """All that decides what is computed."""
        where = tuple(self.groups), tuple(self.window.items()), self.cut.point.tobytes()
        return self.problem, *where, self.points, self.refit, self.emulated

    def others_in_words(self) -> str:
        """What becomes of the parameters that are not on an axis."""
        problem = self.problem
        if self.refit:
            rest = held_in_words(problem, problem.free)
            return f"The other free parameters are refitted at every point. {rest}"
        varied = self.groups[0] if len(self.groups) == 1 else ()
        values = point_in_words(problem, self.cut.point, varied)
        if not values or (self.cut.point == problem.held).all():
            return held_in_words(problem, varied)
        return f"Cut through {self.cut.words}: {values}."

    def selected(self, surfaces: Sequence[Surface]) -> tuple[Surface, Floats] | None:
        """The point that the user clicked and its surface, if it lies on one of these."""
        clicked = link.read("point", lambda text: read_values(self.problem.model, text), {})
        for surface in surfaces:
            if set(clicked) == set(surface.names):
                return surface, surface.point(
                    [p.number(clicked[p.name]) for p in surface.parameters]
                )
        return None

    def open(self, click: Click) -> None:
        """Go from one panel of all the pairs to its own view."""
        names = self.groups[click.panel]
        axes = dict(zip("xy", names, strict=False))
        link.write({"view": "contour" if len(names) == 2 else "curve", "detail": None, **axes})
        st.session_state.chart_zoomed = True  # so that the whole page is drawn again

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
    many = problem.dimension > 2
    looks = {name: words for name, words in _LOOKS.items() if many or name not in _OF_MANY}
    looks = looks if problem.dimension > 1 else {"curve": _LOOKS["curve"]}
    with st.container(horizontal=True, vertical_alignment="center"):
        look = widgets.segments("View", "view", looks, "contour", known=_LOOKS)
        groups = _groups(problem, look)
        has_others = any(len(group) < problem.dimension for group in groups)
        refit = has_others and widgets.switch(
            "Refit the others",
            "refit",
            False,
            resets=("detail",),
            help="A slice holds the other free parameters still, and so hides how they could make "
            "up for these. This finds their best values at every point.",
        )
        others = "refit" if refit else "held"
        usual = affordable_detail(problem, groups, others)
        slow = usual < (17 if refit else 33) or "emulate" in link.fields()
        if refit:
            offered = slow and len(groups) == 1 and problem.objective.has_residuals
        else:
            offered = slow and look not in _OF_MANY and worth_emulating(problem, groups)
        usual = min(usual, _PAIR_DETAIL[others]) if look == "pairs" else usual
        emulated = offered and widgets.switch(
            "Emulate instead",
            "emulate",
            refit,
            help="This model is slow. A GP can estimate the surface from a few dozen points.",
        )
        usual = 17 if emulated and refit else usual
        swept = "" if refit or emulated else _sweep_control(problem, look, groups)
        with st.popover("Display", icon=":material/tune:"):
            cut = cut_control(problem)
            shown, zero_lines, region, points = "", False, False, usual
            if not swept:  # a sweep shows the fitness alone, in the detail that it can afford
                shown, zero_lines = _moment_controls(problem, look)
                region = has_region(problem) and widgets.switch("95% region", "region", True)
                points = int(widgets.choice("Detail", "detail", _DETAILS, str(usual)))
            log = widgets.switch(
                "Log scale",
                "log",
                True,
                disabled=not (problem.objective.positive or any(len(g) == 2 for g in groups)),
            )
        window = link.read("zoom", partial(_read_window, problem), {})
        window = {name: ends for name, ends in window.items() if any(name in g for g in groups)}
        if window:
            st.button(
                "Zoom out", icon=":material/zoom_out:", on_click=link.write, args=[{"zoom": None}]
            )
    if all(len(group) == 1 for group in groups) and points >= DETAIL:
        points = 2 * points - 1
    window = {} if look in _OF_MANY else window
    return SurfaceView(
        problem,
        look,
        groups,
        points,
        log,
        window,
        emulated,
        refit,
        cut,
        shown,
        zero_lines,
        region,
        swept,
    )


def _sweep_control(problem: Problem, look: str, groups: Sequence[tuple[str, ...]]) -> str:
    """Choose a held parameter to put on a slider, or none."""
    held = sweepable(problem, groups[0]) if look in ("curve", "heatmap", "contour") else []
    if not held:
        return ""
    return widgets.choice(
        "Sweep",
        "sweep",
        {"": "Sweep nothing"} | {each.name: f"Sweep {each.label}" for each in held},
        known={"": "", **problem.fixed},
        resets=("sweep_at",),
        **widgets.unlabelled(190),
    )


def _groups(problem: Problem, look: str) -> list[tuple[str, ...]]:
    if look == "all":
        return [(name,) for name in problem.free]
    if look == "directions":
        return []
    if look == "pairs":
        chosen = _most_telling(problem)[:_MOST_PAIRED]
        return triangle([name for name in problem.free if name in chosen])
    count = 1 if look == "curve" else 2
    return [
        axis_choices(problem, count, _most_telling(problem) if problem.dimension > count else ())
    ]


def _most_telling(problem: Problem) -> list[str]:
    """The free parameters by influence. The order is kept, so that no slider changes the axes."""
    ranked = st.session_state.setdefault("most_telling", {})
    if (key := (problem.model, problem.free)) not in ranked:
        shown = [name for name in problem.model.showcase if name in problem.free]
        cheap = influence_cost(problem) * seconds_per_point(problem) < _RANKING_SECONDS
        ranked[key] = (
            by_influence(problem) if cheap else list(dict.fromkeys([*shown, *problem.free]))
        )
    return list(ranked[key])


def _moment_controls(problem: Problem, look: str) -> tuple[str, bool]:
    """Choose what colours a map, and whether each moment's zero line is drawn on it."""
    if look not in ("heatmap", "contour") or not isinstance(problem.objective, MSM):
        return "", False
    options = {"fitness": "The fitness", DOMINANT: "The moment missed most"}
    labels = enumerate(problem.prepare().labels, 1)
    options |= {str(place): f"The gap in {label}" for place, label in labels}
    known = {link.fields().get("show", ""): "", **options}  # the moments may have changed
    shown = widgets.choice("Colour by", "show", options, known=known)
    hint = "The line on which each moment is matched exactly."
    return shown.replace("fitness", ""), widgets.switch("Zero lines", "zeros", False, help=hint)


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
    place = (view.groups, view.window, view.refit, view.cut.point.tobytes())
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
