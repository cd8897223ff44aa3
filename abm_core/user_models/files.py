"""Model files, loaded once for each version."""

import threading
from collections.abc import Collection
from pathlib import Path

from abm_core.errors import InputError, quoted
from abm_core.user_models.program import Program
from abm_core.user_models.python_file import PythonFile

KINDS: dict[str, type[PythonFile | Program]] = {".py": PythonFile, ".toml": Program}
_LOADED: dict[Path, PythonFile | Program] = {}
_LOCKS: dict[Path, threading.Lock] = {}


def file_model(given: Path, taken: Collection[str]) -> PythonFile | Program:
    """Return a file's model, named after the file: the same object until it or its data change."""
    if given.suffix.lower() not in KINDS:
        raise InputError(f"The model file {quoted(given.name)} must end in .py or .toml.")
    try:
        path = given.expanduser().resolve()
        with _LOCKS.setdefault(path, threading.Lock()):
            if path not in _LOADED or _LOADED[path].edited() or _LOADED[path].outdated():
                name = path.name if path.stem in taken else path.stem
                _LOADED[path] = KINDS[given.suffix.lower()](path, name)
            return _LOADED[path]
    except OSError as error:
        raise InputError(
            f"Cannot read the model file {quoted(given)} ({error.strerror})."
        ) from None
    except InputError as error:
        if (text := str(error)).startswith("The model "):
            raise
        raise InputError(
            f"The model {given.name} cannot be loaded: {text[0].lower()}{text[1:]}"
        ) from None
