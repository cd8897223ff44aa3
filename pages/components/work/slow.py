"""Keeping a page honest and alive when one simulation takes seconds or minutes."""

import time
from collections.abc import Callable, Hashable, Iterator
from typing import TypeVar

import streamlit as st

from pages.components.elements.text import message
from pages.components.work.jobs import crowding, following, live, shown_busy

Result = TypeVar("Result")
_PATIENCE = 2.0
_COMPILING = "Compiling the model for this computer. Later visits will skip this"


def awaited(
    slot: str,
    key: Hashable,
    work: Callable[[], Result],
    doing: str,
    compiling: Callable[[], float | None] = lambda: None,
    *,
    shared: bool = False,
) -> Result | None:
    """Return the result of some work, or None while it goes on behind a note that says so.

    While the work waits for a model to compile, `compiling` gives the share that is done.
    """

    def once() -> Iterator[Result]:
        yield work()

    job = following(slot, key, once, shared=shared)
    job.wait(_PATIENCE * crowding())
    if shown_busy(job):

        def note() -> None:
            share = compiling()
            words = doing if share is None else _COMPILING
            message(f"{words} ({time.monotonic() - job.created:.0f} s so far).", "note")
            if share is not None:
                st.progress(share)

        with st.container():
            live(note, job, every=1.0)
        return None
    job.check()
    return job.latest
