"""Digests of live code and values, which are the same in every process.

The user's code counts in full, with all that it reads, to any depth. A library's counts by name,
and a library's object by the state that it would give to `copy`.
"""

import copyreg
import dis
import hashlib
import importlib.util
import inspect
import random
import sys
import threading
import weakref
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cached_property, lru_cache, reduce
from itertools import islice
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any, NamedTuple

import numpy as np
from numba.experimental.jitclass.base import JitClassType

from abm_core.model import Model

LOCKS = (type(threading.Lock()), type(threading.RLock()))
_ATOMS = {str, bytes, int, float, complex, bool, type(None), type(...), range}
# A model that obeys its seed sets a generator's state before it draws.
_GENERATORS = (random.Random, np.random.RandomState, np.random.Generator, np.random.BitGenerator)
_OURS = ("abm_core", "calibration", "fitscape")
_LIBRARY_FOLDERS = {"site-packages", "dist-packages"}
_LOOKUPS = {"globals", "eval", "exec"}  # which read globals that the code does not name
_GLANCE = 40  # parts of a set's member that decide its place in the order


class CodeReach(NamedTuple):
    """What a value is made of.

    Attributes:
        whole: false if some part hides its state, so that a change to it would go unseen.
        modules: the user's modules that it holds or imports.
    """

    fingerprint: str
    whole: bool
    modules: list[ModuleType]


def survey(value: Any, package: str = "") -> CodeReach:
    """Go through a value. The code in `package` counts as the user's even if it is installed."""
    walk, digest = _Walk(package), hashlib.sha256()
    for word in walk.words(value):
        digest.update(word.encode() + b"\n")
    return CodeReach(digest.hexdigest(), walk.whole, walk.modules)


def code_fingerprint(value: Any, package: str = "") -> str:
    """Digest the user's code and the values that it reads."""
    return survey(value, package).fingerprint


def is_library(module: str) -> bool:
    """Whether an imported module is Python's, an installed package's or Fitscape's."""
    package, found = module.partition(".")[0], getattr(sys.modules.get(module), "__dict__", {})
    place = Path(found.get("__file__") or next(iter(found.get("__path__") or ()), ""))
    if package in _OURS or _LIBRARY_FOLDERS & set(place.parts):
        return True
    # A user's own `statistics.py` has a standard name, but not the standard place.
    standard = place.suffix != ".py" or place.is_relative_to(Path(random.__file__).parent)
    return package in sys.stdlib_module_names and standard


class _Walk:
    def __init__(self, package: str, glancing: bool = False) -> None:
        self.whole = True
        self.modules: list[ModuleType] = []
        self._package, self._glancing = package, glancing
        self._seen: dict[int, tuple[int, Any]] = {}  # holding a value reserves its id

    def words(self, root: Any) -> Iterator[str]:
        """Describe each part in turn. It does not recurse, as a network of agents can be deep."""
        waiting = [root]
        while waiting:
            value = waiting.pop()
            kind = type(value)
            if kind in _ATOMS or (kind in (list, tuple) and set(map(type, value)) <= _ATOMS):
                yield ascii(value)
                continue
            if id(value) in self._seen:
                yield f"as {self._seen[id(value)][0]}"
                continue
            if kind is not tuple:  # whether two equal tuples are one is the compiler's choice
                self._seen[id(value)] = len(self._seen), value
            try:
                parts = self._parts(value)
            except Exception:  # such as an open file, or an object of a compiled library
                self.whole = False
                parts = [kind, getattr(value, "__dict__", None)]
            yield f"{kind.__name__} of {len(parts)}"
            waiting += reversed(parts)

    def _is_own(self, module: Any) -> bool:
        name = str(module)
        return name.partition(".")[0] == self._package != "" or not is_library(name)

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (list, tuple):
            return list(value)
        if kind in (dict, MappingProxyType):
            return [list(value), list(value.values())]
        if kind in (set, frozenset):
            return [len(value)] if self._glancing else sorted(value, key=self._glance)
        if kind is np.ndarray or isinstance(value, np.generic):
            data = value.tolist() if value.dtype.hasobject else _digest(value.tobytes())
            return [str(value.dtype), value.shape, data]
        if isinstance(value, CodeType):
            counts = value.co_argcount, value.co_posonlyargcount, value.co_kwonlyargcount
            return [value.co_code, value.co_names, value.co_varnames, counts, value.co_consts]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, type):
            return self._class(value)
        if self._is_own(kind.__module__):  # its `__getstate__` might leave something out
            return [kind, getattr(value, "__dict__", None), *_state(value)]
        return _library_object(value)

    def _glance(self, value: Any) -> list[str]:
        return list(islice(_Walk(self._package, glancing=True).words(value), _GLANCE))

    def _class(self, value: Any) -> list[Any]:
        if isinstance(value, JitClassType):
            fields = [(name, str(kind)) for name, kind in value.class_type.struct.items()]
            return [value.__bases__, fields]
        if not self._is_own(value.__module__) and _is_importable(value):
            return [value.__module__, value.__qualname__]
        body = {k: v for k, v in vars(value).items() if k[:2] != "__" or inspect.isfunction(v)}
        body.pop("_abc_impl", None)
        return [value.__name__, body, value.__bases__]

    def _module(self, module: ModuleType) -> list[Any]:
        if not self._is_own(module.__name__) or module.__name__ == "__main__":
            return [module.__name__]
        self.modules.append(module)
        # Which of a package's modules are loaded depends on the rest of the program.
        inner = f"{module.__name__}."
        held = {
            name: value
            for name, value in sorted(vars(module).items())
            if name[:2] != "__" and not (inspect.ismodule(value) and value.__name__ == inner + name)
        }
        return [module.__name__, held]

    def _function(self, function: FunctionType) -> list[Any]:
        cells = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                cells.append(cell.cell_contents)
        given = [function.__defaults__, function.__kwdefaults__, cells]
        if not self._is_own(module := function.__globals__.get("__name__")):
            name = function.__code__.co_qualname
            if _is_importable(function) and name == function.__qualname__:
                return [module, name]
            return [module, name, function.__code__.co_code, *given]
        names = _names(function.__code__)
        if _LOOKUPS & set(names.globals):
            self.whole = False
        read = [function.__globals__[n] for n in names.globals if n in function.__globals__]
        read += self._imported(names.imports, function.__globals__.get("__package__"))
        modules = [each for each in [*read, *cells] if self._is_own_module(each)]
        for holder in modules:  # which grows, to follow `package.module.name`
            found = [vars(holder)[name] for name in names.all if name in vars(holder)]
            modules += [each for each in found if self._is_own_module(each) and each not in modules]
            read += found
        return [function.__code__, *given, read, vars(function)]

    def _is_own_module(self, value: Any) -> bool:
        return isinstance(value, ModuleType) and self._is_own(value.__name__)

    def _imported(self, names: Collection[str], package: str | None) -> list[ModuleType]:
        """The user's modules that a function imports as it runs, if they are loaded already."""
        found = []
        for name in names:
            with suppress(ImportError, KeyError):
                parts = importlib.util.resolve_name(name, package).split(".")
                found += [sys.modules[".".join(parts[: n + 1])] for n in range(len(parts))]
        return [module for module in found if self._is_own_module(module)]


