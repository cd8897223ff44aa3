"""A lesson's controls and points. All live in the link, so that a link restores the lesson."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.errors import finite_number
from calibration import Problem
from calibration.lessons.landscapes import TEST_FUNCTIONS, Landscape, fitness_landscape, ordered
from calibration.lessons.sketch import LENGTHSCALES, NOISES, Assumptions
from calibration.settings import Setting
from pages.components.elements import widgets
from pages.components.elements.chart import Click, Motion, chart
from pages.components.elements.text import caption
from pages.components.learn.motion import GP_SCENE
from pages.components.session import link

MOST_POINTS = 60
_NEAR = 0.018  # of an axis: a click this close to a point removes it
FITNESS = {"fitness": 1, "fitness-2d": 2}  # the functions that need the sidebar's problem
# Round numbers about a tenth apart, so that a picture moves smoothly.
_LEADS = (
    10,
    11,
    12,
    13,
    14,
    15,
    16,
    18,
    20,
    22,
    25,
    27,
    30,
    33,
    36,
    40,
    45,
    50,
    55,
    60,
    70,
    80,
    90,
)
_ROUND = [lead / scale for scale in (10_000, 1000, 100, 10) for lead in _LEADS]
_WIDTH = 148


def round_stops(low: float, high: float) -> list[float]:
    """A slider's stops, about evenly spread on a log scale."""
    return [stop for stop in _ROUND if low <= stop <= high]


