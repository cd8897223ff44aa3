"""One small process that ends Fitscape's workers if Fitscape itself is killed.

A thread in each worker could not do it, as a model stuck in compiled code holds the GIL.
"""

import os
import shutil
import subprocess
import sys
import threading
from contextlib import suppress

import psutil

from . import family
from .messages import receive, send

_LOOK_SECONDS = 0.5


class Guard:
    """Fitscape's end. The process starts with the first worker, and again if it has been ended."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._owner = 0
        self._wards: dict[int, str] = {}

    def watch(self, pid: int, scratch: str) -> None:
        """Have a worker ended, and its temporary folder removed, when this process goes."""
        with self._lock:
            if self._owner != os.getpid():  # the user's script has forked
                self._owner, self._process, self._wards = os.getpid(), None, {}
            self._wards[pid] = scratch
            if self._process is None or self._process.poll() is not None:
                self._close()
                quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
                self._process = family.start("guard", str(self._owner), **quiet)
            self._tell()

    def release(self, pid: int) -> None:
        """Forget a worker that has been ended."""
        with self._lock:
            self._wards.pop(pid, None)
            self._tell()

    def close(self) -> None:
        """End the guard, which first ends any worker that is still busy."""
        with self._lock:
            if self._owner == os.getpid():
                self._close()

    def _tell(self, leaving: bool = False) -> None:
        if self._process and self._process.stdin:
            with suppress(OSError):
                send(self._process.stdin, {"wards": list(self._wards.items()), "leaving": leaving})

    def _close(self) -> None:
        if self._process and self._process.stdin:
            self._tell(leaving=True)
            with suppress(OSError):
                self._process.stdin.close()
            self._process.wait()
        self._process = None


def stand_guard(parent: int) -> None:
    """The guard's life."""
    wards: dict[tuple[int, str], psutil.Process | None] = {}

    def listen() -> None:
        nonlocal wards
        with suppress(OSError, ValueError), os.fdopen(os.dup(sys.stdin.fileno()), "rb") as pipe:
            while not (message := receive(pipe)[0])["leaving"]:
                listed = [(pid, scratch) for pid, scratch in message["wards"]]
                wards = {each: wards[each] if each in wards else _find(each[0]) for each in listed}

    owner, listener = _find(parent), threading.Thread(target=listen, daemon=True)
    listener.start()
    listener.join(_LOOK_SECONDS)
    # The pipe closes when the parent dies, unless a fork of the user's still holds it.
    while listener.is_alive() and owner is not None and family.is_alive(owner):
        listener.join(_LOOK_SECONDS)
    for (_, scratch), worker in wards.items():
        if worker is not None:
            family.end(worker)
        shutil.rmtree(scratch, ignore_errors=True)


def _find(pid: int) -> psutil.Process | None:
    try:
        return psutil.Process(pid)
    except psutil.Error:
        return None
