"""A worker's life. The first request is a recipe, and the rest ask things of its model."""

import contextlib
import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Mapping
from functools import partial
from typing import IO, Any

from .faults import ModelError, ending, explain
from .messages import receive, send
from .programs import run_program
from .snapshot import imported
from .subject import LoadedCode, measurer_of, subject_of
from .writes import Watch

IN_WORKER = "FITSCAPE_IN_WORKER"  # set for a model that itself uses Fitscape


def serve(
    parent: int, reads: int, writes: int, scratch: str, live: LoadedCode | None = None
) -> None:
    """Answer requests until the parent goes. This process must lead its own group."""
    requests, replies = os.fdopen(reads, "rb"), os.fdopen(writes, "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2 if os.environ.get("FITSCAPE_MODEL_OUTPUT") else nothing, 1)
    os.dup2(1, 2)
    _guard(parent, replies, scratch)
    sys.stdout = sys.stderr = os.fdopen(1, "w", buffering=1, errors="replace", closefd=False)
    os.environ[IN_WORKER] = "1"
    recipe = receive(requests)[0]
    with contextlib.suppress(OSError):
        os.chdir(recipe["folder"])
        os.environ["PWD"] = recipe["folder"]
    watch = Watch(**recipe["watch"])
    try:
        subject, sources = _load(recipe, scratch) if live is None else (live, {})
    except (Exception, SystemExit) as error:
        send(replies, {"failure": explain(error), "worded": isinstance(error, ModelError)})
        return
    if "numba" in sys.modules:
        _report_compiling(replies)
    send(replies, {"declared": subject.declared | subject.further, "sources": sources})
    while True:
        request, payload = receive(requests)
        if "simulate" in request:
            watch.start(thorough=request.get("thorough", False))
        reply, payload = subject.answer(request, payload)
        if "simulate" in request:
            reply["wrote"] = watch.finish()
        send(replies, reply, payload)


def _load(recipe: Mapping[str, Any], scratch: str) -> tuple[LoadedCode, dict[str, str]]:
    if "command" in recipe:
        return LoadedCode(partial(run_program, recipe, scratch)), {}
    module, sources = imported(recipe)
    return measurer_of(module) if recipe.get("measures") else subject_of(module), sources


def _report_compiling(replies: IO[bytes]) -> None:
    """Let the parent stop the clock while numba compiles."""
    from numba.core import event

    class Listener(event.Listener):
        depth = 0

        def on_start(self, _: Any) -> None:
            self.depth += 1
            if self.depth == 1:
                send(replies, {"compiling": True})

        def on_end(self, _: Any) -> None:
            self.depth -= 1
            if self.depth == 0:
                send(replies, {"compiling": False})

    event.register("numba:compiler_lock", Listener())


def _guard(parent: int, replies: IO[bytes], scratch: str) -> None:
    """Fork, and return in the child. This process ends the group when either side dies.

    A thread could not do it, as a model stuck in compiled code holds the GIL.
    """
    if not hasattr(os, "fork") or (child := os.fork()) == 0:
        return

    def end() -> None:
        if scratch:  # a parent that was killed cannot clear it
            shutil.rmtree(scratch, ignore_errors=True)
        os.killpg(0, signal.SIGKILL)

    def watch_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        end()

    try:
        threading.Thread(target=watch_parent, daemon=True).start()
        send(replies, {"died": ending(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))})
    finally:
        end()
