"""Surface: what does the fitness look like?"""

from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from calibration import Problem, Surface
from calibration.plots.surfaces import curves_figure, surface_figure
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, heading, held_in_words, noise_in_words
from pages.components.model.fit import inspect_point
from pages.components.model.path_fit import compare_objectives, path_remark
from pages.components.shell.frame import page
from pages.components.shell.tour import draw_tour
from pages.components.surface import surface_job
from pages.components.surface.emulated_surface import draw_emulated
from pages.components.surface.surface_view import SurfaceView, before_resampling, view_controls
from pages.components.work.jobs import live, progress_bar


def draw(problem: Problem) -> None:
    draw_tour("surface")
    heading("Surface", "What does the fitness look like?")
    view = view_controls(problem)
    if view.emulated:
        draw_emulated(problem, view.groups)
        return
    job = surface_job.surfaces(problem, view.groups, view.points, view.window)
    live(partial(draw_surfaces, view, job), job)
    compare_objectives(view, job)


def draw_surfaces(view: SurfaceView, job: surface_job.SurfaceJob) -> None:
    picture, inspector = st.columns([5, 3], gap="medium")
    with picture:
        surfaces = surface_job.ready(job)
        if surfaces:
            draw_chart(view, surfaces)
        progress_bar(job, surface_job.share_done(job), "Refining")
    if surfaces:
        with inspector:
            selected = view.selected()
            if selected is None:
                lowest = min(surfaces, key=lambda s: np.fmin.reduce(s.values, None, initial=np.inf))
                inspect_point(view.problem, lowest.minimum, "Grid minimum")
            else:
                inspect_point(view.problem, selected, "Selected point")


def draw_chart(view: SurfaceView, surfaces: list[Surface]) -> None:
    before, change = before_resampling(view, surfaces)
    options: dict[str, Any] = {"log": view.log, "selected": view.selected(), "height": 490}
    if len(surfaces[0].names) == 1:
        figure = curves_figure(surfaces, before=before, **options)
        reading = "Lower is a better fit, and a flat curve is a parameter that hardly matters."
    else:
        figure = surface_figure(surfaces[0], view.look, before=next(iter(before), None), **options)
        reading = "Paler is a better fit."
    identity = (view.look, view.groups, view.window, view.log, view.problem.parameters)
    chart(figure, "surface", view=identity, on_click=view.select, on_zoom=view.zoom)
    unordered = any(each.choices for each in surfaces[0].parameters)
    if unordered and view.look in ("contour", "3d"):
        reading += " Choices have no order, so each has a strip of its own."
    if any(surface.ruled_out.any() for surface in surfaces):
        reading += " Tan is ruled out by the model's constraint, and was not simulated."
    turns = view.look == "3d" and not unordered
    using = "Drag to turn it." if turns else "Click to inspect a point; drag to zoom."
    varied = view.groups[0] if len(view.groups) == 1 else ()
    caption(f"{reading} {using} {held_in_words(view.problem, varied)}")
    if remarks := f"{change} {path_remark(view.problem) or noise_in_words(view.problem)}".strip():
        caption(remarks)


page(draw)
