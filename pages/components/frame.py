"""What surrounds every page: the style, the link, the sidebar and the handling of mistakes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import streamlit as st

from abm_core import InputError
from calibration import Problem
from pages.components import link
from pages.components.sidebar import MODEL_FIELDS, problem_sidebar
from pages.components.text import message

_HERE = Path(__file__).parent


def page(draw: Callable[[Problem], None]) -> None:
    """Draw a page for the current problem. It works whether or not `app.py` has run."""
    logo = str(_HERE / "logo.svg")
    st.set_page_config(page_title="Fitscape", page_icon=logo, layout="wide")
    st.logo(logo, size="large")
    st.html(_HERE / "frame.css")
    link.follow_address()
    with guarded():
        with st.sidebar:
            problem = problem_sidebar()
        link.publish()
        draw(problem)


@contextmanager
def guarded() -> Iterator[None]:
    """Turn a user's mistake into a sentence, and a broken link into an offer to mend it."""
    try:
        yield
    except InputError as error:
        message(str(error))
        if isinstance(error, link.LinkError):
            dropped = ("model", *MODEL_FIELDS) if error.field == "model" else (error.field,)
            st.button(
                "Go on without it",
                type="primary",
                on_click=link.write,
                args=[dict.fromkeys(dropped)],
            )
    link.publish()
