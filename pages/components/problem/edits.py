"""Redraws the page when the chosen model's file is saved."""

import streamlit as st

from abm_core import Model
from abm_core.served import was_edited

_SECONDS_BETWEEN_LOOKS = 1.0


def follow_edits(model: Model) -> None:
    """Watch a model's files, if it has any."""
    if model.source:
        st.session_state.edits_looked = False
        _look(model)


@st.fragment(run_every=_SECONDS_BETWEEN_LOOKS)
def _look(model: Model) -> None:
    # Not while the page itself runs: a file that never reads the same would redraw it for ever.
    if st.session_state.get("edits_looked") and was_edited(model):
        st.rerun()
    st.session_state.edits_looked = True
