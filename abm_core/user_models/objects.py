"""A model that is a plain object with PARAMETERS and `simulate`."""

import hashlib
import inspect
from collections.abc import Callable, Collection, Mapping
from types import CodeType
from typing import Any

import numpy as np

from abm_core.errors import InputError
from abm_core.user_models.base import UserModel
from abm_core.user_models.processes import Recipe
from abm_core.user_models.worker import ModelError, declared_by, simulator_of

_DEPTH = 8
_KEPT = 16
_MODELS: dict[tuple[int, str], tuple[Any, UserModel]] = {}  # holding an object reserves its id


def object_model(holder: Any, taken: Collection[str]) -> UserModel:
    """Return the same model for as long as the object's code and values look the same."""
    try:
        simulate, declared = simulator_of(holder), declared_by(holder)
    except (ModelError, TypeError) as error:
        raise InputError(f"This object is not a model: {error}.") from None
    key = (id(holder), fingerprint_of([declared, simulate, holder], parts_of))
    if key not in _MODELS:
        name = str(getattr(holder, "__name__", type(holder).__name__))
        recipe = Recipe(key[1], {"path": ""}, simulate)
        model = UserModel(f"my-{name}" if name in taken else name, declared, recipe)
        _MODELS[key] = (holder, model)
        if len(_MODELS) > _KEPT:
            del _MODELS[next(iter(_MODELS))]
    return _MODELS[key][1]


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
