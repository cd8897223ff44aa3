"""Whether a browser is still on a page, though it has fallen silent."""

from collections.abc import Callable

import streamlit as st
from streamlit.runtime import Runtime, RuntimeState
from streamlit.runtime.scriptrunner import get_script_run_ctx


def note_redraw() -> None:
    """Count a run of a whole page."""
    _redraws()[0] += 1


def still_here() -> Callable[[], bool]:
    """Return a test, for any thread, that the tab is connected and has drawn nothing else."""
    redraws, context = _redraws(), get_script_run_ctx()
    now = redraws[0]

    def test() -> bool:
        if context is None or not Runtime.exists():
            return False
        return redraws[0] == now and Runtime.instance().is_active_session(context.session_id)

    return test


def server_is_stopping() -> bool:
    """Whether Ctrl-C has been pressed."""
    ends = (RuntimeState.STOPPING, RuntimeState.STOPPED)
    return Runtime.exists() and Runtime.instance().state in ends


def _redraws() -> list[int]:
    return st.session_state.setdefault("redraws", [0])
