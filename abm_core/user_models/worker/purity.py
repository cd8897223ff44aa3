"""A copy of a rule that can reach only constants and arithmetic.

A formula holds whatever the rule read while it was traced. A random draw, a clock or a counter
would be frozen into it, so the copy cannot call them.
"""

import builtins
import dis
import sys
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from types import CellType, CodeType, FunctionType, MethodType
from typing import Any, NoReturn

from .symbols import UntraceableError, is_number
from .traced_maths import stand_ins

_REFUSED = {
    "STORE_GLOBAL": "it changes a global variable",
    "STORE_ATTR": "it changes an attribute",
    "PUSH_EXC_INFO": "it catches exceptions",
}


class PureCopies:
    """Makes such copies, each once, and finds out afterwards whether any was changed."""

    def __init__(self, rule: Any) -> None:
        self._package = _package_of(rule)  # a model that is installed is still the user's code
        self._copies: dict[int, tuple[Any, Any]] = {}  # holding the original reserves its id
        self._watched: list[tuple[str, Any, list[Any]]] = []

    def of(self, value: Any, name: str) -> Any:
        """The copy of anything that a rule reads."""
        if value is None or isinstance(value, str | range) or is_number(value):
            return value
        if id(value) in stand_ins():
            return stand_ins()[id(value)]
        if id(value) not in self._copies:
            self._copies[id(value)] = value, self._copied(value, name)
        return self._copies[id(value)][1]

    def check_unchanged(self) -> None:
        """Raise if the rule keeps something outside its state."""
        for name, copy, before in self._watched:
            now = _contents(copy)
            if len(now) != len(before) or any(a is not b for a, b in zip(now, before, strict=True)):
                raise UntraceableError(f"it changes {name}, which is not in its state")

    def _copied(self, value: Any, name: str) -> Any:
        import numpy as np

        if type(value).__module__.startswith("numba."):
            value = getattr(value, "py_func", value)
        if isinstance(value, FunctionType) and self._is_own(value):
            return self._function(value)
        if isinstance(value, MethodType):
            return MethodType(self.of(value.__func__, name), self.of(value.__self__, name))
        if isinstance(value, tuple):
            items = [self.of(each, name) for each in value]
            return getattr(value, "_make", tuple)(items)
        if isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields"):
            return value
        if type(value) is list:
            return self._watch(name, [self.of(each, name) for each in value])
        if type(value) is dict:
            return self._watch(name, {key: self.of(each, name) for key, each in value.items()})
        if type(value) is np.ndarray and value.dtype.kind in "biuf":
            frozen = value.copy()
            frozen.flags.writeable = False
            return frozen
        return _Fenced(value, name, self)

    def _watch(self, name: str, copy: Any) -> Any:
        self._watched.append((name, copy, _contents(copy)))
        return copy

    def _is_own(self, function: FunctionType) -> bool:
        package = _package_of(function)
        installed = {"site-packages", "dist-packages"} & {
            *Path(function.__code__.co_filename).parts
        }
        return package == self._package or not (installed or package in sys.stdlib_module_names)

    def _function(self, function: FunctionType) -> FunctionType:
        code, names = function.__code__, set()
        for before, instruction in pairwise(_instructions(code)):
            # No symbol is True itself, so `(x > 0) is True` would be frozen as False.
            if instruction.opname == "IS_OP" and before.argrepr != "None":
                raise UntraceableError('it compares with "is", where == would do')
            if instruction.opname in _REFUSED:
                raise UntraceableError(_REFUSED[instruction.opname])
            if instruction.opname == "LOAD_GLOBAL":
                names.add(instruction.argval)
        scope: dict[str, Any] = {"__builtins__": {"__import__": self._imported}}
        cells = tuple(CellType() for _ in code.co_freevars)
        copy = FunctionType(code, scope, function.__name__, None, cells)
        self._copies[id(function)] = function, copy  # now, since it may call itself
        known = vars(builtins) | function.__globals__
        scope |= {name: self.of(known[name], name) for name in names if name in known}
        for name, cell, old in zip(
            code.co_freevars, cells, function.__closure__ or (), strict=True
        ):
            cell.cell_contents = self.of(old.cell_contents, name)
            self._watch(name, cell)
        copy.__defaults__ = self.of(function.__defaults__, "a default argument")
        copy.__kwdefaults__ = self.of(function.__kwdefaults__, "a default argument")
        return copy

    def _imported(self, name: str, *details: Any) -> Any:
        return self.of(builtins.__import__(name, *details), name)


class _Fenced:
    """A module or an object, of which only the attributes can be read."""

    def __init__(self, value: Any, name: str, copies: PureCopies) -> None:
        self.__value, self.__name, self.__copies = value, name, copies

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):
            self.__refuse()
        return self.__copies.of(getattr(self.__value, attribute), f"{self.__name}.{attribute}")

    def __refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        raise UntraceableError(f"it uses {self.__name}")

    __call__ = __bool__ = __getitem__ = __iter__ = __next__ = __len__ = __float__ = __refuse
    __eq__ = __ne__ = __hash__ = __refuse


def _package_of(function: Any) -> str:
    return str(getattr(function, "__module__", "")).partition(".")[0]


def _contents(holder: Any) -> list[Any]:
    if isinstance(holder, CellType):
        return [holder.cell_contents]
    return [*holder, *holder.values()] if isinstance(holder, dict) else list(holder)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of a function and of the functions inside it."""
    for instruction in dis.get_instructions(code):
        yield instruction
        if isinstance(instruction.argval, CodeType):
            yield from _instructions(instruction.argval)
