"""A user's own moments, known by a token. Only code can add one: a token never loads anything."""

import contextlib
import importlib
import os
import re
import sys
import threading
from collections.abc import Callable, Mapping
from functools import partial, reduce
from pathlib import Path
from typing import Any, NamedTuple

from abm_core.arrays import Floats
from abm_core.errors import InputError, quoted
from abm_core.own_moments import OwnMoments
from abm_core.user_models.batched_moments import BatchedMoments
from abm_core.user_models.fingerprints import code_fingerprint, is_library
from abm_core.user_models.processes import Recipe
from abm_core.user_models.python_file import is_edited, load_file
from abm_core.user_models.runner import Runner
from abm_core.user_models.worker.measuring import Measured, measure


class _Entry(NamedTuple):
    moments: OwnMoments
    description: dict[str, str]


_ENTRIES: dict[str, _Entry] = {}
_FILES: dict[Path, tuple[Recipe, str]] = {}  # the latest version of each, and its token
_LOCK = threading.RLock()


def register(function_or_path: Callable[..., Any] | str | os.PathLike[str]) -> str:
    """Make a function, or a .py file that defines `moments(series)`, known to this process.

    A file is run, so never pass text from a browser.

    Returns:
        A token, `NAME@HEX8`, which changes whenever the code does.
    """
    if isinstance(function_or_path, str | os.PathLike):
        return _register_file(Path(function_or_path))
    if not callable(function_or_path):
        raise InputError(
            f"Give your own moments as a function or a .py file, not {quoted(function_or_path)}."
        )
    return _register_function(function_or_path)


def is_loaded(token: str) -> bool:
    """Whether this process has registered it."""
    return token in _ENTRIES


def lookup(token: str) -> OwnMoments:
    """Return the moments that this process registered under a token."""
    return _entry(token).moments


def describe(token: str) -> dict[str, str]:
    """Return what a saved run needs for `reload`.

    `source` is the file to run again, if there is one. `module` and `function` say where a
    top-level function is imported from, and are empty for any other.
    """
    return dict(_entry(token).description)


def reload(token: str, description: Mapping[str, Any]) -> bool:
    """Run a described file or module again, and say whether the same token came back."""
    if is_loaded(token):
        return True
    source, module, name = (str(description.get(k) or "") for k in ("source", "module", "function"))
    # The user's module may raise anything, and then it is just not the same.
    with contextlib.suppress(Exception, SystemExit):
        if module:
            register(reduce(getattr, name.split("."), _imported(module, source)))
        elif source:
            register(source)
    return is_loaded(token)


def _entry(token: str) -> _Entry:
    if token not in _ENTRIES:
        raise InputError(
            f"The moments {quoted(token)} are someone's own code, which is not loaded here: give "
            "the same file with --moments FILE.py, or the same function to MSM(moments=...)."
        )
    return _ENTRIES[token]


def _add(
    name: str,
    fingerprint: str,
    work: Callable[[Floats, tuple[str, ...]], list[Measured]],
    origin: Mapping[str, str],
) -> str:
    name = re.sub(r"[^\w.-]+", "_", name.strip("<>")) or "moments"
    token = f"{name}@{fingerprint[:8]}"
    description = {"source": "", "module": "", "function": "", **origin, "fingerprint": fingerprint}
    _ENTRIES[token] = _Entry(BatchedMoments(name, work), description)
    return token


def _register_function(function: Callable[..., Any]) -> str:
    named = function.func if isinstance(function, partial) else function
    name = str(getattr(named, "__name__", type(named).__name__))
    return _add(name, code_fingerprint(function), partial(measure, function), _origin(function))


def _origin(function: Callable[..., Any]) -> dict[str, str]:
    """Where a function can be imported from. A script has no such place: it would run again."""
    module = getattr(function, "__module__", None) or ""
    name = getattr(function, "__qualname__", "")
    found: Any = sys.modules.get(module)
    file = getattr(found, "__file__", None)
    for part in name.split("."):
        found = getattr(found, part, None)
    if found is not function or _is_script(module) or not (file or is_library(module)):
        return {}
    source = str(Path(file).absolute()) if file and not is_library(module) else ""
    return {"source": source, "module": module, "function": name}


def _is_script(module: str) -> bool:
    return module.rpartition(".")[2] in ("__main__", "__mp_main__")


def _imported(module: str, source: str) -> Any:
    if _is_script(module):
        raise ImportError(module)
    if not source:
        return importlib.import_module(module)
    file = Path(source)
    root = str(file.parents[module.count(".") + (file.stem == "__init__")])
    with _LOCK:
        sys.path.insert(0, root)
        try:
            importlib.invalidate_caches()
            return importlib.import_module(module)
        finally:
            sys.path.remove(root)


def _register_file(given: Path) -> str:
    if given.suffix.lower() != ".py":
        raise InputError(f"The moments file {quoted(given.name)} must end in .py.")
    try:
        path = given.expanduser().resolve()
        with _LOCK:
            if path not in _FILES or is_edited(_FILES[path][0]):
                recipe = load_file(path, measures=True)[0]
                work, origin = Runner(recipe).measure, {"source": str(path)}
                _FILES[path] = recipe, _add(path.stem, recipe.fingerprint, work, origin)
            return _FILES[path][1]
    except OSError as error:
        raise InputError(
            f"Cannot read the moments file {quoted(given)} ({error.strerror})."
        ) from None
