"""An object's fingerprint in format 1, which misses much. It only recognises saved runs."""

import hashlib
import inspect
from collections.abc import Mapping
from types import CodeType
from typing import Any

import numpy as np

_DEPTH = 8


def first_fingerprint(declared: Mapping[str, Any], simulate: Any, holder: Any) -> str:
    """Digest an object as the first release did."""
    traits = _traits([declared, simulate, holder], _DEPTH, set())
    return hashlib.sha256(ascii(traits).encode()).hexdigest()


def _traits(value: Any, depth: int, seen: set[int]) -> Any:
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
        return sorted(ascii(_traits(each, depth - 1, seen)) for each in value)
    if isinstance(value, list | tuple):
        return [_traits(each, depth - 1, seen) for each in value]
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, _traits(value.co_consts, depth, seen)
    if isinstance(value, Mapping):
        return [(_traits(k, 1, seen), _traits(v, depth - 1, seen)) for k, v in value.items()]
    if id(value) in seen:
        return None
    seen.add(id(value))
    return [_traits(part, depth - 1, seen) for part in _parts(value)]


def _parts(value: Any) -> list[Any]:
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
