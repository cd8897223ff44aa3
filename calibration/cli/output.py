"""Printing results."""

import json
import math
import sys
from typing import Any

import numpy as np

from calibration.runs.study import Study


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
