"""Notices what a model reaches for besides its arguments: files, libraries, programs, the network.

That decides whether it may run side by side with itself, and how long its results stay true.
"""

import contextlib
import os
import sys
import threading
from collections.abc import Collection
from pathlib import Path
from types import FrameType
from typing import Any

from .faults import is_local
from .stamps import ABSENT, FILE, FOLDER, INSTALLED, NEARBY, PROGRAM, VARIABLE, stamp

_LISTINGS = {"os.listdir", "os.scandir"}
_COMMANDS = {"subprocess.Popen": 1, "os.system": 0, "os.posix_spawn": 1, "os.spawn": 2}  # and where
_FORKS = {"os.fork", "os.startfile", "_winapi.CreateProcess"}
_OTHERS = {"open", "os.rename", "tempfile.mkdtemp", "ctypes.dlopen", "sqlite3.connect"}
_CALLS = {"socket.connect", "socket.sendto"}
EVENTS = frozenset({*_LISTINGS, *_COMMANDS, *_FORKS, *_OTHERS, *_CALLS})
_RUNTIMES = {"jpype", "jnius", "rpy2", "julia", "juliacall", "matlab", "mpi4py"}
_READERS = {"h5py", "tables", "netCDF4", "polars", "duckdb", "pyarrow.parquet", "pyarrow.feather"}
_READERS |= {"pyarrow.csv", "rasterio", "fiona", "pyogrio", "osgeo", "cv2", "igraph", "pyreadstat"}
_SYSTEM = ("/dev/", "/proc/", "/sys/", "\\\\.\\")
_LAUNCHES = "starts other processes"
_COMPILED = "runs compiled code of its own"


