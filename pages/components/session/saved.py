"""The visitor's saved runs, as pages name and open them."""

import streamlit as st

from abm_core import served_models
from calibration.runs.store import Summary
from calibration.study.base import Study
from pages.components.session import visitor

_KEPT = 8


def label(summary: Summary) -> str:
    """A run's name in a list."""
    about = f"{summary.method} on {summary.model}, {summary.target}"
    return f"{summary.name or about} ({summary.id[:4]})"


def opened(summary: Summary) -> Study:
    """Load a run once for each state of its file."""
    kept = st.session_state.setdefault("opened_runs", {})
    state, run = kept.pop(summary.id, (None, None))
    if state != (now := (summary.evaluations, summary.done, summary.name)):
        run = visitor.store().open(summary.id, served_models())
    kept[summary.id] = now, run
    for old in list(kept)[:-_KEPT]:
        del kept[old]
    return run
