"""Words what went wrong in a user's code."""

import difflib
import os
import signal
import sys
import traceback
from collections.abc import Iterable
from importlib.machinery import PathFinder
from pathlib import Path


class ModelError(Exception):
    """A fault that is already worded for the user, with its cure."""


class FormError(ModelError):
    """A result of the wrong shape, type or header, which other parameter values seldom mend."""


def explain(error: BaseException) -> str:
    """Word an exception on one line, with the place in the user's code."""
    if isinstance(error, RuntimeError) and isinstance(error.__cause__, StopIteration):
        error = error.__cause__  # which Python renames on its way out of a generator
    text = " ".join(str(error).split())[:300]
    if isinstance(error, ModelError):
        return text
    if hidden := _hiding(error):
        text += f" (the file {hidden} hides the library of that name, so it needs another)"
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if is_local(frame.filename)]
    place = f" in {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
    return f"{type(error).__name__}{place}: {text}".removesuffix(": ")


def _hiding(error: BaseException) -> str:
    """The user's file, such as queue.py or mesa.py, that an import found in place of a library."""
    if not isinstance(error, ImportError) or not error.name:
        return ""
    # For "mesa.examples" the parent is at fault.
    name = error.name.partition(".")[0]
    path = getattr(sys.modules.get(name), "__file__", None) or error.path
    if not path or not is_local(path) or Path(path).stem != name:
        return ""
    elsewhere = [each for each in sys.path if Path(each).resolve() != Path(path).resolve().parent]
    return Path(path).name if PathFinder.find_spec(name, elsewhere) else ""


def ending(code: int) -> str:
    """Word a process's return code."""
    if code >= 0xC0000000:  # how Windows reports a crash
        return f"crashed with code 0x{code:X}"
    if code >= 0:
        return f"exited with code {code}"
    return f"was ended by signal {-code} ({signal.strsignal(-code)})"


def nearest(name: str, known: Iterable[str]) -> str:
    """Suggest the known name that was probably meant, in brackets; or nothing."""
    found = difflib.get_close_matches(name, list(known), n=1, cutoff=0.6)
    return f" (did you mean {found[0]!r}?)" if found else ""


def is_local(path: str) -> bool:
    """Whether a file is the user's own, rather than Python's, a library's or Fitscape's."""
    parts = Path(path).parts
    return (
        Path(path).is_absolute()
        and not {"site-packages", "dist-packages"} & set(parts)
        and not Path(path).is_relative_to(Path(os.__file__).parent)
        and not Path(path).is_relative_to(Path(__file__).parents[2])
    )
