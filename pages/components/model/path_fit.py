"""A path against observations. Nothing here draws unless the objective fits a path."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from abm_core.arrays import Floats
from calibration import Problem, Surface
from calibration.diagnostics.path import fit_in_words, how_to_read
from calibration.objectives.path import PathFit
from calibration.plots.paths import estimates_figure, objectives_figure, path_figure, paths_figure
from calibration.problem.path_fit import other_views, path_fit, path_scorer
from calibration.problem.timing import seconds_per_point
from calibration.study.target_pictures import output_labels
from calibration.surfaces import refine
from pages.components.elements import widgets
from pages.components.elements.cards import number_table
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, message
from pages.components.session import link
from pages.components.surface import surface_job
from pages.components.surface.surface_view import SurfaceView
from pages.components.work.jobs import following, live, progress_bar
from pages.components.work.slow import awaited


def path_remark(problem: Problem) -> str:
    """Say where the errors come from, if the user might not know."""
    if not problem.objective.fits_path or problem.noise == "shared":
        return ""
    if problem.data is None and path_scorer(problem).observed.estimated:
        return "The target is one run of the model, so the minimum may miss the truth."
    if problem.data is None:
        return "The target is the true path plus errors, so the minimum may miss the truth."
    if path_scorer(problem).observed.estimated:
        return "The errors are estimated from the data's scatter: state them under Objective."
    return ""


def draw_path(problem: Problem, point: Floats) -> None:
    """Show the path at a point that works: every output at once, and then the gaps of one."""
    if not problem.objective.fits_path:
        return
    fit = path_fit(problem, point)
    if len(labels := list(output_labels(problem).values())) > 1:
        chart(paths_figure(fit, labels, 260), "point_paths", view=problem)
        caption("Every output at once: the dots should follow the line, within the band.")
    draw_gaps(problem, fit)


def draw_gaps(problem: Problem, fit: PathFit) -> None:
    """Show one output's gaps, the observations kept, and what was fitted to them."""
    if len(labels := output_labels(problem)) > 1:
        widgets.output_choice(labels)
    output, label = _chosen_output(problem)
    chart(path_figure(fit, output, label, 380), "point_path", view=(problem, output))
    caption(how_to_read(fit))
    message(fit_in_words(fit, output), "note")


def compare_objectives(view: SurfaceView, own: surface_job.SurfaceJob) -> None:
    """Once a surface is whole, show it and its estimate beside each other path objective's."""
    others = other_views(view.problem)
    if not others or view.refit or not own.finished or own.error or not own.latest:
        return
    if np.isnan((mine := own.latest[0]).values).all():
        return

    def stages() -> Iterator[list[Surface]]:
        how = mine.names, view.points, view.cut.point, view.window
        grids = (refine(other, *how) for other in others)
        done: list[Surface] = []
        for grid in grids:
            for stage in grid:
                yield [*done, stage]
            done.append(stage)

    seconds = len(others) * mine.values.size * seconds_per_point(view.problem)
    job = following("other_objectives", view.key, stages, seconds)
    job.wait(0.3)
    st.subheader("The same observations, under each objective", anchor=False)
    live(partial(_draw_comparison, view, mine, job), job)


def _draw_comparison(view: SurfaceView, mine: Surface, job: surface_job.SurfaceJob) -> None:
    finished = job.finished
    if others := surface_job.ready(job):
        surfaces = sorted([mine, *others], key=lambda surface: surface.problem.objective.name)
        chart(objectives_figure(surfaces, view.log), "objectives", view=(mine.names, view.window))
        caption(
            "A rise of a few units is a tie. With a right simulator the minima nearly "
            "agree; with a wrong one they part, and a sharp minimum is false confidence."
        )
        if finished:
            _draw_estimates(surfaces)
    progress_bar(job, surface_job.share_done(job), "Comparing")


def _draw_estimates(surfaces: list[Surface]) -> None:
    def work() -> dict[str, PathFit]:
        return {s.problem.objective.title: path_fit(s.problem, s.minimum) for s in surfaces}

    problem = surfaces[0].problem
    key = tuple((surface.problem, surface.minimum.tobytes()) for surface in surfaces)
    if (fits := awaited("estimates", key, work, "Simulating each estimate")) is None:
        return
    output, label = _chosen_output(problem)
    chart(estimates_figure(fits, output, label), "estimates", view=(problem, output))
    caption("The path at each minimum: see which stretches each objective chose to match.")
    rows = []
    for surface, (title, fit) in zip(surfaces, fits.items(), strict=True):
        estimate = problem.named(surface.minimum)
        allowance, gaps = fit.allowance, (fit.observed.values - fit.centre)[:, output]
        rows.append(
            {"Objective": title}
            | {problem.model.parameter(name).label: estimate[name] for name in surface.names}
            | {
                "Points kept": int(fit.kept[:, output].sum()),
                "Offset": allowance.offset[output] if allowance else np.nan,
                "Extra error": allowance.extra_error[output] if allowance else np.nan,
                "Root mean square gap": np.sqrt(np.square(gaps).mean()),
            }
        )
    number_table(pd.DataFrame(rows))
    caption("The last column is over every observation, kept or not, in the data's units.")
    if any(fit.allowance and fit.allowance.exhausted for fit in fits.values()):
        message(
            "The offset or the extra error is at its limit, so this simulator is further from the "
            "observations than they can allow for: free more parameters.",
            "note",
        )


def _chosen_output(problem: Problem) -> tuple[int, str]:
    labels, name = output_labels(problem), link.fields().get("output", "")
    place = list(labels).index(name) if name in labels else 0
    return place, list(labels.values())[place]
