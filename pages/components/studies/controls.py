"""The button and the status line of a study's own page."""

from functools import partial

import streamlit as st

from pages.components.elements.text import caption, duration_in_words
from pages.components.session import link
from pages.components.studies.live_study import LiveStudy
from pages.components.work.jobs import shown_busy


def study_buttons(live: LiveStudy) -> None:
    """Draw the button that starts, stops, resumes or clears a study."""
    study, job = live.study, live.job
    begun, running = study.id is not None, shown_busy(job)
    if study.finished and begun:
        label, icon, action = "New run", "refresh", partial(link.write, {study.link_field(): None})
    elif running and begun and not job.stopped:
        label, icon, action = "Stop", "stop", partial(job.stop)
    else:
        label, icon, action = "Resume" if begun else "Start", "play_arrow", partial(live.go)
    if st.button(label, icon=f":material/{icon}:", type="primary", width=120):
        action()
        live.job.wait(0.3)
        st.rerun()


def study_status(live: LiveStudy, unit: str, words: str = "", seconds: float = 0.0) -> None:
    """Show how far a study has come. `seconds` is about what all of it takes."""
    study, running = live.study, live.job.running
    live.check()
    if running:
        st.progress(study.progress, width=240)
    left = 0 if study.finished else seconds * (1 - study.progress)
    parts = [f"{study.spent:,} of {study.budget:,} {unit}.", words]
    parts.append("Press Start." if study.id is None and not running else "")
    parts.append(f"The rest takes about {duration_in_words(left)}." if left > 10 else "")
    caption(" ".join(filter(None, parts)))
