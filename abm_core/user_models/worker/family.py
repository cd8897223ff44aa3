"""Starts a process apart from the terminal, and ends it with all that it started."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

_ENDING_SECONDS = 2.0


def start(role: str, argument: str, **options: Any) -> subprocess.Popen[bytes]:
    """Start a "worker" or a "guard", out of the reach of Ctrl-C, which is Fitscape's to handle."""
    if sys.platform == "win32":
        # A guard needs a console of its own, to outlive the closing of Fitscape's.
        alone = subprocess.CREATE_NO_WINDOW if role == "guard" else 0
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP | alone
    else:
        options["start_new_session"] = True
    command = [sys.executable, "-P", str(Path(__file__).with_name("__main__.py")), role, argument]
    return subprocess.Popen(command, stdin=subprocess.PIPE, **options)


def is_alive(process: psutil.Process) -> bool:
    """False too for one whose number has passed to another."""
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False


def end(head: psutil.Process) -> None:
    """End a process and its descendants, and wait until their files are free.

    A process that names itself ends its descendants only.
    """
    itself = head.pid == os.getpid()
    members: set[psutil.Process] = set()
    # Each is halted before its children are listed, or it could start one more unseen.
    found = _below({head}) if itself else {head, *_orphans(head)}
    while found:
        for each in found:
            with suppress(psutil.Error):
                each.suspend()
        members |= found
        found = _below(found) - members
    for each in members:
        with suppress(psutil.Error):
            each.kill()
    if sys.platform != "win32" and not itself:
        # Unix forgets whose child an orphan was, but keeps it in the group that `start` made.
        with suppress(OSError, AttributeError):
            if head.is_running() or not psutil.pid_exists(head.pid):
                os.killpg(head.pid, signal.SIGKILL)
    deadline = time.monotonic() + _ENDING_SECONDS
    while any(map(is_alive, members)) and time.monotonic() < deadline:
        time.sleep(0.002)


def _below(parents: set[psutil.Process]) -> set[psutil.Process]:
    found: set[psutil.Process] = set()
    for each in parents:
        if each not in found:
            with suppress(psutil.Error):
                found.update(each.children(recursive=True))
    return found


def _orphans(head: psutil.Process) -> list[psutil.Process]:
    """The children of a process that has died, which Windows still lists under its number."""
    if sys.platform != "win32" or psutil.pid_exists(head.pid):
        return []
    return [
        each
        for each in psutil.process_iter(["ppid", "create_time"], ad_value=0)
        if each.info["ppid"] == head.pid and each.info["create_time"] >= head.create_time()
    ]
