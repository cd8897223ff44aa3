"""Surface: what does the fitness look like?"""

from functools import partial
from typing import Any

import numpy as np
import streamlit as st

from calibration import Problem, Surface
from calibration.plots.cuts import moves_figure, pairs_figure
from calibration.plots.surfaces import Layers, curves_figure, surface_figure
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, heading, message, noise_in_words
from pages.components.model.fit import inspect_point
from pages.components.model.path_fit import compare_objectives, path_remark
from pages.components.shell.frame import page
from pages.components.shell.tour import draw_tour
from pages.components.surface import surface_job
from pages.components.surface.cut_controls import cut_button
from pages.components.surface.directions_view import draw_directions
from pages.components.surface.emulated_surface import draw_emulated
from pages.components.surface.map_layers import RegionJob, layers_of, region_job
from pages.components.surface.surface_view import SurfaceView, before_resampling, view_controls
from pages.components.surface.sweep_view import draw_sweep
from pages.components.work.jobs import live, progress_bar, shown_busy

FAR_OFF = 1.5  # the factor by which an emulator may typically miss, and still be a fair guide


def draw(problem: Problem) -> None:
    draw_tour("surface")
    heading("Surface", "How far is each setting from the target? A lower fitness is better.")
    view = view_controls(problem)
    if view.look == "directions":
        draw_directions(view)
        return
    if view.emulated and not view.refit:
        draw_emulated(problem, view.groups, view.cut.point)
        return
    if view.swept:
        draw_sweep(view)
        return
    job = surface_job.surfaces(
        problem, view.groups, view.points, view.window, view.cut.point, view.others, view.emulated
    )
    if view.look == "pairs":
        live(partial(draw_pairs, view, job), job, every=1.0)
        return
    whole = not shown_busy(job) and job.finished and job.error is None and len(view.groups) == 1
    region = region_job(view, job.latest[0]) if whole and job.latest else None
    live(partial(draw_surfaces, view, job, region), job, *([region] if region else []))
    compare_objectives(view, job)


def draw_pairs(view: SurfaceView, job: surface_job.SurfaceJob) -> None:
    if surfaces := surface_job.ready(job):
        chart(pairs_figure(surfaces, log=view.log), "pairs", view=view.key, on_click=view.open)
        count = sum(len(each.names) == 1 for each in surfaces)
        some = f" These are the {count} that matter most." * (count < view.problem.dimension)
        caption(
            "Paler is a better fit, and the diagonal has each parameter alone. Click a panel to "
            f"open it.{some} {view.others_in_words()}"
        )
        if worst := max(surfaces, key=lambda each: each.bettered).warning:
            message(worst, "warning")
    progress_bar(job, surface_job.share_done(job), "Refining")


def draw_surfaces(view: SurfaceView, job: surface_job.SurfaceJob, region: RegionJob | None) -> None:
    picture, inspector = st.columns([5, 3], gap="medium")
    with picture:
        surfaces = surface_job.ready(job)
        if surfaces:
            draw_chart(view, surfaces, region)
        progress_bar(job, surface_job.share_done(job), "Refining")
    if not surfaces:
        return
    surface, point = view.selected(surfaces) or (None, None)
    title = "Selected point"
    if surface is None or point is None:
        surface = min(surfaces, key=lambda s: np.fmin.reduce(s.values, None, initial=np.inf))
        point, title = surface.minimum, "Grid minimum"
    with inspector:
        with st.container():
            if surface.points is not None:
                chart(moves_figure(surface, point), "moves", view=view.key)
                caption("Where the others went, within their bounds.")
            chosen = view.refit or title == "Selected point"
            if chosen and len(surface.names) < view.problem.dimension:
                cut_button(view.problem, point)
        # A slow model's minimum would be simulated anew as each round moved it.
        if job.finished or not view.emulated:
            inspect_point(view.problem, point, title)


def draw_chart(view: SurfaceView, surfaces: list[Surface], region: RegionJob | None) -> None:
    before, change = before_resampling(view, surfaces)
    first, selected = surfaces[0], view.selected(surfaces)
    flat = len(surfaces) == 1 and view.look != "3d"
    layers, explained = layers_of(view, first, region) if flat else (Layers(), "")
    options: dict[str, Any] = {"log": view.log, "height": 490, "layers": layers}
    options["selected"] = selected and selected[1]
    if len(first.names) == 1:
        figure = curves_figure(surfaces, before=before, **options)
        reading = "Lower is a better fit, and a flat curve is a parameter that hardly matters."
    else:
        figure = surface_figure(first, view.look, before=next(iter(before), None), **options)
        reading = "" if layers.cells else "Paler is a better fit."
    identity = (view.look, view.groups, view.window, view.log, view.problem.parameters)
    chart(figure, "surface", view=identity, on_click=view.select, on_zoom=view.zoom)
    unordered = any(each.choices for each in first.parameters)
    if unordered and view.look in ("contour", "3d"):
        reading += " Choices have no order, so each has a strip of its own."
    if any(surface.ruled_out.any() for surface in surfaces):
        reading += " Tan is ruled out by the model's constraint, and was not simulated."
    turns = view.look == "3d" and not unordered
    using = "Drag to turn it." if turns else "Click to inspect a point; drag to zoom."
    caption(" ".join(filter(None, (reading, explained, using, view.others_in_words()))))
    if worst := max(surfaces, key=lambda each: each.bettered).warning:
        message(worst, "warning")
    if first.emulated_from:
        draw_emulation(first)
    if remarks := f"{change} {path_remark(view.problem) or noise_in_words(view.problem)}".strip():
        caption(remarks)


def draw_emulation(surface: Surface) -> None:
    words = f"Emulated from {surface.emulated_from} simulated points."
    if np.isnan(factor := surface.emulation_error):
        caption(f"{words} It has not been tested yet.")
        return
    words += f" At the last cells tested it was typically off by a factor of {factor:.2g}."
    message(f"{words} Take it as a sketch.", "warning") if factor > FAR_OFF else caption(words)


page(draw)
