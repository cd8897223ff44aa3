"""Saved calibrations under Runs: one replayed, or several overlaid."""

from collections.abc import Sequence
from functools import partial

import streamlit as st

from calibration import Run
from calibration.search.plots.convergence import convergence_figure, overlay_figure
from calibration.search.snapshot import Snapshot
from pages.components.calibrate import run_view
from pages.components.calibrate.replay import (
    note_exhaustion,
    replay_slider,
    slice_controls,
    status_in_words,
)
from pages.components.elements.chart import chart
from pages.components.elements.text import caption
from pages.components.session import visitor
from pages.components.studies.live_study import LiveStudy
from pages.components.work.jobs import live


def draw_saved_run(current: LiveStudy[Run]) -> None:
    """Draw a run at its latest step, or at the one that the user has gone back to."""
    live(partial(_draw_replay, current.study), current.job, every=1.5)


def _draw_replay(run: Run) -> None:
    running = visitor.store().summary(str(run.id)).status == "running"
    with st.container(horizontal=True, vertical_alignment="center"):
        number = replay_slider(run, running)
        caption(status_in_words(run, number))
    note_exhaustion(run)
    as_maps, names = slice_controls(run.problem)
    if as_maps:
        run_view.draw_maps(Snapshot(run, number), names, None)
    else:
        run_view.draw_curves(Snapshot(run, number), names)
    chart(convergence_figure(run, count=number, height=210), "convergence", view=run.id)
    caption("The line steps down when the search finds a better point.")


def draw_overlay(runs: Sequence[Run]) -> None:
    """Draw the convergence of several runs."""
    chart(overlay_figure(runs), "overlay", view=[run.id for run in runs])
    alike = len({run.problem.experiment for run in runs}) == 1
    differ = "" if alike else " These runs differ in model, target or seed, so compare with care."
    caption(f"Each line is one run's best fitness so far: lower and sooner is better.{differ}")