class Reach:
    """Gathers news of a model in `folder`. What lies in `ours`, or is in `sources`, is no news.

    The news holds any of these keys:
        read: a stamp by name, as it was when first reached for.
        written: paths that Python code has written.
        outside: one of those that lies outside the folder, where another simulation may meet it.
        rewritten: one of those that it had read before.
        hidden: what it does that Python cannot see into.
        online: that it uses the network.
        readers: that it uses a library whose compiled code opens files.
    """

    def __init__(self, folder: str, ours: Collection[str], sources: Collection[str]) -> None:
        self._folder, self._sources = folder, set(sources)
        self._private = {os.path.abspath(place) for place in ours}  # noqa: PTH100
        self._read: dict[str, str] = {}
        self._written: set[str] = set()
        self._news: dict[str, Any] = {}
        self._modules: set[str] = set()
        self._module_count = 0
        self._thread = threading.local()
        self._watch_variables()

    def news(self) -> dict[str, Any]:
        """Return what is new since the last call."""
        if len(sys.modules) != self._module_count:
            with self.deaf():
                self._note_modules()
        news, self._news = self._news, {}
        return news

    @contextlib.contextmanager
    def deaf(self) -> Any:
        """Ignore what this thread does meanwhile, which is not the model's doing."""
        before, self._thread.deaf = getattr(self._thread, "deaf", False), True
        try:
            yield
        finally:
            self._thread.deaf = before

    def hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        """Take one of the audit `EVENTS`."""
        if not getattr(self._thread, "deaf", False):
            # An error here would be raised in the model's own code.
            with self.deaf(), contextlib.suppress(OSError, TypeError, ValueError):
                self._hear(event, arguments)

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open":
            self._opened(_absolute(arguments[0]), arguments[2])
        elif event == "os.rename":
            self._opened(_absolute(arguments[1]), os.O_WRONLY)
        elif event == "tempfile.mkdtemp":
            self._private.add(_absolute(arguments[0]))
        elif event in _LISTINGS:
            if not _is_importing(sys._getframe()):
                self._note(FOLDER, _absolute(arguments[0] or "."))
        elif event == "ctypes.dlopen":
            if Path(path := _absolute(arguments[0])).is_file():
                self._note_code(path, compiled=True)
        elif event == "sqlite3.connect":
            if (
                name := os.fsdecode(arguments[0]).removeprefix("file:").split("?")[0]
            ) != ":memory:":
                self._news["hidden"] = "opens a database"
                for ending in ("", "-wal"):
                    self._note(FILE, _absolute(name + ending))
        elif event in _CALLS:
            if isinstance(arguments[1], tuple):
                self._news["online"] = True
            self._news["hidden"] = "talks to another process"
        else:
            self._news["hidden"] = _LAUNCHES
            if event in _COMMANDS:
                self._launched(arguments[_COMMANDS[event]])

    def _opened(self, path: str, flags: int) -> None:
        if self._is_ignored(path):
            return
        if flags & os.O_EXCL and not path.startswith(self._folder + os.sep):
            self._private.add(path)  # as tempfile makes one
            return
        writes = flags & (os.O_WRONLY | os.O_RDWR)
        if not flags & (os.O_WRONLY | os.O_TRUNC):
            self._note(FILE if is_local(path) else INSTALLED, path)
        if writes and path not in self._written:
            self._written.add(path)
            self._news.setdefault("written", []).append(path)
            if self._read.get(f"{FILE}:{path}", ABSENT) != ABSENT:
                self._news["rewritten"] = path
        # Adding to a log harms no other simulation, unless that is read back.
        met = not flags & os.O_APPEND if writes else path in self._written
        if met and not path.startswith(self._folder + os.sep):
            self._news["outside"] = path

    def _launched(self, command: Any) -> None:
        parts = [command] if isinstance(command, str | bytes | os.PathLike) else command
        texts = [os.fsdecode(part) for part in parts]
        words = [word.strip("\"'") for text in texts for word in text.split()]  # a shell's line
        if len(words) > 2 and words[1] == "-c":
            self._note(PROGRAM, words[2])
        for word in {*texts[:1], *words[:1]}:
            if not os.path.dirname(word):  # noqa: PTH120
                self._note(PROGRAM, word)
        for word in {*texts, *words}:
            if os.path.isfile(path := _absolute(word.rpartition("=")[2])):  # noqa: PTH113
                self._note(NEARBY, path)

    def _note_modules(self) -> None:
        modules = dict(sys.modules)
        for name in modules.keys() - self._modules:
            if name in _RUNTIMES:
                self._news["hidden"] = f"runs code through {name}"
            elif name in _READERS:
                self._news["readers"] = True
            elif ".popen_" in name:  # a process pool starts its children with no event
                self._news["hidden"] = _LAUNCHES
            # Not getattr, which would wake a module that loads when it is first touched.
            with contextlib.suppress(AttributeError, KeyError):
                file = object.__getattribute__(modules[name], "__dict__")["__file__"]
                if isinstance(file, str):
                    self._note_code(file, compiled=file.endswith((".so", ".pyd")))
        self._modules, self._module_count = set(modules), len(modules)

    def _note_code(self, path: str, compiled: bool) -> None:
        own = is_local(path) and not path.startswith((sys.base_prefix, sys.prefix))
        own = own or (path.startswith(self._folder + os.sep) and is_local(path))
        if own and compiled:
            self._news["hidden"] = _COMPILED
        self._note(FILE if own else INSTALLED, path)

    def _note(self, kind: str, place: str) -> None:
        if (name := f"{kind}:{place}") in self._read or place in self._written:
            return
        if kind in (PROGRAM, VARIABLE) or not self._is_ignored(place):
            self._read[name] = self._news.setdefault("read", {})[name] = stamp(name)

    def _is_ignored(self, path: str) -> bool:
        if path in self._sources or path.startswith(_SYSTEM) or "__pycache__" in path:
            return True
        while path not in self._private:
            if path == (parent := os.path.dirname(path)):  # noqa: PTH120
                return False
            path = parent
        return True

    def _watch_variables(self) -> None:
        """Python has no event for these. Libraries read dozens, so only the user's code counts."""
        reach, plain = self, type(os.environ)

        class Watched(plain):  # type: ignore[misc, valid-type]
            def __getitem__(self, key: str) -> str:
                if f"{VARIABLE}:{key}" not in reach._read and _is_users(sys._getframe(1)):
                    reach._note(VARIABLE, key)
                return super().__getitem__(key)

        os.environ.__class__ = Watched


def _absolute(path: Any) -> str:
    """Links are left as they are, so that one that is pointed elsewhere shows as a change."""
    return os.path.abspath(os.fsdecode(path))  # noqa: PTH100


def _is_users(frame: FrameType | None) -> bool:
    """Whether the user's code is calling, through `os.getenv` or a mapping's methods at most."""
    while frame and frame.f_globals.get("__name__") in ("os", "collections.abc"):
        frame = frame.f_back
    return frame is not None and is_local(frame.f_code.co_filename)


def _is_importing(frame: FrameType | None) -> bool:
    """Whether Python is looking for a module or a package, and not the user's code for data."""
    while frame and not is_local(frame.f_code.co_filename):
        if "importlib" in frame.f_code.co_filename:
            return True
        frame = frame.f_back
    return False
