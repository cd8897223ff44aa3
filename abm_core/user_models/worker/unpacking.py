"""Rebuilds a model object from what Fitscape's own process packed and sent down the pipe."""

import importlib
import pickle
import sys
from collections.abc import Callable, Mapping
from functools import lru_cache
from io import BytesIO
from types import ModuleType, SimpleNamespace
from typing import Any

_MODULES: dict[str, ModuleType] = {}


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, name: str) -> Any:
        return globals()[name]


def unpacked(packet: bytes, search: list[str]) -> SimpleNamespace:
    """Return the object. `search` is the sender's `sys.path`."""
    sys.path[:] = search
    return SimpleNamespace(**_Unpickler(BytesIO(packet)).load()[1])


def namespace(about: Mapping[str, Any]) -> dict[str, Any]:
    """The globals of one of the user's modules. They fill as its functions arrive."""
    name = about["__name__"]
    if name not in _MODULES:
        _MODULES[name] = ModuleType(name)
        vars(_MODULES[name]).update(about)
    if name == "__main__":  # where a process pool of the model's looks for its functions
        sys.modules[name] = _MODULES[name]
    return vars(_MODULES[name])


def module(about: Mapping[str, Any]) -> ModuleType:
    """One of the user's modules that is sent whole, and so can answer to `import`."""
    namespace(about)
    sys.modules[about["__name__"]] = made = _MODULES[about["__name__"]]
    return made


def imported(module_name: str, name: str) -> Any:
    """This process's own copy of something that a library holds."""
    return getattr(importlib.import_module(module_name), name)


def cached(function: Callable[..., Any], settings: Mapping[str, Any]) -> Any:
    """A function under `lru_cache`, which starts empty."""
    return lru_cache(**settings)(function)
