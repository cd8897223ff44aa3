"""Notices when a simulation writes in its folder.

Python's audit events tell exactly what Python code writes, at almost no cost. What a program or
compiled code writes shows only in a listing of the folder, before and after.
"""

import contextlib
import os
import sys
from collections import deque
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from .reach import EVENTS, Reach

SCRATCH = "fitscape-scratch-"  # how the name of a worker's temporary folder begins
_SKIPPED = {".git", ".hg", ".ipynb_checkpoints", ".mypy_cache", ".pytest_cache", ".ruff_cache"}
_SKIPPED |= {"__pycache__", "node_modules"}
_WRITING = os.O_WRONLY | os.O_RDWR
_CHANGES = {"os.remove": 1, "os.rename": 2, "os.truncate": 1, "shutil.rmtree": 1}  # and their paths
_LAUNCHES = {"subprocess.Popen", "os.system", "os.posix_spawn", "os.spawn", "os.fork"}
_LAUNCHES |= {"_winapi.CreateProcess", "os.startfile", "sqlite3.connect"}
_USUAL_ENTRIES = 500
_MOST_ENTRIES = 5000

_Listing = dict[str, tuple[Any, ...]]


def walk(folder: str, ours: Collection[str]) -> Iterator[tuple[str, os.stat_result]]:
    """List a folder by relative path, the top first, without tools' folders or any of `ours`."""
    waiting = deque([""])
    while waiting:
        inside = waiting.popleft()
        with contextlib.suppress(OSError), os.scandir(Path(folder, inside)) as entries:
            for entry in entries:
                if entry.name in _SKIPPED or entry.name.startswith(SCRATCH) or entry.path in ours:
                    continue
                name = f"{inside}{entry.name}"
                with contextlib.suppress(OSError):
                    if entry.is_dir():
                        if Path(entry, "pyvenv.cfg").exists():
                            continue
                        waiting.append(name + os.sep)
                    yield name, entry.stat()


class Watch:
    """Watches `folder`, but for `ours`: what Fitscape itself writes there.

    Args:
        ours: paths.
        logs: the numbers (inodes) of the files that Fitscape's own output goes to.
        reach: is passed the events that it needs, as each further hook would slow the model.
    """

    def __init__(self, folder: str, ours: list[str], logs: list[int], reach: Reach) -> None:
        self._reach = reach
        self._folder, self._ours, self._logs = folder, ours, logs
        self._wrote = ""  # what importing the model writes counts for its first simulation
        self._launches = self._simulating = False
        self._before: _Listing | None = None
        self._most = _USUAL_ENTRIES
        sys.addaudithook(self._hear)

    def start(self, thorough: bool) -> None:
        """Begin a simulation. If `thorough`, list the folder whatever the model does."""
        self._most = _MOST_ENTRIES if thorough else _USUAL_ENTRIES
        # A program that was launched earlier may still be at work.
        self._before = self._listing() if thorough or self._launches else None
        self._simulating = True

    def finish(self) -> str:
        """Name something that was written since `start`; "" if nothing was."""
        self._simulating = False
        wrote, self._wrote = self._wrote, ""
        if wrote or (before := self._before) is None:
            return wrote
        after = self._listing()
        changed = [name for name in after | before if after.get(name) != before.get(name)]
        for name in changed:
            if not name.endswith(os.sep):
                return name
        # A file that came and went leaves only its folder's time. A new __pycache__ adds a name.
        passing = any(n in before and n in after and before[n][1:] == after[n][1:] for n in changed)
        return "a temporary file" if passing else ""

    def _listing(self) -> _Listing:
        with self._reach.deaf():
            return self._list()

    def _list(self) -> _Listing:
        listing: _Listing = {}
        folders = [""]
        for name, status in walk(self._folder, self._ours):
            if len(listing) + len(folders) > self._most:
                break
            if Path(self._folder, name).is_dir():
                folders.append(name)
            elif not status.st_ino or status.st_ino not in self._logs:
                listing[name] = (status.st_mtime_ns, status.st_size)
        for name in folders:
            with contextlib.suppress(OSError):
                path = Path(self._folder, name)
                listing[name + os.sep] = (path.stat().st_mtime_ns, len(os.listdir(path)))  # noqa: PTH208
        return listing

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event in EVENTS:
            self._reach.hear(event, arguments)
        if event == "open":
            if arguments[2] & _WRITING:
                self._note(arguments[0])
        elif event in _CHANGES:
            # A name that is relative to an open folder cannot be placed.
            if event != "os.remove" or arguments[1] in (None, -1):
                for path in arguments[: _CHANGES[event]]:
                    self._note(path)
        elif event in _LAUNCHES and not self._launches:
            self._launches = True
            if self._simulating and self._before is None:
                self._before = self._listing()

    def _note(self, given: Any) -> None:
        # An error here would be raised in the model's own code.
        with contextlib.suppress(OSError, TypeError, ValueError):
            path = Path(os.fsdecode(given))
            path = path.parent.resolve() / path.name
            inside = path.relative_to(self._folder)
            if not (_SKIPPED & set(inside.parts) or any(map(path.is_relative_to, self._ours))):
                self._wrote = self._wrote or str(inside)
