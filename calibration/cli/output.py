"""Printing results."""

import json
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np

from abm_core.errors import InputError, quoted
from calibration.study.base import Study


def print_json(result: Any) -> None:
    """Print strict JSON, with null for what is not a finite number."""
    print(json.dumps(_plain(result), allow_nan=False))


def print_study(study: Study, *, as_json: bool) -> None:
    """Print a study's result."""
    if as_json:
        print_json({"id": study.id, "method": study.method.name, **study.result()})
    else:
        print(f"Run {study.id}: {study.in_words()}")


def note(text: str) -> None:
    """Tell the user something that is not the result."""
    print(text, file=sys.stderr)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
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
