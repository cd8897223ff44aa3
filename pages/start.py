"""Start: what is this?"""

from functools import partial

import streamlit as st

from calibration import Problem
from calibration.plots.surfaces import surface_figure
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, heading, held_in_words
from pages.components.session import link
from pages.components.shell.examples import AUDIENCES, Audience, Example
from pages.components.shell.frame import page
from pages.components.surface import surface_job
from pages.components.work.jobs import live, progress_bar


def draw(problem: Problem) -> None:
    heading("Fitscape", "See how well a simulation fits its data, and watch it being calibrated.")
    picture, examples = st.columns([5, 3], gap="medium")
    with examples:
        for audience in AUDIENCES:
            with st.container(border=True):
                draw_audience(audience)
    with picture:
        groups = [problem.free[:2]]
        job = surface_job.surfaces(problem, groups, surface_job.affordable_detail(problem, groups))
        live(partial(draw_surface, problem, job), job)


def draw_audience(audience: Audience) -> None:
    with st.container(horizontal=True):
        st.markdown(f"**{audience.title}**  \n{audience.promise}", width="stretch")
        with st.popover("More", type="tertiary"):
            for example in audience.examples[audience.shown :]:
                example_button(example)
    for example in audience.examples[: audience.shown]:
        example_button(example)


def example_button(example: Example) -> None:
    if st.button(example.label, icon=":material/arrow_forward:", width="stretch"):
        link.replace(example.fields)
        st.switch_page(f"pages/{example.page}.py")


def draw_surface(problem: Problem, job: surface_job.SurfaceJob) -> None:
    if surfaces := surface_job.ready(job):
        chart(surface_figure(surfaces[0], "contour", height=520), "start_surface", view=problem)
        target = problem.data.title if problem.data else "its own output at the true values"
        better = "paler" if problem.dimension > 1 else "lower"
        caption(
            f"A fitness surface, simulated just now: the {better} a point, the more closely "
            f"{problem.model.title} with those parameters resembles {target}. "
            + held_in_words(problem, surfaces[0].names)
        )
    progress_bar(job, surface_job.share_done(job), "Simulating")


page(draw)
