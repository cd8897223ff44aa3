"""Calibrate: where is the minimum?"""

import math
from collections.abc import Callable
from functools import partial

import streamlit as st

from abm_core.limits import MAX_BUDGET
from calibration import Problem, Run
from calibration.guidance import recommended_search
from calibration.problem.published import published_estimate
from calibration.problem.timing import can_show_truth, seconds_per_point
from calibration.search import METHODS, Method
from calibration.search.loop import default_initial
from calibration.search.plots.convergence import convergence_figure
from calibration.search.plots.trails import trails_figure
from calibration.search.run import DEFAULT_BUDGET
from calibration.search.snapshot import Snapshot
from pages.components.calibrate import run_view
from pages.components.calibrate.live_run import add_baseline, fresh_run, linked_run
from pages.components.calibrate.moment_view import draw_emulated_moments
from pages.components.calibrate.replay import (
    enlarged_control,
    note_exhaustion,
    replay_slider,
    slice_controls,
    status_in_words,
)
from pages.components.calibrate.result_view import draw_failures, draw_result
from pages.components.elements import widgets
from pages.components.elements.chart import chart
from pages.components.elements.pickers import method_picker, say_why
from pages.components.elements.text import caption, duration_in_words, heading, point_in_words
from pages.components.session import link, visitor
from pages.components.shell.frame import page
from pages.components.shell.tour import draw_tour
from pages.components.studies.live_study import LiveStudy
from pages.components.studies.run_links import check_button
from pages.components.surface import surface_job
from pages.components.work.jobs import live, shown_busy

MOST_ABOVE = 4  # slices, which fill one row
PACES = {"slow": 2.0, "watch": 0.6, "fast": 0.0}
PACE_LABELS = {"slow": "Slow, for a class", "watch": "Watchable", "fast": "As fast as it goes"}


def draw(problem: Problem) -> None:
    draw_tour("calibrate")
    heading("Calibrate", "Where is the minimum?")
    with (controls := st.container(horizontal=True, vertical_alignment="center")):
        method, budget, initial, pace = method_controls(problem)
        visitor.check("evaluations a run", budget, visitor.quota().budget)
        current = linked_run()
        wanted = (problem, method, budget, initial)
        outdated = current is not None and wanted != choices_of(current)
        if current is None or (outdated and not current.job.running):
            current, outdated = fresh_run(*wanted), False
        add_baseline(current)
        run_buttons(current, pace)
        if current.over and current.study.id and current.study.has_estimate:
            check_button(current.study)
    with st.container():  # always there, or the charts below would move and be drawn afresh
        if current.study.id is None:
            say_why(METHODS, recommended_search(problem))
    problem = current.study.problem
    as_maps, names = slice_controls(problem)
    with controls:
        only = enlarged_control() if as_maps else None
    true_surface = None
    if as_maps and problem.dimension == 2:
        cells = {side: surface_job.cells_of(problem, [names], side) for side in (65, 33, 17)}
        if side := next((side for side in cells if can_show_truth(problem, cells[side])), 0):
            true_surface = surface_job.surfaces(problem, [names], side)
    jobs = [current.job] if true_surface is None else [current.job, true_surface]
    live(partial(draw_run, current, as_maps, names, true_surface, only), *jobs, every=0.55)
    if outdated:
        st.toast("This run keeps the settings that it began with. Pause it to use the new ones.")


def choices_of(current: LiveStudy[Run]) -> tuple[Problem, Method, int, int]:
    run = current.study
    return run.problem, run.method, run.budget, run.search.plan.initial


