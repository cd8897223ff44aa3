"""Works out how a user's function takes its parameters, and calls it that way."""

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

from .faults import ModelError, nearest

_Kind = inspect.Parameter
_GIVEN = ("length", "seed")


class Call(NamedTuple):
    """One simulation. `values` holds the same point as `theta`, each in its own type."""

    theta: Sequence[float]
    values: Mapping[str, Any]
    length: int
    seed: int


Simulator = Callable[[Call], Any]


class Arguments:
    """What a function or a class takes."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        try:
            listed = [
                *inspect.signature(getattr(function, "py_func", function)).parameters.values()
            ]
        except (TypeError, ValueError):  # compiled code may not say
            listed = [_Kind("args", _Kind.VAR_POSITIONAL)]
        kinds = {each.kind for each in listed}
        self.takes_any_name = _Kind.VAR_KEYWORD in kinds
        self._takes_any_count = _Kind.VAR_POSITIONAL in kinds
        single = [e for e in listed if e.kind not in (_Kind.VAR_KEYWORD, _Kind.VAR_POSITIONAL)]
        self.named = {each.name: each for each in single}
        self.required = [each.name for each in single if each.default is each.empty]
        self.positional = [each.name for each in single if each.kind != _Kind.KEYWORD_ONLY]
        self._unnameable = [each for each in single if each.kind == _Kind.POSITIONAL_ONLY]

    def takes(self, count: int) -> bool:
        """Whether it can be called with so many positional arguments, and no others."""
        room = self._takes_any_count or len(self.positional) >= count
        return room and set(self.required) <= set(self.positional[:count])

    def mismatch(self, called: str, names: Collection[str], offered: Collection[str]) -> str:
        """Say why it cannot be given all of `names` and any of `offered`; "" if it can."""
        unused = [name for name in names if name not in self.named]
        for name in self.required:
            if name not in names and name not in offered:
                hint = nearest(name, [*unused, *(o for o in offered if o not in self.named)])
                return (
                    f"{called} takes {name!r}, which is not in PARAMETERS{hint}: "
                    "declare it there, or give it a default"
                )
        if unused and not self.takes_any_name:
            hint = nearest(unused[0], (name for name in self.named if name not in names))
            return (
                f"PARAMETERS has {unused[0]!r}, which {called} does not take{hint}: "
                "add it as an argument, or remove it"
            )
        return ""

    def call(self, values: Mapping[str, Any]) -> Any:
        """Call it by name, even if it takes some arguments by position only."""
        rest = dict(values)
        return self.function(*[rest.pop(e.name, e.default) for e in self._unnameable], **rest)


class Calling(NamedTuple):
    """How to simulate.

    Attributes:
        by_theta: whether it is, or may be, `simulate(theta, length, seed)` under any names.
        takes_length: whether it is told the length.
        doubt: the mismatch, if it was perhaps meant to take its parameters by name.
    """

    simulate: Simulator
    by_theta: bool = False
    takes_length: bool = True
    doubt: str = ""


def calling(function: Callable[..., Any], names: Sequence[str], ranges_only: bool) -> Calling:
    """Choose between `theta` and names. `ranges_only` is whether PARAMETERS holds only tuples."""
    import numpy as np

    def with_theta(call: Call) -> Any:
        return function(np.array(call.theta, dtype=float), call.length, call.seed)

    arguments = Arguments(function)
    first, *others = arguments.positional[:3] or [""]
    three = arguments.takes(3)
    whole = "theta" in arguments.named and "theta" not in names
    if not names or (three and first == "theta" and (whole or not set(others) & set(names))):
        return Calling(with_theta, by_theta=True)
    wanted = [name for name in names if name in arguments.named] if whole else names
    mismatch = arguments.mismatch("simulate", wanted, [*_GIVEN, *["theta"] * whole])
    if three and (mismatch or not (first in _GIVEN or set(names) & set(arguments.named))):
        doubtful = bool({first, *others} & set(names)) or first in _GIVEN
        if mismatch and first in names and not ranges_only:
            raise ModelError(mismatch)
        doubtful |= not ranges_only and len(first) > 2 and bool(nearest(first, names))
        return Calling(with_theta, by_theta=True, doubt=mismatch if doubtful else "")
    if mismatch:
        raise ModelError(mismatch)
    for name in set(names) & set(_GIVEN):
        if three and ranges_only:
            return Calling(with_theta, by_theta=True)
        raise ModelError(f"simulate is given its own {name!r}: rename that parameter")
    given = [name for name in _GIVEN if name in arguments.named]
    if arguments.takes_any_name and not given:
        given = list(_GIVEN)

    def by_name(call: Call) -> Any:
        values = {name: call.values[name] for name in wanted}
        values |= {name: getattr(call, name) for name in given}
        if whole:
            values["theta"] = np.array(call.theta, dtype=float)
        return arguments.call(values)

    if three and ranges_only and [first] == list(names):
        if others == list(_GIVEN):
            return Calling(_either(by_name, with_theta), by_theta=True)
        if not set(others) <= set(_GIVEN) and "length" not in arguments.named:
            return Calling(with_theta, by_theta=True)  # such as (a, n=100, seed=0)
    return Calling(by_name, takes_length="length" in given)


def _either(by_name: Simulator, with_theta: Simulator) -> Simulator:
    """`simulate(a, length, seed)` may want its one parameter as a number, or as `theta`."""
    settled: list[Simulator] = []

    def simulate(call: Call) -> Any:
        if settled:
            return settled[0](call)
        try:
            result = by_name(call)
        except Exception as error:
            try:
                result = with_theta(call)
            except Exception:
                if isinstance(error, TypeError | AttributeError):
                    raise
                raise error from None
            # These may be the point's fault or a passing one, and so decide nothing.
            if not isinstance(error, ArithmeticError | ValueError | OSError | EOFError):
                settled.append(with_theta)
        return result

    return simulate
