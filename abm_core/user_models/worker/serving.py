"""A worker's life. The first request is a recipe, and the rest ask things of its model."""

import contextlib
import importlib
import os
import sys
import time
from collections.abc import Mapping
from functools import partial
from typing import IO, Any

from .batches import Marker, answer_batch
from .faults import ModelError, explain
from .messages import receive, send
from .programs import run_program
from .reach import Reach
from .snapshot import imported, leave_for_children
from .subject import LoadedCode, measurer_of, subject_of
from .unpacking import unpacked
from .writes import Watch

IN_WORKER = "FITSCAPE_IN_WORKER"  # set for a model that itself uses Fitscape


def serve(scratch: str) -> None:
    """Answer requests on standard input until the parent goes."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2 if os.environ.get("FITSCAPE_MODEL_OUTPUT") else nothing, 1)
    os.dup2(1, 2)
    sys.stdout = sys.stderr = os.fdopen(
        1, "w", buffering=1, encoding="utf-8", errors="replace", closefd=False
    )
    os.environ[IN_WORKER] = "1"
    with contextlib.suppress(ValueError, OSError):  # the parent has gone
        _answer(requests, replies, scratch)
    # Once this process has gone too, nothing could tell whose children these were.
    family = importlib.import_module(".family", __package__)
    family.end(family.psutil.Process())


def _answer(requests: IO[bytes], replies: IO[bytes], scratch: str) -> None:
    recipe, packet = receive(requests)
    with contextlib.suppress(OSError):
        os.chdir(recipe["folder"])
        os.environ["PWD"] = recipe["folder"]
    if "sources" in recipe:
        recipe = leave_for_children(recipe, scratch)
    marker = Marker(scratch)
    ours = [scratch, os.devnull, os.environ.get("NUMBA_CACHE_DIR", scratch)]
    ours += [os.path.realpath(place) for place in ours]
    reach = Reach(recipe["folder"], ours, recipe.get("sources", ()))
    watch = Watch(**recipe["watch"], reach=reach)
    try:
        subject, sources = _load(recipe, packet, scratch)
    except (Exception, SystemExit) as error:
        send(replies, {"failure": explain(error), "worded": isinstance(error, ModelError)})
        return
    if "numba" in sys.modules:
        _report_compiling(replies)
    send(replies, {"declared": subject.declared | subject.further, "sources": sources})

    def reply_with(reply: dict[str, Any], payload: bytes) -> None:
        # The first reply's `started` tells what another worker would cost.
        send(replies, reply | {"news": reach.news(), "started": time.process_time()}, payload)

    while True:
        request, payload = receive(requests)
        if "batch" in request:
            answer_batch(subject, request, watch, marker, reply_with)
            continue
        if "simulate" in request:
            watch.start(thorough=request.get("thorough", False))
        began = time.perf_counter()
        reply, payload = subject.answer(request, payload)
        reply["seconds"] = time.perf_counter() - began
        if "simulate" in request:
            reply["wrote"] = watch.finish()
        reply_with(reply, payload)


def _load(
    recipe: Mapping[str, Any], packet: bytes, scratch: str
) -> tuple[LoadedCode, dict[str, str]]:
    if packet:
        return subject_of(unpacked(packet, recipe["search"])), {}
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
