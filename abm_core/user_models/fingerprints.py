"""What a user's live function or class is made of, short of the libraries that it calls."""

import contextlib
import inspect
import sys
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

from abm_core.user_models.objects import fingerprint_of

_DEPTH = 24
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


def code_fingerprint(value: Any) -> str:
    """Digest the user's code and the values that it reads. A library's counts by name alone."""
    return fingerprint_of(value, _own_parts, _DEPTH)


def is_library(module: str) -> bool:
    """Whether an imported module is Python's, an installed package's or Fitscape's."""
    package = module.partition(".")[0]
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    return (
        package in ("abm_core", "calibration")
        or package in sys.stdlib_module_names
        or bool(_LIBRARY_FOLDERS & set(Path(file).parts))
    )


def _own_parts(value: Any) -> list[Any]:
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget]
    if inspect.isfunction(compiled := getattr(value, "py_func", None)):
        return [compiled]
    if inspect.isfunction(value):
        return _function_parts(value)
    if inspect.isclass(value):
        if is_library(value.__module__):
            return [value.__qualname__]
        own = {k: v for k, v in vars(value).items() if k[:2] != "__" or inspect.isfunction(v)}
        return [own, *value.__bases__]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    if inspect.isroutine(value) or isinstance(value, np.ufunc):
        return [getattr(value, "__module__", None), getattr(value, "__name__", None)]
    if hasattr(value, "to_numpy"):  # a table, whose attributes hold caches
        return [value.to_numpy(), [list(axis) for axis in getattr(value, "axes", [])]]
    if isinstance(value, np.ndarray):
        return [value.tolist()]
    if not hasattr(value, "__dict__") or is_library(type(value).__module__):
        # A slice, a date or a path says what it is. An address would differ in each process.
        with contextlib.suppress(Exception):
            if " at 0x" not in (text := repr(value)):
                return [text]
    return [getattr(value, "__dict__", None), type(value)]


def _function_parts(function: Any) -> list[Any]:
    cells = []
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):  # not yet assigned
            cells.append(cell.cell_contents)
    if is_library(function.__globals__.get("__name__") or ""):
        return [function.__qualname__, [cell for cell in cells if callable(cell)]]
    names = _names(function.__code__)
    read = [function.__globals__[name] for name in names if name in function.__globals__]
    modules = [each for each in read if inspect.ismodule(each) and not is_library(each.__name__)]
    read += [vars(module)[name] for module in modules for name in names if name in vars(module)]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, cells, read]


def _names(code: CodeType) -> list[str]:
    """The names that code reads, those in its comprehensions and inner functions too."""
    inner = [each for each in code.co_consts if isinstance(each, CodeType)]
    return [*code.co_names, *(name for each in inner for name in _names(each))]
