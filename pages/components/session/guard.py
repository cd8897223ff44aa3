"""Mistakes, shown as sentences."""

from collections.abc import Iterator
from contextlib import contextmanager

import streamlit as st

from abm_core import InputError
from pages.components.elements.text import message
from pages.components.session import link


@contextmanager
def guarded() -> Iterator[None]:
    """Turn a user's mistake into a sentence, and a broken link into an offer to mend it."""
    try:
        yield
    except InputError as error:
        message(str(error))
        if isinstance(error, link.LinkError):
            dropped = ("model", *link.MODEL_FIELDS) if error.field == "model" else (error.field,)
            st.button(
                "Go on without it",
                type="primary",
                on_click=link.write,
                args=[dict.fromkeys(dropped)],
            )
    link.publish()
