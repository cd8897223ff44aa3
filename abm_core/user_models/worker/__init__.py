"""The process in which a user's model runs.

It is started as a script and imports nothing of Fitscape, so that it starts quickly. A message is
a line of JSON, then `size` bytes of float64. The first request is a recipe; the rest are jobs.
"""

import contextlib
import csv
import importlib.machinery
import importlib.util
import inspect
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import IO, Any

Simulator = Callable[[Any, int, int], Any]
PLACEHOLDER = re.compile(r"\{([^\W\d][\w.-]*)(?::(\.\d{1,2}[efg]))?\}")
_MODULE = "fitscape_model"
_MOST_OUTPUT = 2**29  # bytes from one run of a program


class ModelError(Exception):
    """A fault that is already worded for the user."""


def send(stream: IO[bytes], message: Mapping[str, Any], payload: bytes = b"") -> None:
    """Write one message."""
    stream.write(json.dumps({**message, "size": len(payload)}).encode() + b"\n" + payload)
    stream.flush()


def receive(stream: IO[bytes]) -> tuple[dict[str, Any], bytes]:
    """Read one message. Raises ValueError if the stream ends first."""
    message = json.loads(stream.readline())
    payload = stream.read(message["size"])
    if len(payload) != message["size"]:
        raise ValueError("The message was cut short.")
    return message, payload


def attempt(simulate: Simulator, theta: Sequence[float], length: int, seed: int) -> Any:
    """Return a series of shape (length, outputs), or the reason why there is none."""
    import numpy as np

    try:
        result = simulate(np.array(theta, dtype=float), length, seed)
    except (Exception, SystemExit) as error:
        return explain(error)
    try:
        if result is None or np.iscomplexobj(result):
            raise TypeError
        series: Any = np.ma.filled(np.ma.array(result, dtype=float, copy=True), np.nan)
    except (TypeError, ValueError, OverflowError):
        return f"the model returned a {type(result).__name__} that is not an array of real numbers"
    if series.ndim not in (1, 2) or len(series) != length or not series.size:
        return f"the model returned shape {series.shape}, not ({length},) or ({length}, outputs)"
    return np.asarray(series).reshape(length, -1)


def explain(error: BaseException) -> str:
    """Word an exception on one line, with the place in the user's code."""
    text = " ".join(str(error).split())[:300]
    if isinstance(error, ModelError):
        return text
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if _is_local(frame.filename)]
    place = f" in {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
    return f"{type(error).__name__}{place}: {text}".removesuffix(": ")


def simulator_of(holder: Any) -> Simulator:
    """Find `simulate`, `model`, or the only function with black-it's signature."""
    for name in ("simulate", "model"):
        if callable(function := getattr(holder, name, None)):
            return function
    found = {
        each
        for each in getattr(holder, "__dict__", {}).values()
        if inspect.isfunction(plain := getattr(each, "py_func", each))
        and list(inspect.signature(plain).parameters) == ["theta", "N", "seed"]
    }
    if len(found) != 1:
        raise ModelError("it must define a function simulate(theta, length, seed)")
    return found.pop()


def declared_by(holder: Any) -> dict[str, Any]:
    """Return what a module or an object says of itself, as plain data."""
    names = ("PARAMETERS", "OUTPUTS", "TIME_LIMIT", "TITLE")
    declared = {name.lower(): getattr(holder, name, None) for name in names}
    if inspect.ismodule(holder):
        declared["summary"] = (holder.__doc__ or "").strip().split("\n\n")[0]
    return json.loads(
        json.dumps(declared, default=lambda x: x.tolist() if hasattr(x, "tolist") else repr(x))
    )


def _is_local(path: str) -> bool:
    """Whether a file is the user's own, rather than Python's, a library's or Fitscape's."""
    parts = Path(path).parts
    return (
        Path(path).is_absolute()
        and not {"site-packages", "dist-packages"} & set(parts)
        and not Path(path).is_relative_to(Path(os.__file__).parent)
        and not Path(path).is_relative_to(Path(__file__).parents[2])
    )


class _Snapshot:
    """Imports local modules from the text that was fingerprinted, never from a .pyc file."""

    def __init__(self, sources: Mapping[str, str]) -> None:
        self.sources = dict(sources)

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        for folder in sys.path if path is None else path:
            stem = Path(folder, name.rpartition(".")[2]).resolve()
            for file in (f"{stem / '__init__.py'}", f"{stem}.py"):
                if file in self.sources:
                    return self.spec(name, file)
        found = importlib.machinery.PathFinder.find_spec(name, path)
        if found and found.origin and found.origin.endswith(".py") and _is_local(found.origin):
            origin = Path(found.origin).resolve()
            self.sources.setdefault(str(origin), origin.read_bytes().decode("latin-1"))
            return self.spec(name, str(origin))
        return found

    def spec(self, name: str, file: str) -> Any:
        source = self.sources[file].encode("latin-1")

        class Loader(importlib.machinery.SourceFileLoader):
            def get_code(self, fullname: str) -> Any:
                return compile(source, file, "exec", dont_inherit=True)

        return importlib.util.spec_from_file_location(name, file, loader=Loader(name, file))


