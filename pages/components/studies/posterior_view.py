"""A posterior as it stands: on its own page, and under Runs."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import streamlit as st

from abm_core.paths import is_deterministic
from calibration import Posterior
from calibration.inference.approximate import ABCSample, ApproximateSampler
from calibration.inference.base import Particles, Task
from calibration.inference.draws import Draws
from calibration.inference.estimate import estimate_of
from calibration.inference.plots.marginals import MOST_IN_CORNER, corner_figure, marginals_figure
from calibration.inference.plots.particles import particles_figure, tolerance_figure, traces_figure
from calibration.inference.predictive import predict
from calibration.inference.write_up import (
    MARGINALS,
    corner_caption,
    predictive_pictures,
    readable_table,
)
from calibration.plots.style import note_in_panel
from calibration.problem.timing import seconds_per_point
from pages.components.elements import widgets
from pages.components.elements.cards import draw_card, number_table
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, held_in_words, message
from pages.components.studies.controls import study_status
from pages.components.studies.hold_out_view import draw_hold_out
from pages.components.studies.live_study import LiveStudy
from pages.components.surface import surface_job
from pages.components.surface.surface_view import axis_choices
from pages.components.work.jobs import live
from pages.components.work.slow import awaited

_BESIDE_THE_MAP = 6  # marginals; more go below it
_PREDICTED = 60


def draw_posterior(current: LiveStudy[Posterior], others: Sequence[Posterior] = ()) -> None:
    """Draw a posterior, again and again while it runs, with others overlaid."""
    problem, names = current.study.problem, current.study.problem.free
    if problem.dimension > 2:
        with st.container(horizontal=True):
            names = axis_choices(problem, 2)
    scored, surfaces = current.study.method.scored(problem), None
    side = 41 if len(names) == 2 else 97
    if scored is not None and not problem.model.unavailable:
        affordable = surface_job.affordable_detail(problem, [names])
        if affordable > 9:
            surfaces = surface_job.surfaces(scored, [names], min(side, affordable))
    jobs = [current.job] if surfaces is None else [current.job, surfaces]
    every = max(0.6, 0.2 * problem.dimension)  # many panels, drawn often, would starve the sampler
    live(partial(_draw, current, others, names, surfaces), *jobs, every=every)
    if current.study.finished:
        draw_hold_out(current.study)


def _draw(
    current: LiveStudy[Posterior],
    others: Sequence[Posterior],
    names: tuple[str, ...],
    surfaces: surface_job.SurfaceJob | None,
) -> None:
    posterior, running = current.study, current.job.running
    task, method, problem = posterior.task, posterior.method, posterior.problem
    sample = method.cloud(task) if isinstance(method, ApproximateSampler) and task.rounds else None
    particles = method.swarm(task) if task.rounds else None
    with (status := st.container(horizontal=True, vertical_alignment="center", key="status_row")):
        tolerance = None if sample is None or running else _tolerance_slider(posterior, sample)
        seconds = 0.0 if problem.model.unavailable else method.seconds(problem, posterior.budget)
        words = method.status(task) if task.rounds and (running or posterior.finished) else ""
        study_status(
            current, method.budget_unit, f"{words} {_failures(posterior)}".strip(), seconds
        )
    draws = posterior.draws
    if (
        isinstance(method, ApproximateSampler)
        and sample
        and tolerance not in (None, sample.tolerance)
    ):
        draws = method.draws(task, tolerance)
        accepted = sample.scores[sample.distances <= tolerance]
        particles = Particles("Accepted", task.prior.from_scores(accepted))
    named = [(posterior, draws), *((other, other.draws) for other in others)]
    overlaid = [(label_of(each), found) for each, found in named if found is not None]
    columns = [problem.free.index(name) for name in names]
    beside = problem.dimension <= _BESIDE_THE_MAP
    left, right = st.columns([6, 5], gap="medium") if beside else (st.container(), st.container())
    with left:
        _draw_map(posterior, task, columns, particles, surfaces, draws)
    with right:
        figure = marginals_figure(task.prior, overlaid, 360, 2 if beside else 4)
        chart(figure, "marginals", view=(problem, posterior.id))
        moved = isinstance(method, ApproximateSampler) and method.adjustment != "none"
        caption(MARGINALS + " Draws are adjusted, so they can be tighter than the dots." * moved)
    if task.rounds and (picture := method.picture(task)) is not None:
        chart(picture.figure, "method_picture", view=(problem, posterior.id))
        caption(picture.caption)
    if (choice := posterior.model_choice_card()) is not None:
        draw_card(choice, "model_choice")
    if posterior.id is not None and not running:
        warnings = posterior.warnings if draws is None else draws.warnings
        for warning in warnings:
            message(warning, "warning")
        if warnings:  # a sharp peak convinces, and they may be a screen further down
            count = f"{len(warnings)} warnings" if len(warnings) > 1 else "warning"
            with status:
                message(f"Read the {count} under the charts.", "warning")
    elif draws is not None and draws.caveat and not running:
        message(draws.caveat, "warning")
    if draws is not None:
        _draw_table(posterior, draws)
        _draw_details(posterior, draws, overlaid, sample, tolerance, columns, running)
    if posterior.finished and not running and not problem.model.unavailable:
        cards = awaited("cards", id(posterior), partial(method.cards, task), "Checking the result")
        for number, card in enumerate(cards or ()):
            draw_card(card, f"posterior_card_{number}")


def label_of(posterior: Posterior) -> str:
    """A run's name or method, and what it spent."""
    return f"{posterior.name or posterior.method.name}, {posterior.simulations:,} simulations"


