"""The coverage check, which waits to be asked for as it repeats the whole run many times."""

from collections.abc import Hashable
from functools import partial

import streamlit as st

from calibration.diagnostics.coverage import USUAL_TARGETS, counting
from calibration.diagnostics.coverage_summary import Coverage
from calibration.diagnostics.subject import Subject
from pages.components.elements.cards import draw_card
from pages.components.elements.text import caption
from pages.components.session import visitor
from pages.components.work.jobs import Job, following, live, progress_bar

_COUNTS = (20, USUAL_TARGETS, 100, 200)


def draw_coverage(subject: Subject, key: Hashable) -> None:
    """Offer the check, and show its count as it grows."""
    with st.container(horizontal=True, vertical_alignment="center"):
        asked = st.toggle("Test the intervals on targets whose truth is known", key="coverage")
        counts = _COUNTS[:1] if visitor.shared() else _COUNTS
        count = st.selectbox(
            "Targets",
            counts,
            min(1, len(counts) - 1),
            "{} targets".format,
            label_visibility="collapsed",
            width=150,
        )
    caption(
        "Each target is simulated with the sizes of yours, and estimated in the same way, so each "
        "costs about as much as the run and its checks."
    )
    if not asked:
        for job in st.session_state.get("jobs_coverage", {}).values():
            job.pause()
        return
    work = partial(counting, subject.run or subject.problem, count, subject.effort_name)
    job = following("coverage", (key, count), work)
    live(partial(_draw_count, job), job, every=1.5)


def _draw_count(job: Job[Coverage]) -> None:
    job.check()
    counted = job.latest
    progress_bar(job, counted.progress if counted else 0.0, "Counting")
    if counted and counted.outcomes:
        draw_card(counted.card, "check_coverage")
