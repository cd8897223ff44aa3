"""Checks: can I trust this run?"""

from functools import partial

import streamlit as st

from calibration import Problem
from calibration.diagnostics.checks import CHECKS, Checked
from calibration.diagnostics.subject import Subject
from calibration.report.document import Report
from pages.components.elements.cards import draw_card, draw_overall
from pages.components.elements.text import caption, heading, held_in_words, point_in_words
from pages.components.shell.frame import page
from pages.components.shell.tour import draw_tour
from pages.components.studies.coverage_view import draw_coverage
from pages.components.studies.run_links import REPORT_SECONDS, report_button
from pages.components.studies.source_choice import (
    UNASKED_SECONDS,
    checks_job,
    is_done,
    key_of,
    subject_controls,
)
from pages.components.work.jobs import Job, live, progress_bar, shown_busy

MOST_SPELT_OUT = 9


def draw(problem: Problem) -> None:
    draw_tour("checks")
    heading("Checks", "Can I trust this run?")
    with st.container(horizontal=True, vertical_alignment="center"):
        subject = subject_controls(problem, "What to check")
        job = checks_job(subject)
        done = is_done(job)
        # A slow model's checks take hours, so those made before Stop are worth a report.
        made = job.latest if done or (job.stopped and not shown_busy(job)) else None
        report = partial(Report.of, made, patience=REPORT_SECONDS) if made and made.cards else None
        report_button(subject.run, report)
        if subject.run is None and st.button("Calibrate first", icon=":material/arrow_forward:"):
            st.switch_page("pages/calibrate.py")
    live(partial(draw_cards, subject, job), job, every=0.7)
    if done:
        draw_coverage(subject, key_of(subject))


def draw_cards(subject: Subject, job: Job[Checked]) -> None:
    job.check()
    problem, checked = subject.problem, job.latest
    cards = {} if checked is None else checked.cards
    words = f"Checking {subject.noun}"
    if problem.dimension <= MOST_SPELT_OUT:
        words += f", {point_in_words(problem, subject.point)}"
    caption(f"{words}. {held_in_words(problem, problem.free)}")
    with st.container():  # one slot, so that the cards below keep theirs
        progress_bar(job, 0.0 if checked is None else checked.progress, "Checking")
        if job.expected > UNASKED_SECONDS and not (job.finished or job.stopped):
            caption("Stop when you like: the report then holds the checks that are made.")
        if (job.finished or job.stopped) and checked is not None and cards:
            draw_overall(checked.overall, cards.values())
    for name in CHECKS:
        if name in cards:
            draw_card(cards[name], f"check_{name}")


page(draw)
