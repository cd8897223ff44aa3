"""Printing results."""

import errno
import io
import json
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

from abm_core.errors import InputError, quoted

if TYPE_CHECKING:
    from calibration.study.base import Study


@contextmanager
def standard_streams() -> Iterator[None]:
    """Write UTF-8 to files and pipes, and raise BrokenPipeError for a closed one, on any system."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A terminal shows only its own encoding.
            encoding = stream.encoding if stream.isatty() else "utf-8"
            errors = "backslashreplace" if stream.errors == "strict" else stream.errors
            stream.reconfigure(encoding=encoding, errors=errors)
    with redirect_stdout(_Pipe(sys.stdout)):
        yield


class _Pipe:
    """A stream whose reader may go, which Windows reports as an invalid argument."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        return self._call("write", text)

    def flush(self) -> None:
        self._call("flush")

    def _call(self, method: str, *arguments: str) -> Any:
        try:
            # With no console, as under pythonw, there is no stream.
            return self._stream and getattr(self._stream, method)(*arguments)
        except OSError as error:
            if error.errno == errno.EINVAL:
                raise BrokenPipeError from error
            raise


def print_json(result: Any) -> None:
    """Print strict JSON, with null for what is not a finite number."""
    print(json.dumps(_plain(result), allow_nan=False))


def print_study(study: "Study", *, as_json: bool, more: dict[str, Any] | None = None) -> None:
    """Print a study's result, with `more` keys if it is JSON."""
    if as_json:
        print_json({"id": study.id, "method": study.method.name, **study.result(), **(more or {})})
    else:
        print(f"Run {study.id}: {study.in_words()}")


def note(text: str) -> None:
    """Tell the user something that is not the result."""
    print(text, file=sys.stderr)


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):  # NumPy's
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def writable(name: str) -> Path:
    """Refuse, before any work, a file that cannot be made."""
    if (path := Path(name)).is_dir() or not path.parent.is_dir():
        raise InputError(f"Cannot write {quoted(path)}: name a file in a folder that exists.")
    return path


def write_file(path: Path, text: str) -> None:
    """Write text, making the folder if need be."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {quoted(path)} ({error.strerror}).") from None
