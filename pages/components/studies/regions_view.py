"""A search for regions as it stands: on its own page, and under Runs."""

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from calibration.problem.timing import seconds_per_point
from calibration.regions import wording, write_up
from calibration.regions.evidence import RegionEvidence
from calibration.regions.plots import (
    importance_figure,
    probability_grid,
    region_figure,
    scores_figure,
)
from calibration.regions.study import Regions
from calibration.runs.exchange import spreadsheet_csv
from pages.components.elements import widgets
from pages.components.elements.cards import number_table
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, held_in_words, message
from pages.components.studies.controls import study_status
from pages.components.studies.live_study import LiveStudy
from pages.components.surface.surface_view import axis_choices
from pages.components.work.jobs import following, live, progress_bar, shown_busy

_OTHERS = {"averaged": "Others averaged", "held": "Others held"}
_HEIGHT = 390
_MOST_VERIFIED = 1_000
_LISTED = 200


def draw_regions(current: LiveStudy[Regions]) -> None:
    """Draw a search, again and again while it runs, and its predicted positives once it rests."""
    problem = current.study.problem
    names, averaged, dots = problem.free, False, True
    if problem.dimension > 2:
        with st.container(horizontal=True, vertical_alignment="center"):
            names = axis_choices(problem, 2, problem.model.showcase)
            averaged = widgets.segments("Others", "region_others", _OTHERS) == "averaged"
            dots = widgets.switch("Points", "region_points", True)
    resting = not shown_busy(current.job)
    live(partial(_draw, current, names, averaged, dots), current.job, every=0.7)
    if resting and current.study.surrogate() is not None:
        _draw_positives(current.study)


def seconds_for(regions: Regions) -> float:
    """About how long all of a search's simulations take."""
    method, problem = regions.method, regions.problem
    points = regions.budget * (1 + method.test + (method.baseline and method.test > 0))
    return 0.0 if problem.model.unavailable else points * seconds_per_point(problem)


def _draw(current: LiveStudy[Regions], names: tuple[str, ...], averaged: bool, dots: bool) -> None:
    regions, running = current.study, current.job.running
    evidence, problem = regions.evidence, regions.problem
    with st.container(horizontal=True, vertical_alignment="center"):
        f1 = evidence.scores().f1
        words = f"Round {len(evidence.rounds)}." if evidence.rounds else ""
        words += f" F1 is {f1:.2f}." if np.isfinite(f1) else ""
        study_status(current, "simulations", words, seconds_for(regions))
    if trouble := wording.no_boundary(evidence):
        if regions.finished:
            message(trouble, "warning")
        else:
            message(f"The search goes on until it has both kinds of point. {trouble}", "note")
    surrogate, columns = regions.surrogate(evidence), [problem.free.index(n) for n in names]
    left, right = st.columns([6, 5], gap="medium")
    with left:
        grid = None
        if surrogate is not None:
            grid = probability_grid(problem, surrogate, columns, averaged=averaged)
        figure = region_figure(problem, evidence, columns, grid, dots=dots, height=_HEIGHT)
        chart(figure, "region", view=(problem, columns))
        words = write_up.MAP
        if problem.dimension > 2:
            others = "Averaged over the other free parameters."
            words += f" {others if averaged else held_in_words(problem, names)} Dots are projected."
        caption(words)
    with right:
        figure = scores_figure(evidence.curves, regions.budget, _HEIGHT)
        chart(figure, "region_scores", view=(problem, regions.budget))
        caption(write_up.scores_caption(evidence))
    if evidence.rounds:
        caption(wording.tally(evidence))
    if surrogate is not None:
        if not running and regions.id is not None and (doubt := wording.doubt(evidence)):
            message(doubt, "warning")
        _draw_lessons(regions, evidence)


def _draw_lessons(regions: Regions, evidence: RegionEvidence) -> None:
    left, right = st.columns([6, 5], gap="medium")
    with left:
        st.subheader("Which parameters matter?", anchor=False)
        chart(importance_figure(regions.problem, evidence.importance), "importance")
        caption(write_up.IMPORTANCE)
    with right:
        st.subheader("Simulations saved", anchor=False)
        caption(wording.savings(evidence, regions.pool_size))
        if len(evidence.truth):
            number_table(write_up.scores_table(evidence))


def _draw_positives(regions: Regions) -> None:
    st.subheader("Predicted positives", anchor=False)
    positives, stage = regions.positives(), (id(regions), len(regions.rounds))
    if not len(positives):
        return caption("The trees predict no positive in the pool yet.")
    with st.container(horizontal=True, vertical_alignment="center"):
        count = widgets.count(
            "Points to verify", "region_verify", 100, 1, _MOST_VERIFIED, **widgets.unlabelled(140)
        )
        unavailable = regions.problem.model.unavailable
        if st.button("Verify by simulation", icon=":material/check:", disabled=bool(unavailable)):
            st.session_state.region_verified = stage, count
        export = st.container(width="content")
    asked, count = st.session_state.get("region_verified", (None, 0))
    job = None
    if asked == stage:
        job = following("verify", (regions, stage, count), partial(regions.verifying, count))

    def table() -> pd.DataFrame:
        return job.latest.table if job and job.latest else positives

    def draw() -> None:
        if job is not None:
            job.check()
            done = job.latest.simulated if job.latest else 0
            progress_bar(job, done / min(count, len(positives)), "Simulating")
        if job and job.latest:
            message(job.latest.in_words(), "note")
        else:
            caption(
                f"The trees pick these {len(positives):,} from the pool. None is simulated yet."
            )
        number_table(table().head(max(count, _LISTED)))

    export.download_button(
        "Export CSV",
        lambda: spreadsheet_csv(table()),
        "predicted-positives.csv",
        "text/csv",
        icon=":material/download:",
        on_click="ignore",
    )
    return live(draw, *([job] if job else []))
