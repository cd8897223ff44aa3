"""Persistent worker processes, each holding one version of one model."""

import atexit
import contextlib
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from abm_core.arrays import Floats
from abm_core.errors import InputError
from abm_core.user_models import worker

_START_SECONDS = 300.0  # to import a model's file, or to compile it
_SPARE = 4  # idle processes kept beyond the most that were ever busy at once
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class SimulationJob(NamedTuple):
    """One series to simulate."""

    theta: tuple[float, ...]
    length: int
    seed: int


@dataclass(frozen=True, eq=False)
class Recipe:
    """What a process needs to become a model. `live` is a function, which a fork inherits."""

    fingerprint: str
    plain: Mapping[str, Any]
    live: worker.Simulator | None = None


class LostError(Exception):
    """A process died, and the message says how."""


class Process:
    """A worker, and the group of processes under it."""

    def __init__(self, recipe: Recipe) -> None:
        self.recipe = recipe
        self.owner = os.getpid()
        self._replies: queue.SimpleQueue[tuple[dict[str, Any], bytes]] = queue.SimpleQueue()
        self._scratch = tempfile.mkdtemp(prefix="fitscape-") if "command" in recipe.plain else ""
        self._closing = threading.Lock()
        self._popen: subprocess.Popen[bytes] | None = None
        self._requests, replies = self._spawn() if recipe.live is None else self._fork()
        threading.Thread(target=self._listen, args=[replies], daemon=True).start()

    def load(self, abandoned: threading.Event | None = None) -> dict[str, Any]:
        """Load the model, and return what it says of itself."""
        request = {**self.recipe.plain, "scratch": self._scratch}
        try:
            reply = self.ask(request, _START_SECONDS, abandoned)[0]
        except TimeoutError:
            reply = {"failure": f"importing it took over {_START_SECONDS:g} s"}
        if "failure" in reply:
            self.close()
            name = Path(self.recipe.plain["path"]).name
            raise InputError(f"The model {name} cannot be loaded ({reply['failure']}): mend it.")
        return reply

    def ask(
        self,
        request: Mapping[str, Any],
        seconds: float,
        abandoned: threading.Event | None,
        payload: bytes = b"",
    ) -> tuple[dict[str, Any], bytes]:
        """Return the reply. If there is none, the process is closed."""
        try:
            with contextlib.suppress(OSError):  # the listener reports the death
                worker.send(self._requests, request, payload)
            return self._reply(seconds, abandoned)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """End the process and all that it started."""
        if self.owner != os.getpid() or not self._closing.acquire(blocking=False):
            return
        with contextlib.suppress(OSError):
            os.kill(self.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
        with contextlib.suppress(OSError, AttributeError):
            os.killpg(self.pid, signal.SIGKILL)
        with contextlib.suppress(OSError):
            self._popen.wait() if self._popen else os.waitpid(self.pid, 0)
        with contextlib.suppress(OSError):
            self._requests.close()
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _reply(
        self, seconds: float, abandoned: threading.Event | None
    ) -> tuple[dict[str, Any], bytes]:
        deadline = time.monotonic() + seconds
        while not (abandoned and abandoned.is_set()):
            try:
                reply, payload = self._replies.get(timeout=min(0.1, seconds))
            except queue.Empty:
                if time.monotonic() > deadline:
                    break
                continue
            if "died" in reply:
                raise LostError(f"the model's process {reply['died']}")
            if "compiling" not in reply:
                return reply, payload
            deadline += _START_SECONDS if reply["compiling"] else -_START_SECONDS
            if reply["compiling"]:
                paused = time.monotonic()
            else:
                deadline += time.monotonic() - paused
        raise TimeoutError

    def _listen(self, replies: IO[bytes]) -> None:
        with replies, contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            while True:
                self._replies.put(worker.receive(replies))
        self._replies.put(({"died": "was killed"}, b""))

    def _spawn(self) -> tuple[IO[bytes], IO[bytes]]:
        # numba's own cache misses an edit to a function in another file.
        home = Path(os.environ.get("FITSCAPE_HOME") or "~/.fitscape").expanduser().absolute()
        cache = {"NUMBA_CACHE_DIR": str(home / "compiled" / self.recipe.fingerprint)}
        self._popen = subprocess.Popen(
            [
                sys.executable,
                "-P",
                str(Path(worker.__file__).with_name("__main__.py")),
                str(self.owner),
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=dict.fromkeys(_THREAD_SETTINGS, "1") | dict(os.environ) | cache,
            start_new_session=True,
        )
        self.pid = self._popen.pid
        assert self._popen.stdin
        assert self._popen.stdout
        return self._popen.stdin, self._popen.stdout

    def _fork(self) -> tuple[IO[bytes], IO[bytes]]:
        with _FORKING, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            (reads, requests), (replies, writes) = os.pipe(), os.pipe()
            self.pid = os.fork()
            if self.pid == 0:
                try:
                    os.setsid()
                    worker.serve(self.owner, reads, writes, self.recipe.live)
                finally:
                    os._exit(0)
            os.close(reads)
            os.close(writes)
        return os.fdopen(requests, "wb"), os.fdopen(replies, "rb")


class _Pool:
    """Lends each thread a process of its own, and keeps the latest for the next."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.idle: list[Process] = []
        self.busy = self.most_busy = 0

    def run(
        self, recipe: Recipe, job: SimulationJob, seconds: float, abandoned: threading.Event | None
    ) -> tuple[dict[str, Any], bytes]:
        with self.lock:
            self.busy += 1
            self.most_busy = max(self.most_busy, self.busy)
            process = next((each for each in self.idle[::-1] if _suits(each, recipe)), None)
            if process is not None:
                self.idle.remove(process)
        try:
            if process is None:
                process = Process(recipe)
                process.load(abandoned)
            reply = process.ask({"job": job}, seconds, abandoned)
            self.keep(process)
            return reply
        finally:
            with self.lock:
                self.busy -= 1

    def keep(self, process: Process) -> None:
        with self.lock:
            self.idle.append(process)
            oldest = self.idle.pop(0) if len(self.idle) > self.most_busy + _SPARE else None
        if oldest is not None:
            oldest.close()

    def close(self) -> None:
        with self.lock:
            idle, self.idle, self.most_busy = self.idle, [], 0
        for process in idle:
            process.close()


def _suits(process: Process, recipe: Recipe) -> bool:
    held = process.recipe
    return process.owner == os.getpid() and (
        held is recipe
        or (
            recipe.live is None
            and (held.fingerprint, held.plain["path"]) == (recipe.fingerprint, recipe.plain["path"])
        )
    )


_FORKING = threading.Lock()
POOL = _Pool()
atexit.register(POOL.close)


def run_job(
    recipe: Recipe, job: SimulationJob, seconds: float, abandoned: threading.Event | None = None
) -> Floats | str:
    """Return a series of shape (length, outputs), or the reason why there is none."""
    for _ in range(2):  # a death need not be the model's doing, so it gets a second try
        try:
            reply, payload = POOL.run(recipe, job, seconds, abandoned)
        except TimeoutError:
            return f"the model passed its time limit of {seconds:g} s"
        except LostError as error:
            death = str(error)
        else:
            return reply.get("failure") or np.frombuffer(payload).reshape(job.length, -1)
    return death
