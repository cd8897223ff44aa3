"""Persistent worker processes, each holding one version of one model."""

import atexit
import contextlib
import os
import queue
import secrets
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Literal

import psutil

from abm_core.errors import InputError
from abm_core.user_models import folders
from abm_core.user_models.packing import UnsendableError
from abm_core.user_models.worker import family
from abm_core.user_models.worker.batches import PART_SECONDS, Marker
from abm_core.user_models.worker.faults import ending
from abm_core.user_models.worker.guard import Guard
from abm_core.user_models.worker.messages import Message, receive, send
from abm_core.user_models.worker.subject import LoadedCode
from abm_core.user_models.worker.writes import SCRATCH

# In the model's folder, with others or in turn; or in a copy of it.
Place = Literal["shared", "alone", "copy"]
_START_SECONDS = 300.0  # to import a model's file, or to compile it
_DYING_SECONDS = 5.0
_SPARE = 4  # idle processes kept beyond the most that were ever busy at once
_DEFAULTS = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "PYTHONIOENCODING": "utf-8",  # for a program in Python, whose output is read as that
    "PYTHONHASHSEED": "0",  # or each worker would go through a set of strings in its own order
}


@dataclass(frozen=True, eq=False)
class Recipe:
    """What a process needs to become a model.

    An object has its code `live` in this process, and `pack` copies that for a worker.
    Workers serve one `edition`, as they may hold data that has changed since.
    """

    fingerprint: str
    plain: Mapping[str, Any]
    live: LoadedCode | None = None
    pack: Callable[[], bytes] = bytes
    edition: str = field(default_factory=secrets.token_hex)


class LostError(Exception):
    """A process died, and the message says how. In a batch, it had reached that `number`."""

    number = 0


class OverdueError(TimeoutError):
    """A worker is past its time. In a batch, it has been at that `number` `since` then."""

    def __init__(self, number: int = 0, since: float = 0.0) -> None:
        super().__init__()
        self.number, self.since = number, since


def overdue(seconds: float) -> str:
    """Word a hang."""
    return f"the model passed its time limit of {seconds:g} s"


