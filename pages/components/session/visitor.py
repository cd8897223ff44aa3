"""Whose files a session sees, and how much it may ask for.

On a private server that is everything. On a shared one each browser is a visitor, known by a
cookie so that no link gives it away.
"""

import hashlib
import os
import threading
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from pathlib import Path

import streamlit as st

from abm_core import InputError, limits
from calibration import Run
from calibration.cli.server import COOKIE, COOKIE_SECONDS, is_token, new_token
from calibration.runs.store import Store
from calibration.study.base import Study
from calibration.study.home import home_folder

_SET_COOKIE = "export default function ({ data }) { document.cookie = data; }"
_TURNS: dict[Path, threading.Lock] = {}


@dataclass(frozen=True)
class Quota:
    """The most that one visitor may have or ask for."""

    upload_bytes: int = 200 * 2**20
    uploads: int = 200
    runs: int = 1_000_000
    budget: int = limits.MAX_BUDGET
    steps_per_point: int = limits.MAX_STEPS_PER_POINT
    grid_points: int = limits.MAX_GRID_POINTS
    compared_evaluations: int = limits.MAX_COMPARED_EVALUATIONS
    study_budget: int = limits.MAX_STUDY_BUDGET


_SHARED_QUOTA = Quota(10 * 2**20, 10, 50, 200, 100_000, 97**2, 5_000, 20_000)


def shared() -> bool:
    """Whether the server was started with `--share`."""
    return os.environ.get("FITSCAPE_SHARED") == "1"


def quota() -> Quota:
    """This visitor's limits."""
    return _SHARED_QUOTA if shared() else Quota()


def most_budget(study: Study) -> int:
    """The largest budget that this visitor may give a run of that kind."""
    return {Run.kind: quota().budget}.get(study.kind, quota().study_budget)


def check(what: str, asked: int, most: int) -> None:
    """Refuse what is past a shared server's quota."""
    if shared() and asked > most:
        raise InputError(f"This shared server allows {most:,} {what}, not {asked:,}.")


def greet() -> None:
    """Give a browser its cookie by script, if the server has not, as under `streamlit run`."""
    if shared() and not is_token(_sent()):
        component = st.components.v2.component("fitscape_cookie", js=_SET_COOKIE)
        cookie = f"{COOKIE}={_token()}; path=/; max-age={COOKIE_SECONDS}; samesite=lax"
        component(data=cookie, key="visitor_cookie", height=1)


def folder() -> Path:
    """This visitor's own folder."""
    if not shared():
        return home_folder()
    return home_folder() / "visitors" / hashlib.sha256(_token().encode()).hexdigest()[:32]


def store() -> Store:
    """This visitor's saved runs."""
    return Store(folder() / "runs")


def check_room() -> None:
    """Refuse another saved run if this visitor has too many."""
    if shared():
        check("saved runs (delete some under Runs)", len(store().ids()) + 1, quota().runs)


def turn() -> AbstractContextManager[object]:
    """A lock that lets one of this visitor's jobs work at a time, over all their tabs."""
    return _TURNS.setdefault(folder(), threading.Lock()) if shared() else nullcontext()


def _token() -> str:
    if "visitor" not in st.session_state:
        st.session_state.visitor = _sent() if is_token(_sent()) else new_token()
    return str(st.session_state.visitor)


def _sent() -> str:
    return str(st.context.cookies.get(COOKIE, ""))