def _load(recipe: Mapping[str, Any]) -> tuple[Simulator, dict[str, Any]]:
    folder = Path(recipe["path"]).parent
    with contextlib.suppress(OSError):  # a cluster's machine need not have it
        os.chdir(folder)
    if "command" in recipe:
        return partial(_run_program, recipe), {}
    import numpy  # noqa: F401  (before the user's folder can shadow what it needs)

    snapshot = _Snapshot(recipe["sources"])
    sys.argv = [recipe["path"]]
    sys.path[:] = [str(folder), *recipe.get("search", sys.path)]
    sys.meta_path.insert(sys.meta_path.index(importlib.machinery.PathFinder), snapshot)
    spec = snapshot.spec(_MODULE, recipe["path"])
    module = sys.modules[_MODULE] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    if "measures" in recipe:
        if not callable(function := getattr(module, "moments", None)):
            raise ModelError("it must define a function moments(series)")
        return function, {"sources": snapshot.sources}
    return simulator_of(module), {"declared": declared_by(module), "sources": snapshot.sources}


def _run_program(recipe: Mapping[str, Any], theta: Any, length: int, seed: int) -> Any:
    output, errors = Path(recipe["scratch"], "output"), Path(recipe["scratch"], "errors")
    output.unlink(missing_ok=True)
    values = dict(zip(recipe["names"], theta.tolist(), strict=True))
    values |= {"length": length, "seed": seed, "output": output, "python": sys.executable}

    def filled(match: re.Match[str]) -> str:
        return format(values[match[1]], match[2] or "")

    command = [PLACEHOLDER.sub(filled, word) for word in recipe["command"]]
    to_file = any("{output}" in word for word in recipe["command"])
    with errors.open("wb") as log:
        printed = subprocess.DEVNULL if to_file else subprocess.PIPE
        with subprocess.Popen(command, stdout=printed, stderr=log) as program:
            content = program.stdout.read(_MOST_OUTPUT) if program.stdout else b""
    if program.returncode and len(content) < _MOST_OUTPUT:
        with errors.open("rb") as said:
            said.seek(max(0, errors.stat().st_size - 200))
            last = said.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise ModelError(f"the program {ending(program.returncode)}: {last}".removesuffix(": "))
    if to_file:
        if not output.exists():
            raise ModelError("the program wrote no output file")
        with output.open("rb") as written:
            content = written.read(_MOST_OUTPUT)
    if len(content) >= _MOST_OUTPUT:
        raise ModelError(f"the program wrote over {_MOST_OUTPUT >> 20} MB")
    return _table(content.decode("utf-8-sig", errors="replace"), **recipe["output"])


def _table(text: str, skip: int, header: bool, separator: str, columns: list[Any]) -> Any:
    lines = [line.strip() for line in text.splitlines()[skip:]]
    lines = [line for line in lines if line and not line.startswith("#")]
    if len(lines) <= header:
        raise ModelError("the program wrote no numbers")
    separator = separator or ("," if "," in lines[0] else " ")
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    names = [name.strip() for name in rows.pop(0)] if header else []
    for column in columns:
        if isinstance(column, str) and column not in names:
            raise ModelError(f"the program's header has no column {column!r}")
    places = [names.index(each) if isinstance(each, str) else each - 1 for each in columns]
    table = []
    for row in rows:
        try:
            if len(row) != len(names or rows[0]):
                raise ValueError
            table.append([float(row[place]) for place in places or range(len(row))])
        except (ValueError, IndexError):
            line = separator.join(row)[:60]
            raise ModelError(f"the program wrote {line!r} where a row of numbers was due") from None
    return table


def ending(code: int) -> str:
    """Word a process's return code."""
    if code >= 0:
        return f"exited with code {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"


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


def _guard(parent: int, replies: IO[bytes]) -> None:
    """Fork, and return in the child. This process ends the group when either side dies.

    A thread could not do it, as a model stuck in compiled code holds the GIL.
    """
    if not hasattr(os, "fork") or (child := os.fork()) == 0:
        return

    def watch_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os.killpg(0, signal.SIGKILL)

    try:
        threading.Thread(target=watch_parent, daemon=True).start()
        send(replies, {"died": ending(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))})
    finally:
        os.killpg(0, signal.SIGKILL)


def serve(parent: int, reads: int, writes: int, simulate: Simulator | None = None) -> None:
    """Answer requests until the parent goes. This process must lead its own group."""
    requests, replies = os.fdopen(reads, "rb"), os.fdopen(writes, "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(2 if os.environ.get("FITSCAPE_MODEL_OUTPUT") else nothing, 1)
    os.dup2(1, 2)
    _guard(parent, replies)
    sys.stdout = sys.stderr = os.fdopen(1, "w", buffering=1, errors="replace", closefd=False)
    recipe = receive(requests)[0]
    try:
        simulate, description = _load(recipe) if simulate is None else (simulate, {})
    except (Exception, SystemExit) as error:
        send(replies, {"failure": explain(error)})
        return
    if "numba" in sys.modules:
        _report_compiling(replies)
    send(replies, description)
    while True:
        request, payload = receive(requests)
        if "columns" in request:
            import numpy as np

            from .measuring import measure

            series = np.frombuffer(payload).reshape(request["shape"])
            send(replies, {"rows": measure(simulate, series, request["columns"])})
            continue
        result = attempt(simulate, *request["job"])
        if isinstance(result, str):
            send(replies, {"failure": result})
        else:
            send(replies, {}, result.tobytes())