class Process:
    """A worker, and the processes under it. Each is a new interpreter, on every system."""

    def __init__(self, recipe: Recipe, copied: bool = False) -> None:
        self.recipe = recipe
        self.folder = folders.folder_of(recipe.plain["path"])
        self.owner = os.getpid()
        self._replies: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._closing = threading.Lock()
        cache = _compile_cache(recipe.fingerprint)
        self._scratch = tempfile.mkdtemp(prefix=SCRATCH)
        self.copy = folders.Copy(self.folder, self._scratch) if copied else None
        settings = _DEFAULTS | dict(os.environ) | {"NUMBA_CACHE_DIR": cache or self._scratch}
        self._popen = family.start("worker", self._scratch, stdout=subprocess.PIPE, env=settings)
        self._head = psutil.Process(self._popen.pid)
        self._memory = 0
        _GUARD.watch(self._popen.pid, self._scratch)
        assert self._popen.stdin
        self._requests = self._popen.stdin
        threading.Thread(target=self._listen, args=[self._popen.stdout], daemon=True).start()

    def load(self, abandoned: threading.Event | None = None) -> dict[str, Any]:
        """Load the model, and return what it says of itself."""
        request = {**self.recipe.plain, "folder": str(self.folder)}
        if self.recipe.live is not None:
            request["search"] = search_path()
        request = self.copy.moved(request) if self.copy else request
        request["watch"] = folders.watch_of(self.folder)
        try:
            reply = self.ask(request, _START_SECONDS, abandoned, self.recipe.pack())[0]
        except TimeoutError:
            if abandoned and abandoned.is_set():
                raise
            reply = {"failure": f"importing it took over {_START_SECONDS:g} s"}
        if "failure" in reply:
            self.close()
            if self.recipe.live is not None:
                raise UnsendableError(reply["failure"])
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
        hear: Callable[[Message], None] = lambda _: None,
    ) -> Message:
        """Return the reply, or the last of its parts, each of which it lets `hear`.

        Each part has so many `seconds`. If one does not come, the process is closed.
        """
        try:
            with contextlib.suppress(OSError):  # the listener reports the death
                send(self._requests, request, payload)
            while True:
                reply = self._reply(seconds + PART_SECONDS, abandoned)
                if not reply[0].get("more"):
                    self._weigh()
                reply[0]["memory"] = self._memory
                hear(reply)
                if not reply[0].get("more"):
                    return reply
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """End the process and all that it started."""
        if self.owner != os.getpid() or not self._closing.acquire(blocking=False):
            return
        family.end(self._head)
        _GUARD.release(self._popen.pid)
        self._popen.wait()
        with contextlib.suppress(OSError):
            self._requests.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _reply(self, seconds: float, abandoned: threading.Event | None) -> Message:
        deadline = time.monotonic() + seconds
        while not (abandoned and abandoned.is_set()):
            try:
                reply, payload = self._replies.get(timeout=min(0.1, seconds))
            except queue.Empty:
                # A child of the model's may hold the pipe open after the worker has died.
                if self._popen.poll() is not None and self._replies.empty():
                    raise self._lost() from None
                if time.monotonic() > deadline:
                    raise OverdueError(*Marker.read(self._scratch)) from None
                self._weigh()
                continue
            if "closed" in reply:
                raise self._lost()
            if "compiling" not in reply:
                return reply, payload
            deadline += _START_SECONDS if reply["compiling"] else -_START_SECONDS
            if reply["compiling"]:
                paused = time.monotonic()
            else:
                deadline += time.monotonic() - paused
        raise TimeoutError

    def _lost(self) -> LostError:
        try:
            error = LostError(f"the model's process {ending(self._popen.wait(_DYING_SECONDS))}")
        except subprocess.TimeoutExpired:
            error = LostError("the model's process stopped answering")
        error.number = Marker.read(self._scratch)[0]
        return error

    def _weigh(self) -> None:
        """Note the most memory that it has been seen to hold."""
        with contextlib.suppress(psutil.Error):
            # On Windows a virtual environment's python.exe only starts the real one.
            members = [self._head, *(self._head.children() if sys.platform == "win32" else ())]
            self._memory = max(self._memory, sum(each.memory_info().rss for each in members))

    def _listen(self, replies: IO[bytes]) -> None:
        with replies, contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            while True:
                self._replies.put(receive(replies))
        self._replies.put(({"closed": True}, b""))


def search_path() -> list[str]:
    """Where this process imports from, in a form that holds in any working folder."""
    return [str(Path(folder).absolute()) for folder in sys.path]


def _compile_cache(fingerprint: str) -> str:
    """A folder for one version's kernels, as numba misses an edit to a function in another file.

    It is "" if Fitscape's own folder cannot be written.
    """
    parent = folders.home() / "compiled"
    try:
        parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=parent).close()
    except OSError:
        return ""
    for file in (parent / fingerprint).glob("*/*.nb[ic]"):
        with contextlib.suppress(OSError):
            if not file.read_bytes().endswith(b"."):  # cut short, and numba would raise
                file.unlink()
    return str(parent / fingerprint)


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
        hear: Callable[[Message], None],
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
                reply = process.ask(message[0], seconds, abandoned, message[1], hear)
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
        return each.fingerprint, each.plain["path"], each.edition

    held = process.recipe
    return process.owner == os.getpid() and (
        held is recipe or (recipe.live is None and identity(held) == identity(recipe))
    )


_GUARD = Guard()
POOL = _Pool()
atexit.register(_GUARD.close)
atexit.register(POOL.close)


def run_job(
    recipe: Recipe,
    message: Message,
    seconds: float,
    place: Place = "shared",
    abandoned: threading.Event | None = None,
    hear: Callable[[Message], None] = lambda _: None,
) -> Message:
    """Have a worker answer a request. If it cannot, the reply's `failure` says why.

    Raises:
        UnsendableError: if the model is an object that no worker can be given.
    """
    for _ in range(2):  # a death need not be the model's doing, so it gets a second try
        try:
            return POOL.run(recipe, message, seconds, place, abandoned, hear)
        except TimeoutError:
            return {"failure": overdue(seconds), "slow": True}, b""
        except folders.CopyError as error:
            return {"failure": str(error), "uncopied": True}, b""
        except LostError as error:
            death = str(error)
    return {"failure": death, "lost": True}, b""