@dataclass(frozen=True)
class Board:
    """One page's share of the link: the fields that start with `prefix`."""

    prefix: str
    problem: Problem | None  # only where the lesson uses the sidebar's
    presenting: bool
    picture: Any  # the container above the controls
    height: int
    sliders: dict[str, Any] = field(default_factory=dict)  # those drawn so far, by label

    def field(self, name: str) -> str:
        """A field's name in the link."""
        return f"{self.prefix}_{name}"

    def write(self, **changes: float | str | None) -> None:
        """Set fields, to four figures. None restores the lesson's own value."""
        link.write(
            {
                self.field(name): f"{value:.4g}" if isinstance(value, float | int) else value
                for name, value in changes.items()
            }
        )

    def show(
        self,
        figure: go.Figure,
        reading: str,
        on_click: Callable[[Click], None] | None = None,
        scene: Mapping[str, Any] | None = None,
        *,
        scripts: tuple[Path, ...] = GP_SCENE,
        result: str = "",
    ) -> None:
        """Draw the picture, and say how to read it. With a `scene`, it follows a drag.

        `result` is words that hold only until the picture moves.
        """
        if self.presenting:
            figure.update_layout(font_size=17, legend_font_size=16)
            figure.for_each_annotation(
                lambda note: note.update(font_size=(note.font.size or 13) + 3)
            )
            for update in (figure.update_xaxes, figure.update_yaxes):
                update(title_font_size=18, tickfont_size=15)
            figure.update_layout(margin_t=(figure.layout.margin.t or 30) + 12)
        motion = None
        if scene is not None:
            # What the hand holds is dropped when another lesson takes the chart over.
            known = {"sliders": self.sliders, "course": link.fields().get(self.field("lesson"))}
            motion = Motion(scripts, {**scene, **known}, lambda moved: self.write(**moved))
        with self.picture:
            chart(figure.update_layout(dragmode=False), "lesson", on_click=on_click, motion=motion)
            with st.container(horizontal=True):
                if result:
                    with st.container(key="behind_the_drag", width="content"):
                        caption(result)
                if reading:
                    caption(reading)

    def number(self, name: str, default: float, limits: tuple[float, float]) -> float:
        """Read a number."""
        setting = Setting(float(default), name, limits=limits)
        return link.read(self.field(name), partial(setting.read, name), float(default))

    def slider(
        self,
        label: str,
        name: str,
        default: float,
        stops: Sequence[float] | Floats,
        *,
        between: bool = True,
        **details: Any,
    ) -> float:
        """Slide along some stops. A value from a link or a fit may lie `between` them."""
        value = self.number(name, default, (stops[0], stops[-1]))
        value = value if between else float(min(stops, key=lambda stop: abs(stop - value)))
        ends = [float(stops[0]), float(stops[-1])]
        self.sliders[label] = {"name": name, "value": float(f"{value:.4g}"), "ends": ends}
        widgets.bound(
            st.select_slider,
            label,
            self.field(name),
            value,
            options=sorted({*map(float, stops), value}),
            format_func="{:.4g}".format,
            width=_WIDTH,
            **details,
        )
        return value

    def choice(
        self, label: str, name: str, options: Mapping[str, str], default: str, **details: Any
    ) -> str:
        """Choose from a list."""
        longest = max(map(len, options.values()))
        width = _WIDTH + (32 if longest <= 20 else 84)
        return widgets.choice(label, self.field(name), options, default, width=width, **details)

    def switch(self, label: str, name: str, default: bool = False) -> bool:
        """Turn something on or off."""
        return widgets.switch(label, self.field(name), default)

    def button(self, label: str, **changes: float | str | None) -> None:
        """A button that sets fields."""
        st.button(label, on_click=partial(self.write, **changes))

    def lengthscale(
        self, default: float, name: str = "lengthscale", label: str = "Lengthscale"
    ) -> float:
        """Slide a lengthscale."""
        hint = "How far apart two places can be and still agree, as a share of the axis."
        return self.slider(label, name, default, round_stops(*LENGTHSCALES), help=hint)

    def noise(self, default: float, name: str = "noise", label: str = "Noise") -> float:
        """Slide a noise level."""
        hint = "The error of each measurement, against the function's own spread."
        return self.slider(
            label, name, default, [NOISES[0], *round_stops(0.01, NOISES[1])], help=hint
        )

    def adopt(self, assumptions: Assumptions) -> None:
        """Move the sliders to fitted values."""
        first, second = assumptions.lengthscales[0], assumptions.lengthscales[-1]
        self.write(
            lengthscale=first,
            lengthscale2=second,
            noise=assumptions.noise,
            signal=assumptions.signal,
        )

    def landscape(
        self,
        default: str,
        dimensions: Sequence[int] = (1,),
        extra: Mapping[str, Landscape] | None = None,
    ) -> Landscape:
        """Choose a test function, or the fitness of the problem in the sidebar."""
        made_up = {**(extra or {}), **TEST_FUNCTIONS}
        options = {
            name: each.title for name, each in made_up.items() if each.dimension in dimensions
        }
        free = 2 if self.problem is None else len(ordered(self.problem))
        asked = link.fields().get(self.field("function"))  # if it cannot be drawn, that is said
        for name, dimension in FITNESS.items():
            if dimension in dimensions and (dimension <= free or name == asked):
                options[name] = "Model's fitness" + " (2D)" * (dimension == 2)
        name = self.choice(
            "Function",
            "function",
            options,
            default,
            known={**made_up, **FITNESS},
            resets=(self.field("points"),),
            help="The model's fitness opens the sidebar. It runs along the first free parameters "
            "there that are not choices, with the others held at their values.",
        )
        if name in made_up:
            return made_up[name]
        assert self.problem is not None
        return fitness_landscape(self.problem, FITNESS[name])

    def rows(self, width: int, default: Sequence[Any] | Floats) -> Floats:
        """Read the points: rows of `width` numbers, written `0.1:0.5,0.7:0.2`."""

        def read(text: str) -> Floats:
            rows = [row.split(":") for row in text.split(",") if row]
            if len(rows) > MOST_POINTS or any(len(row) != width for row in rows):
                raise InputError(f"It takes up to {MOST_POINTS} points of {width} number(s) each.")
            numbers = np.array([[finite_number("a point", cell) for cell in row] for row in rows])
            if not ((numbers >= 0) & (numbers <= 1)).all():
                raise InputError("A point's numbers are shares of an axis, from 0 to 1.")
            return numbers

        return np.reshape(
            link.read(self.field("points"), read, np.array(default, float)), (-1, width)
        )

    def keep(self, rows: Floats) -> None:
        """Write the points."""
        if len(rows) > MOST_POINTS:
            st.session_state.lesson_full = True
        cells = (":".join(f"{value:.4g}" for value in row) for row in rows[:MOST_POINTS])
        self.write(points=",".join(cells))

    def toggle(self, rows: Floats, new: Floats) -> None:
        """Remove the row under a click, or else add one there."""
        gaps = np.abs(rows - new) / np.array([1, 2])[: rows.shape[1]]
        distances = gaps.max(axis=1, initial=0) / rows.shape[1]
        if len(rows) and distances.min() < _NEAR:
            self.keep(np.delete(rows, distances.argmin(), axis=0))
        else:
            self.keep(np.vstack([rows, new]))

    def measuring(self, landscape: Landscape, points: Floats) -> Callable[[Click], None]:
        """Return a click handler that measures the landscape there, or forgets a point."""
        return lambda click: self.toggle(
            points, landscape.unit(np.array(click[: landscape.dimension]))
        )
