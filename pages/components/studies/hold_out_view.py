"""The hold-out check of a posterior on a path."""

from functools import partial

import streamlit as st

from calibration import Posterior
from calibration.inference.hold_out import holding_out, steps_to_fit
from calibration.study.card import Card
from pages.components.elements import widgets
from pages.components.elements.cards import draw_card
from pages.components.work.jobs import Job, following, live, progress_bar

_SHORTEST = 10  # observations, below which none is worth holding out


def draw_hold_out(posterior: Posterior) -> None:
    """Offer to draw the posterior again from the first steps, which costs a whole run."""
    problem = posterior.problem
    if problem.shape != "path" or problem.model.unavailable:
        return
    if len(set(problem.experiment.steps[problem.experiment.steps < problem.length])) < _SHORTEST:
        return
    label = "Hold-out check: fit the first steps, and forecast the rest"
    if not st.toggle(label, key="hold_out_check"):
        return
    usual = steps_to_fit(problem)
    steps = widgets.count("Steps to fit", "hold_out", usual, 1, 10**6, width=160)
    steps = steps_to_fit(problem, steps)
    seconds = posterior.method.seconds(problem, posterior.budget)
    work = partial(holding_out, posterior, steps)
    job = following("hold_out", (id(posterior), steps), work, seconds)
    live(partial(_draw, job), job, every=0.6)


def _draw(job: Job[float | Card]) -> None:
    job.check()
    if isinstance(job.latest, Card):
        draw_card(job.latest, "hold_out")
    else:
        progress_bar(job, job.latest or 0.0, "Fitting the first steps")