def _library_object(value: Any) -> list[Any]:
    if isinstance(value, _GENERATORS + LOCKS):
        return []
    if isinstance(value, Model):
        return [value.name, value.fingerprint]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, weakref.ref):
        return [value()]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if inspect.ismethod(value):
        return [value.__func__, value.__self__]
    if inspect.isfunction(getattr(value, "py_func", None)):  # numba's
        return [value.py_func, getattr(value, "targetoptions", None)]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    if inspect.isroutine(value) and hasattr(value, "__name__"):
        return [getattr(value, name, None) for name in ("__module__", "__name__", "__self__")]
    if inspect.isdatadescriptor(value):  # a slot, or a named tuple's field
        return []
    # These three would give states that depend on how they lie in memory.
    package = type(value).__module__.partition(".")[0]
    if package == "pandas" and hasattr(value, "iloc") and value.ndim == 2:
        return [value.columns, value.index, value.attrs, *(c.array for _, c in value.items())]
    if package == "pandas" and hasattr(value, "to_numpy") and hasattr(value, "ndim"):
        labels = [getattr(value, name, None) for name in ("name", "names", "index", "categories")]
        return [str(value.dtype), np.asarray(value), *labels]
    if package == "torch" and hasattr(value, "detach"):
        return [value.detach().cpu().numpy()]
    return _state(value)


def _state(value: Any) -> list[Any]:
    """What it would be rebuilt from. Raises if it will not say."""
    reducer: Any = copyreg.dispatch_table.get(type(value))
    recipe = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(recipe, str):
        return [recipe]
    return [*recipe[:3], *(list(items or ()) for items in recipe[3:5])]


def _is_importable(code: Any) -> bool:
    try:
        return reduce(getattr, code.__qualname__.split("."), sys.modules[code.__module__]) is code
    except (AttributeError, KeyError):
        return False


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class _Names(NamedTuple):
    all: list[str]
    globals: list[str]
    imports: list[str]  # a relative one begins with its dots


@lru_cache(maxsize=4096)
def _names(code: CodeType) -> _Names:
    """The names that code uses, those in its comprehensions and inner functions too."""
    names = _Names(list(code.co_names), [], [])
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for place, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            names.globals.append(step.argval)
        elif step.opname == "IMPORT_NAME":
            level = steps[place - 2].argval
            names.imports.append("." * (level if isinstance(level, int) else 0) + step.argval)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            for mine, more in zip(names, _names(inner), strict=True):
                mine += more
    return _Names(*(list(dict.fromkeys(each)) for each in names))