def _failures(posterior: Posterior) -> str:
    return f"{posterior.failed:,} failed, and count as impossible." if posterior.failed else ""


def _tolerance_slider(posterior: Posterior, sample: ABCSample) -> float:
    apart = np.sort(sample.distances[np.isfinite(sample.distances)])
    # Stops are evenly spaced in the log of how many simulations they accept.
    ranks = np.geomspace(min(5, len(apart)), len(apart), 40).astype(int) - 1
    options = sorted({*(float(f"{reach:.3g}") for reach in apart[ranks]), sample.tolerance})
    options = [reach for reach in options if apart[0] <= reach <= sample.widest]
    if len(options) < 2:
        return sample.tolerance
    labels = {f"tolerance {reach:.3g}": reach for reach in (*options, sample.tolerance)}
    chosen = st.select_slider(
        "Tolerance",
        list(labels),
        f"tolerance {sample.tolerance:.3g}",
        key=f"tolerance_{id(posterior)}_{len(posterior.rounds)}",
        **widgets.unlabelled(320),
    )
    return labels[chosen]


def _draw_map(
    posterior: Posterior,
    task: Task,
    columns: list[int],
    particles: Particles | None,
    surfaces: surface_job.SurfaceJob | None,
    draws: Draws | None,
) -> None:
    problem = posterior.problem
    emulated = posterior.method.landscape(task) if task.rounds else None
    simulated = next(iter(surface_job.ready(surfaces) if surfaces else []), None)
    through = problem.held if draws is None else estimate_of(problem, draws)
    figure = particles_figure(problem, columns, particles, emulated or simulated, through, 360)
    if posterior.id is None and not (task.rounds or surfaces):
        note_in_panel(figure, "Press Start, and the draws will appear here.")
    chart(figure, "swarm", view=(problem, columns))
    words = posterior.method.summary
    if problem.dimension > 2 and (simulated or emulated):
        held = held_in_words(problem, [problem.free[column] for column in columns])
        at_mean = "The slice passes through the posterior's centre."
        words += f" {at_mean if emulated and draws else held} Points are projected onto it."
        words += " So a feasible one can lie over what is ruled out." * problem.model.constrained
    caption(words)


def _draw_table(posterior: Posterior, draws: Draws) -> None:
    number_table(readable_table(posterior.problem, draws))
    agree = " R-hat is near 1 when the chains agree." if draws.chains is not None else ""
    caption(f"Effective draws are how many independent ones these are worth.{agree}")


def _draw_details(
    posterior: Posterior,
    draws: Draws,
    overlaid: Sequence[tuple[str, Draws]],
    sample: ABCSample | None,
    tolerance: float | None,
    columns: list[int],
    running: bool,
) -> None:
    problem = posterior.problem
    random = is_deterministic(problem.model) is False
    offered = {
        "corner": ("Corner plot", problem.dimension > 1),
        "data": (
            "Simulated data",
            random or (sample is not None and not problem.model.unavailable),
        ),
        "tolerance": ("What ABC accepts", sample is not None),
        "chains": ("Chains", draws.chains is not None),
    }
    options = {name: label for name, (label, suits) in offered.items() if suits}
    if not options:
        return
    view = widgets.segments("View", "posterior_view", options, known=offered)
    some = list(dict.fromkeys([*columns, *range(problem.dimension)]))[:MOST_IN_CORNER]
    if view == "corner":
        chart(corner_figure(posterior.prior, overlaid, some), "corner", view=(problem, some))
        caption(corner_caption(problem))
    elif view == "tolerance" and sample is not None:
        figure = tolerance_figure(posterior.prior, sample, tolerance or sample.tolerance, columns)
        chart(figure, "tolerance", view=problem)
        caption("Each dot is a simulation. A lower tolerance accepts fewer, but truer, draws.")
    elif view == "chains" and draws.chains is not None:
        chart(traces_figure(problem, draws.chains, some), "chains", view=problem)
        caption("Chains that have mixed overlap like one fuzzy band, with no drift.")
    else:
        _draw_predictive(posterior, draws, running)


def _draw_predictive(posterior: Posterior, draws: Draws, running: bool) -> None:
    problem = posterior.problem
    each = seconds_per_point(problem) / problem.repetitions
    simulate = partial(predict, problem, draws, int(np.clip(20 / each, 8, _PREDICTED)))
    if each * _PREDICTED < 0.2:
        predicted = simulate()
    elif running:
        return caption("Data is simulated from the posterior once the run rests.")
    elif (found := awaited("predictive", draws.points.tobytes(), simulate, "Simulating")) is None:
        return None
    else:
        predicted = found
    if not len(predicted.moments):
        return message("Every simulation from this posterior failed.", "warning")
    pictures = predictive_pictures(problem, predicted)
    keys = ("predicted_series", "predicted")[-len(pictures) :]
    for column, picture, key in zip(
        st.columns(len(keys), gap="medium"), pictures, keys, strict=True
    ):
        with column:
            chart(picture.figure, key, view=problem)
            caption(picture.caption)
    return None
