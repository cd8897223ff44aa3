"""The fitness along the stiffest and flattest directions, and between two minima."""

from functools import partial

import numpy as np
import streamlit as st

from calibration.plots.cuts import lines_figure
from calibration.problem.timing import seconds_per_point
from calibration.surfaces.cuts import Line, cutting, minima_cost
from pages.components.elements.chart import Click, chart
from pages.components.elements.text import caption, message
from pages.components.model.fit import inspect_point
from pages.components.session import link
from pages.components.surface.cut_controls import cut_button, point_in, point_text
from pages.components.surface.surface_view import SurfaceView
from pages.components.work.jobs import Job, following, live, progress_bar

_LINES = 3


def draw_directions(view: SurfaceView) -> None:
    """Draw the lines as they come."""
    problem = view.problem
    seconds = (minima_cost(problem) + _LINES * view.points) * seconds_per_point(problem)
    work = partial(cutting, problem, view.cut.point, view.points)
    job = following("surface", view.key, work, seconds)
    job.wait(0.3)
    live(partial(_draw, view, job), job)


def _draw(view: SurfaceView, job: Job[list[Line]]) -> None:
    job.check()
    problem, finished, lines = view.problem, job.finished, job.latest or []
    clicked = point_in(problem, "point", np.full(problem.dimension, np.nan))
    selected = None if clicked is None or np.isnan(clicked).any() else clicked

    def select(click: Click) -> None:
        line = lines[click.panel]
        link.write(
            {"point": point_text(problem, line.points[np.abs(line.places - click.x).argmin()])}
        )

    picture, inspector = st.columns([5, 3], gap="medium")
    with picture:
        if lines:
            figure = lines_figure(problem, lines, selected, log=view.log)
            chart(figure, "directions", view=(view.key, view.log), on_click=select)
            caption(
                f"Through {view.cut.words}, the fit worsens fastest along the stiffest direction "
                "and slowest along the flattest. The lines are straight, so a curved valley leaves "
                "them. A hump between two minima is a ridge that a local search will not cross."
            )
        if finished and not any(len(line.marks) == 1 for line in lines):
            message(
                "There are no directions here: they need two real parameters, and simulations "
                "that work all round the point.",
                "note",
            )
        if finished and not any(len(line.marks) > 1 for line in lines):
            caption("Searches from eight starts found no second minimum.")
        progress_bar(job, len(lines) / _LINES, "Cutting")
    with inspector:
        if selected is None:
            inspect_point(problem, view.cut.point, view.cut.words.capitalize())
        else:
            cut_button(problem, selected)
            inspect_point(problem, selected, "Selected point")
