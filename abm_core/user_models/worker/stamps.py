"""Stamps: short texts that change when something that a model depends on does.

A thing is named `KIND:PLACE`. A worker stamps it as the model reaches for it, and Fitscape later.
"""

import hashlib
import os
import shutil
import stat
import time
from functools import lru_cache
from pathlib import Path

FILE = "file"  # by its content
NEARBY = "nearby"  # a file that may be read unseen, by its size and times
INSTALLED = "installed"  # a library's file, by its size and time
FOLDER = "folder"  # by the names in it
PROGRAM = "program"  # by where the PATH leads
VARIABLE = "variable"  # of the environment

ABSENT = "absent"
_MOST_DIGESTED = 32 * 2**20  # bytes; a larger file goes by its size and times
_TICK_SECONDS = 3.0  # a disk's clock may be too coarse to show a second edit within this


def stamp(name: str) -> str:
    """Stamp a thing as it is now."""
    kind, _, place = name.partition(":")
    try:
        if kind == VARIABLE:
            return digest(os.environ.get(place))  # which may be a secret
        if kind == FOLDER:
            return digest(sorted(set(os.listdir(place)) - {"__pycache__"}))  # noqa: PTH208
        if kind == PROGRAM:
            found = shutil.which(place)
            return f"{found} {stamp(f'{NEARBY}:{found}')}" if found else ABSENT
        status = os.stat(place)  # noqa: PTH116
        if not stat.S_ISREG(status.st_mode):
            return "not a file"
        written = f"{status.st_size} {status.st_mtime_ns}"
        if kind == INSTALLED:  # an installer that links to its own store moves the other time
            return written
        written += f" {status.st_ctime_ns}"
        if kind == NEARBY or status.st_size > _MOST_DIGESTED:
            return written
        settled = time.time() - max(status.st_mtime, status.st_ctime) > _TICK_SECONDS
        return _content(place, written) if settled else _content.__wrapped__(place, written)
    except (OSError, ValueError):
        return ABSENT


def digest(value: object) -> str:
    """Stamp some plain data."""
    return hashlib.sha256(ascii(value).encode()).hexdigest()


@lru_cache(maxsize=8192)
def _content(place: str, written: str) -> str:
    with Path(place).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
