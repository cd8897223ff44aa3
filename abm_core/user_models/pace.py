"""What a model's simulations cost, and so how many to send at once and to how many workers."""

import threading
from collections.abc import Mapping
from typing import Any

import psutil

from abm_core.threads import thread_count

_REQUEST_SECONDS = 0.25  # of work in one request, so that workers finish together and take turns
_MOST_IN_A_REQUEST = 2000
_WORTH_A_THREAD = 0.002  # seconds of work
_MEMORY_SHARE = 0.5  # of what is free, that further workers may take


class Pace:
    """Learns from the replies of one model's workers."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._timed: dict[int, tuple[float, float]] = {}  # by length, a count and its seconds
        self._seconds_a_step = 0.0
        self._spent = 0.0
        self._start_seconds = 0.0
        self._memory = 1

    def note(self, reply: Mapping[str, Any], length: int = 0, count: int = 0) -> None:
        """Take in a reply, which may hold so many simulations of one length."""
        with self._lock:
            self._start_seconds = self._start_seconds or reply.get("started", 0.0)
            self._memory = max(self._memory, reply.get("memory", 0))
            self._spent += (seconds := reply.get("seconds", 0.0))
            if count:
                before = self._timed.get(length, (0, 0.0))
                self._timed[length] = before[0] + count, before[1] + seconds
                self._seconds_a_step = seconds / count / length

    def count(self, length: int) -> float:
        """How many simulations of this length have been timed."""
        return self._timed.get(length, (0, 0.0))[0]

    def seconds(self, length: int) -> float:
        """The mean time of a simulation, or a guess from another length; 0 if there is none."""
        count, seconds = self._timed.get(length, (0, 0.0))
        return seconds / count if count else self._seconds_a_step * length

    def request_size(self, length: int, waiting: int, workers: int) -> int:
        """How many of the waiting simulations to send to one of some workers."""
        if not self.count(length):
            return 1
        most = min(_REQUEST_SECONDS / max(self.seconds(length), 1e-6), _MOST_IN_A_REQUEST)
        return max(1, int(min(most, waiting if workers == 1 else waiting / (2 * workers) + 1)))

    def workers_for(self, seconds: float) -> int:
        """How many workers some work is worth, and the cores and the memory allow."""
        if seconds < _WORTH_A_THREAD or (cores := thread_count()) == 1:
            return 1
        # A worker is started once the model's work comes to what starting one takes.
        worth = (self._spent + seconds) / max(self._start_seconds, _WORTH_A_THREAD)
        room = 1 + _MEMORY_SHARE * psutil.virtual_memory().available / self._memory
        return max(1, int(min(cores, worth, room)))
