"""Two ways to keep simulations that write in one folder apart: taking turns, and copies.

Once a simulation is seen to write, its batch runs again and later ones are kept apart. One worker
takes turns, across threads and processes. Several each get a temporary copy, unless the folder is
too large, is written by an absolute path, or a copy gives another result.
"""

import contextlib
import hashlib
import os
import shutil
import stat
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from abm_core.user_models.worker.serving import IN_WORKER
from abm_core.user_models.worker.writes import walk

MOST_BYTES = 100 * 2**20  # in each worker's copy
MOST_FILES = 2000
_TURNS: dict[Path, threading.Lock] = {}


class CopyError(Exception):
    """A folder cannot be copied, and the message says why."""


def home() -> Path:
    """Fitscape's own folder."""
    return Path(os.environ.get("FITSCAPE_HOME") or "~/.fitscape").expanduser().resolve()


def folder_of(path: str) -> Path:
    """Where a model runs. An object has no file, and a cluster's machine need not have it."""
    return Path(path).parent if path and Path(path).parent.is_dir() else Path.cwd().resolve()


def watch_of(folder: Path) -> dict[str, Any]:
    """The arguments of a worker's `Watch`."""
    logs = []
    for stream in (1, 2):
        with contextlib.suppress(OSError):
            if stat.S_ISREG((status := os.fstat(stream)).st_mode):
                logs.append(status.st_ino)
    return {"folder": str(folder), "ours": _ours(folder), "logs": logs}


def _ours(folder: Path) -> list[str]:
    places = (home(), Path(tempfile.gettempdir()).resolve())
    return [str(place) for place in places if folder in place.parents]


@contextlib.contextmanager
def turn(folder: Path, abandoned: threading.Event | None) -> Iterator[None]:
    """Wait until no other thread or process of this machine has its turn in a folder.

    Raises:
        TimeoutError: if the work is abandoned first.
    """
    if IN_WORKER in os.environ:  # the model that called Fitscape may hold the turn
        yield
        return
    with _TURNS.setdefault(folder, threading.Lock()), contextlib.ExitStack() as held:
        while not (abandoned and abandoned.is_set()):
            if _take(folder, held):
                break
            time.sleep(0.02)
        else:
            raise TimeoutError
        yield


def _take(folder: Path, held: contextlib.ExitStack) -> bool:
    """Try for a lock that the system frees if this process dies."""
    name = hashlib.sha256(os.fsencode(folder) + os.fsencode(home())).hexdigest()[:16]
    file = Path(tempfile.gettempdir(), f"fitscape-{name}.lock")
    # Locking the folder itself leaves nothing behind, but Windows and some network drives refuse.
    for path, flags in ((folder, os.O_RDONLY), (file, os.O_RDWR | os.O_CREAT)):
        with contextlib.ExitStack() as opened:
            try:
                descriptor = os.open(path, flags, 0o600)
                opened.callback(os.close, descriptor)
                if not _lock(descriptor, True):
                    return False
            except OSError:
                continue
            opened.callback(_lock, descriptor, False)  # a fork may hold the descriptor too
            held.push(opened.pop_all())
            return True
    return True


def _lock(descriptor: int, taking: bool) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK if taking else msvcrt.LK_UNLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, (fcntl.LOCK_EX | fcntl.LOCK_NB) if taking else fcntl.LOCK_UN)
    except (BlockingIOError, PermissionError):
        return False
    return True


class Copy:
    """A worker's private copy of a folder. It holds no links, so no write reaches the original."""

    def __init__(self, original: Path, scratch: str) -> None:
        self.original = original
        self.folder = Path(scratch).resolve() / "copy" / (original.name or "folder")
        self._stamps: dict[str, tuple[int, int]] = {}

    def refresh(self) -> None:
        """Bring over what has changed in the original, such as data that the user has edited."""
        entries, size = {}, 0
        for name, status in walk(str(self.original), _ours(self.original)):
            entries[name] = status
            size += status.st_size
            if len(entries) > MOST_FILES or size > MOST_BYTES:
                raise CopyError(
                    f"its folder holds over {MOST_FILES:,} files or {MOST_BYTES >> 20} MB"
                )
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            for name in self._stamps.keys() - entries.keys():
                del self._stamps[name]
                (self.folder / name).unlink(missing_ok=True)
            for name, status in entries.items():
                stamp = (status.st_mtime_ns, status.st_size)
                if stat.S_ISDIR(status.st_mode):
                    (self.folder / name).mkdir(exist_ok=True)
                elif stat.S_ISREG(status.st_mode) and self._stamps.get(name) != stamp:
                    (self.folder / name).unlink(missing_ok=True)
                    shutil.copy2(self.original / name, self.folder / name)
                    self._stamps[name] = stamp
        except OSError as error:
            raise CopyError(f"its folder cannot be copied ({error.strerror})") from None

    def moved(self, plain: Mapping[str, Any]) -> dict[str, Any]:
        """Return a recipe whose paths, and so the model's `__file__`, lead into the copy."""
        moved = {**plain, "folder": str(self.folder), "path": self._path(plain["path"])}
        if "sources" in plain:
            sources = plain["sources"]
            moved["path"] = self._path(plain["path"], absent_too=True)
            moved["sources"] = sources | {self._path(f, True): text for f, text in sources.items()}
        if "search" in plain:
            moved["search"] = [self._path(each) for each in plain["search"]]
        if "command" in plain:
            moved["command"] = [self._path(plain["command"][0]), *plain["command"][1:]]
        return moved

    def _path(self, path: str, absent_too: bool = False) -> str:
        if not Path(path).is_relative_to(self.original):
            return path
        inside = self.folder / Path(path).relative_to(self.original)
        return str(inside) if absent_too or inside.exists() else path
