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
from typing import IO, Any, Literal

from abm_core.errors import InputError
from abm_core.user_models import folders
from abm_core.user_models.worker import serving
from abm_core.user_models.worker.messages import Message, receive, send
from abm_core.user_models.worker.subject import LoadedCode
from abm_core.user_models.worker.writes import SCRATCH

# In the model's folder, with others or in turn; or in a copy of it.
Place = Literal["shared", "alone", "copy"]
_START_SECONDS = 300.0  # to import a model's file, or to compile it
_SPARE = 4  # idle processes kept beyond the most that were ever busy at once
_THREAD_SETTINGS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@dataclass(frozen=True, eq=False)
class Recipe:
    """What a process needs to become a model. `live` is an object's code, which a fork inherits."""

    fingerprint: str
    plain: Mapping[str, Any]
    live: LoadedCode | None = None


class LostError(Exception):
    """A process died, and the message says how."""


class Process:
    """A worker, and the group of processes under it."""

    def __init__(self, recipe: Recipe, copied: bool = False) -> None:
        self.recipe = recipe
        self.folder = folders.folder_of(recipe.plain["path"])
        self.owner = os.getpid()
        self._replies: queue.SimpleQueue[Message] = queue.SimpleQueue()
        needs_scratch = copied or "command" in recipe.plain
        self._scratch = tempfile.mkdtemp(prefix=SCRATCH) if needs_scratch else ""
        self.copy = folders.Copy(self.folder, self._scratch) if copied else None
        self._closing = threading.Lock()
        self._popen: subprocess.Popen[bytes] | None = None
        self._requests, replies = self._spawn() if recipe.live is None else self._fork()
        threading.Thread(target=self._listen, args=[replies], daemon=True).start()

    def load(self, abandoned: threading.Event | None = None) -> dict[str, Any]:
        """Load the model, and return what it says of itself."""
        request = {**self.recipe.plain, "folder": str(self.folder)}
        request = self.copy.moved(request) if self.copy else request
        request["watch"] = folders.watch_of(self.folder)
        try:
            reply = self.ask(request, _START_SECONDS, abandoned)[0]
        except TimeoutError:
            reply = {"failure": f"importing it took over {_START_SECONDS:g} s"}
        if "failure" in reply:
            self.close()
            if self.copy:
                raise folders.CopyError("it cannot be loaded from a copy of its folder")
            kind = "moments file" if "measures" in request else "model"
            name = Path(self.recipe.plain["path"]).name
            raise InputError(f"The {kind} {name} cannot be loaded: {_with_cure(reply)}.")
        return reply

    def ask(
        self,
        request: Mapping[str, Any],
        seconds: float,
        abandoned: threading.Event | None,
        payload: bytes = b"",
    ) -> Message:
        """Return the reply. If there is none, the process is closed."""
        try:
            with contextlib.suppress(OSError):  # the listener reports the death
                send(self._requests, request, payload)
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

    def _reply(self, seconds: float, abandoned: threading.Event | None) -> Message:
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
                self._replies.put(receive(replies))
        self._replies.put(({"died": "was killed"}, b""))

    def _spawn(self) -> tuple[IO[bytes], IO[bytes]]:
        # numba's own cache misses an edit to a function in another file.
        cache = {"NUMBA_CACHE_DIR": str(folders.home() / "compiled" / self.recipe.fingerprint)}
        script = Path(serving.__file__).with_name("__main__.py")
        self._popen = subprocess.Popen(
            [sys.executable, "-P", str(script), str(self.owner), self._scratch],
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
                    serving.serve(self.owner, reads, writes, self._scratch, self.recipe.live)
                finally:
                    os._exit(0)
            os.close(reads)
            os.close(writes)
        return os.fdopen(requests, "wb"), os.fdopen(replies, "rb")


def _with_cure(reply: Mapping[str, Any]) -> str:
    reason = reply["failure"].rstrip(".")
    return reason if reply.get("worded") else f"{reason}; mend it"


class _Pool:
    """Lends each thread a process of its own, and keeps the latest for the next."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.idle: list[Process] = []
        self.busy = self.most_busy = 0

    def run(
        self,
        recipe: Recipe,
        message: Message,
        seconds: float,
        place: Place,
        abandoned: threading.Event | None,
    ) -> Message:
        copied, folder = place == "copy", folders.folder_of(recipe.plain["path"])
        with self.lock:
            self.busy += 1
            self.most_busy = max(self.most_busy, self.busy)
        try:
            with folders.turn(folder, abandoned) if place == "alone" else contextlib.nullcontext():
                idle = self._borrow(recipe, folder, copied)
                process = idle or Process(recipe, copied)
                try:
                    if process.copy:
                        with folders.turn(folder, abandoned):  # so that no file is half written
                            process.copy.refresh()
                    if idle is None:
                        process.load(abandoned)
                except BaseException:
                    process.close()
                    raise
                reply = process.ask(message[0], seconds, abandoned, message[1])
                self.keep(process)
            return reply
        finally:
            with self.lock:
                self.busy -= 1

    def _borrow(self, recipe: Recipe, folder: Path, copied: bool) -> Process | None:
        with self.lock:
            for each in self.idle[::-1]:
                if _suits(each, recipe) and (each.folder, bool(each.copy)) == (folder, copied):
                    self.idle.remove(each)
                    return each
        return None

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
    def identity(each: Recipe) -> tuple[Any, ...]:
        return each.fingerprint, each.plain["path"], "measures" in each.plain

    held = process.recipe
    return process.owner == os.getpid() and (
        held is recipe or (recipe.live is None and identity(held) == identity(recipe))
    )


_FORKING = threading.Lock()
POOL = _Pool()
atexit.register(POOL.close)


def run_job(
    recipe: Recipe,
    message: Message,
    seconds: float,
    place: Place = "shared",
    abandoned: threading.Event | None = None,
) -> Message:
    """Have a worker answer a request. If it cannot, the reply's `failure` says why."""
    for _ in range(2):  # a death need not be the model's doing, so it gets a second try
        try:
            return POOL.run(recipe, message, seconds, place, abandoned)
        except TimeoutError:
            return {
                "failure": f"the model passed its time limit of {seconds:g} s",
                "slow": True,
            }, b""
        except folders.CopyError as error:
            return {"failure": str(error), "uncopied": True}, b""
        except LostError as error:
            death = str(error)
    return {"failure": death}, b""
