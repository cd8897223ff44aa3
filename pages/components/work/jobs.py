"""Work that goes on in a thread while the page redraws. The thread never touches Streamlit."""

import logging
import math
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Generic, TypeVar
from weakref import WeakSet

import streamlit as st

from abm_core import InputError
from pages.components.elements.text import caption, duration_in_words
from pages.components.session import presence, visitor
from pages.components.session.guard import guarded
from pages.components.work.sharing import Follower

Stage = TypeVar("Stage")

_UNWATCHED_SECONDS = 10.0
_HIDDEN_SECONDS = 150.0  # a browser may let a hidden tab poll only once a minute
_UNASKED_SECONDS = 40.0
_JOB_THREAD, _PAGE_THREAD = "fitscape-job", "ScriptRunner.scriptThread"
_ONE_USERS_THREADS = 4


class Job(Generic[Stage]):
    """Drives a generator, and uses no thread while paused.

    A `watched` job rests when no page has looked at it for a while, or for a longer while if
    `awaited` says that its page is still open. Jobs that share a `turn` work one stage at a time.
    """

    def __init__(
        self,
        stages: Iterator[Stage],
        *,
        watched: bool = False,
        turn: AbstractContextManager[object] | None = None,
    ) -> None:
        self.latest: Stage | None = None
        self.error: InputError | None = None
        self.finished = False
        self.stopped = False
        self.pace = 0.0  # the least seconds from one stage to the next
        self.expected = 0.0  # seconds that the whole job should take
        self.awaited: Callable[[], bool] = lambda: False
        self.created = time.monotonic()
        self._stages, self._turn = stages, turn or nullcontext()
        self._watched = watched
        self._seen = time.monotonic()
        self._allowance = 0.0
        self._lock = threading.Lock()
        self._idle, self._interrupted = threading.Event(), threading.Event()
        self._idle.set()

    @property
    def running(self) -> bool:
        """Whether the thread is at work. Asking counts as watching."""
        self._seen = time.monotonic()
        return not self._idle.is_set()

    def start(self, stages: float = math.inf) -> None:
        """Go on for some stages, or to the end."""
        with self._lock:
            self._allowance, self.stopped = stages, False
            self._interrupted.clear()
            if not self.running and not self.finished:
                self._idle.clear()
                threading.Thread(target=self._work, name=_JOB_THREAD, daemon=True).start()

    def pause(self) -> None:
        """Rest once the present stage is done."""
        with self._lock:
            self._allowance = 0
            self._interrupted.set()

    def stop(self) -> None:
        """Pause at the user's wish, so that nothing restarts it unasked."""
        self.pause()
        self.stopped = True

    def wait(self, seconds: float) -> bool:
        """Wait a while for the thread to rest, and say whether it has."""
        return self._idle.wait(seconds)

    def check(self) -> None:
        """Raise whatever ended the job early."""
        if self.error is not None:
            raise self.error

    def _work(self) -> None:
        while self._may_continue():
            started = time.monotonic()
            try:
                with self._turn:
                    self.latest = next(self._stages)
            except StopIteration:
                self.finished = True
            except InputError as error:
                self.error, self.finished = error, True
            except Exception as error:
                if not presence.server_is_stopping():  # which takes its threads from under it
                    logging.getLogger(__name__).exception("A background job failed")
                self.error = InputError(f"Fitscape met a fault of its own: {error!r}.")
                self.finished = True
            if self._allowance > 0 and not self.finished:
                self._interrupted.wait(self.pace - (time.monotonic() - started))

    def _is_abandoned(self) -> bool:
        unseen = time.monotonic() - self._seen
        if not self._watched or unseen <= _UNWATCHED_SECONDS:
            return False
        return unseen > _HIDDEN_SECONDS or not self.awaited()

    def _may_continue(self) -> bool:
        with self._lock:
            if self.finished or self._is_abandoned() or self._allowance <= 0:
                self._idle.set()
                return False
            self._allowance -= 1
            return True


def following(
    slot: str,
    key: Hashable,
    stages: Callable[[], Iterator[Stage]],
    seconds: float = 0.0,
    unasked: float = _UNASKED_SECONDS,
    *,
    shared: bool = False,
) -> Job[Stage]:
    """Return this session's running job for `key`, pausing whatever else the slot was doing.

    The last few are kept, so that going back to an earlier setting is instant. A job expected
    to take more `seconds` than `unasked` waits for the user to start it. Work that depends on
    the key alone may be `shared` with other sessions.
    """
    recent: dict[Hashable, Job[Stage]] = st.session_state.setdefault(f"jobs_{slot}", {})
    job = recent.pop(key, None)
    if job is None:
        work = Follower((slot, key), stages) if shared else stages()
        job = Job(work, watched=True, turn=visitor.turn())
        job.expected, job.stopped = seconds, seconds > unasked
    for other in recent.values():
        other.pause()
    recent[key], job.awaited = job, presence.still_here()
    for old in list(recent)[:-6]:
        del recent[old]
    if not job.stopped:
        job.start()
    return job


def crowding() -> float:
    """1 on a quiet server, and more as more pages and jobs are at work.

    Pages redraw that much less often, or a class's redraws would leave its jobs no time.
    """
    busy = sum(each.name in (_JOB_THREAD, _PAGE_THREAD) for each in threading.enumerate())
    return max(1.0, busy / _ONE_USERS_THREADS)


def shown_busy(job: Job) -> bool:
    """Whether a job runs, for what is drawn before `live`, which then redraws if it has ended."""
    if running := job.running:
        st.session_state.setdefault("shown_busy", WeakSet()).add(job)
    return running


def live(draw: Callable[[], None], *jobs: Job, every: float = 0.35) -> None:
    """Draw now, and again and again while any of the jobs runs."""

    def states() -> list[bool]:
        return [job.running for job in jobs]

    shown = st.session_state.setdefault("shown_busy", WeakSet())
    at_first = [job in shown or job.running for job in jobs]
    shown -= set(jobs)

    @st.fragment(run_every=every * crowding() if any(at_first) else None)
    def fragment() -> None:
        if states() != at_first:
            st.rerun()
        with guarded():
            draw()

    fragment()


def progress_bar(job: Job, share: float, doing: str) -> None:
    """Show how far an unfinished job has come, with a button to stop or continue it."""
    if job.finished:
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        unstarted = job.stopped and job.latest is None and job.expected > _UNASKED_SECONDS
        if unstarted:
            with st.container(width="content"):  # so that Start is beside the words
                caption(f"Its simulations will take about {duration_in_words(job.expected)}.")
        else:
            left = job.expected * (1 - share)
            rest = f", about {duration_in_words(left)} to go" if left > 5 else ""
            st.progress(share, f"{'Stopped at' if job.stopped else doing} {share:.0%}{rest}")
        if job.stopped:
            label = "Start" if unstarted else "Continue"
            st.button(label, icon=":material/play_arrow:", type="primary", on_click=job.start)
        else:
            st.button("Stop", icon=":material/stop:", on_click=job.stop)
