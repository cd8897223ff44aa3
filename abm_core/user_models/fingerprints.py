"""Digests of live code and values, which are the same in every process."""

import contextlib
import hashlib
import inspect
import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any

import numpy as np

_DEPTH = 8
_CODE_DEPTH = 24
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}


def fingerprint_of(value: Any, parts: Callable[[Any], list[Any]], depth: int = _DEPTH) -> str:
    """Digest live code and values. `parts` gives what a function, class or object is made of."""
    return hashlib.sha256(ascii(_traits(value, depth, set(), parts)).encode()).hexdigest()


def _traits(value: Any, depth: int, seen: set[int], parts: Callable[[Any], list[Any]]) -> Any:
    """Reduce a value to plain data that is the same in every process."""
    if isinstance(value, str | bytes | int | float | complex | np.generic | None):
        return value
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if inspect.ismodule(value):
        return value.__name__
    if not depth:
        return None
    if isinstance(value, set | frozenset):
        return sorted(ascii(_traits(each, depth - 1, seen, parts)) for each in value)
    if isinstance(value, list | tuple):
        return [_traits(each, depth - 1, seen, parts) for each in value]
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, _traits(value.co_consts, depth, seen, parts)
    if isinstance(value, Mapping):
        return [
            (_traits(k, 1, seen, parts), _traits(v, depth - 1, seen, parts))
            for k, v in value.items()
        ]
    if id(value) in seen:
        return None
    seen.add(id(value))
    return [_traits(part, depth - 1, seen, parts) for part in parts(value)]


def parts_of(value: Any) -> list[Any]:
    """A function's code and what it reads, or an object's attributes and class."""
    for wrapped in ("py_func", "__func__"):  # numba's functions, and methods
        if inspect.isfunction(function := getattr(value, wrapped, None)):
            return [function]
    if inspect.isfunction(value):
        names = [name for name in value.__code__.co_names if name in value.__globals__]
        used = inspect.getclosurevars(value).nonlocals
        read = [value.__globals__[name] for name in names]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, used, read]
    own = {k: v for k, v in getattr(value, "__dict__", {}).items() if not str(k).startswith("__")}
    return [own] if inspect.isclass(value) else [own, type(value)]


def code_fingerprint(value: Any) -> str:
    """Digest the user's code and the values that it reads. A library's counts by name alone."""
    return fingerprint_of(value, _own_parts, _CODE_DEPTH)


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
