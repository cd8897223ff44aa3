"""Slow imports, put off until they are needed."""

import importlib
import threading
from typing import Any

_LOCK = threading.RLock()


def load(module: str) -> Any:
    """Import under one lock: two threads importing at once can meet a half-made module."""
    with _LOCK:
        return importlib.import_module(module)