def method_controls(problem: Problem) -> tuple[Method, int, int, float]:
    reasons = {name: method.unsuitable(problem.objective) for name, method in METHODS.items()}
    advised = recommended_search(problem)
    method = method_picker("method", METHODS, reasons, advised, ("method_options",), 230)
    budget = widgets.read_count("the budget", "budget", DEFAULT_BUDGET, 1, MAX_BUDGET)
    with st.popover("Settings", icon=":material/tune:"):
        st.caption(method.summary)
        with st.container(horizontal=True):
            widgets.count("Budget", "budget", budget, 1, MAX_BUDGET, help="Evaluations in all.")
            initial = widgets.count(
                "Initial points",
                "initial",
                default_initial(problem.dimension, budget),
                1,
                MAX_BUDGET,
                help="Spread over the box before the method starts to learn.",
                disabled=not method.uses_initial,
            )
        method = widgets.settings_form(method, "method_options")
        pace = PACES[widgets.choice("Pace", "pace", PACE_LABELS, "watch")]
        widgets.not_offered(reasons)
    return method, budget, initial, pace


def run_buttons(current: LiveStudy[Run], pace: float) -> None:
    job, begun = current.job, current.study.id is not None
    running = shown_busy(job) and begun and not job.stopped
    if begun:
        job.pace = pace
    action: Callable[[], None]
    if current.over:
        label, icon, action = "New run", "refresh", partial(link.write, {"run": None})
    elif running:
        label, icon, action = "Pause", "pause", job.pause
    else:
        label, icon = "Resume" if begun else "Start", "play_arrow"
        action = partial(current.go, math.inf, pace)
    pressed = st.button(label, icon=f":material/{icon}:", type="primary", width=120)
    if st.button("Step", icon=":material/skip_next:", disabled=running or current.over):
        pressed, action = True, partial(current.go, 1, pace)
    if st.button("Stop", icon=":material/stop:", disabled=not begun or current.over):
        pressed, action = True, job.stop
    if pressed:
        action()
        current.job.wait(0.3)
        st.rerun()


def draw_run(
    current: LiveStudy[Run],
    as_maps: bool,
    names: tuple[str, ...],
    true_surface: surface_job.SurfaceJob | None,
    only: int | None,
) -> None:
    run = current.study
    current.check()
    with st.container(horizontal=True, vertical_alignment="center", key="status_row"):
        number = replay_slider(run, current.job.running)
        caption(status(current, number))
    note_exhaustion(run)
    snapshot = Snapshot(run, number)
    many = run.problem.dimension > MOST_ABOVE and not as_maps
    if many:  # several rows of slices would push it off the screen
        draw_convergence(current, number)
    if as_maps:
        run_view.draw_maps(snapshot, names, true_surface, only)
    else:
        run_view.draw_curves(snapshot, names)
    if not many:
        draw_convergence(current, number)
    if run.problem.dimension > 2 and number:
        columns = [run.problem.free.index(name) for name in names]
        chart(trails_figure(run, columns, number), "trails", view=(run.problem, names))
        caption("Each parameter by evaluation. A line that keeps jumping is one left loose.")
    draw_emulated_moments(snapshot)
    if run.failed:
        draw_failures(run)
    if current.over and not current.job.running:
        draw_result(run)


def draw_convergence(current: LiveStudy[Run], number: int) -> None:
    run = current.study
    chart(convergence_figure(run, current.baseline, number, 195), "convergence", view=run.problem)
    loss = "" if run.problem.truth is None else " On the right is its distance to the truth."
    luck = " One run can be lucky: Compare repeats them." if current.baseline else ""
    caption(f"Each line steps down when its search finds a better point.{loss}{luck}")


def status(current: LiveStudy[Run], number: int) -> str:
    run = current.study
    if current.over:
        words, published = status_in_words(run, number), published_estimate(run.problem)
        if published is not None and run.problem.dimension <= MOST_ABOVE:
            words += f" Published: {point_in_words(run.problem, published)}."
        return f"{words} The estimate is below."
    words = status_in_words(run, number)
    if run.id is None:
        prompt = "Fitting the first points." if current.job.running else "Press Start."
        words = f"Evaluation {number} of {run.budget}. {prompt}"
    left = (min(run.budget, run.search.domain.size) - run.spent) * seconds_per_point(run.problem)
    return words + (
        f" The simulations left take about {duration_in_words(left)}." if left > 5 else ""
    )


page(draw)
