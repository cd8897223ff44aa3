"""Numbers that record what is done to them, so that running a rule once gives its formula."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

# An operation and the places of its arguments; or "theta", "state", "shock" or "constant", and
# which one. A condition is the number 1 or 0.
Node = tuple[Any, ...]
LEAVES = ("theta", "state", "shock", "constant")

MOST_PATHS = 1024  # through a rule's branches

_CONDITIONS = ("lt", "le", "eq", "ne", "unordered", "and", "or")
_MOST_OPERATIONS = 1_000_000  # over all paths, which bounds the time that tracing takes
_MOST_COUNTED = 64  # values of a whole number that may each have a path
_MOST_MULTIPLIED = 16  # the largest power that is taken by multiplying


class UntraceableError(BaseException):
    """Why a rule has no formula. It is not an `Exception`, which a library might swallow."""


class Graph:
    """The nodes of every path through a rule, each once, and the faults that they can meet.

    Attributes:
        limits: by column, the lowest and highest value of a parameter that the paths allow for.
    """

    def __init__(self, guarded: bool) -> None:
        self.nodes: list[Node] = []
        self.faults: list[str] = []
        self.limits: dict[int, tuple[float, float]] = {}
        self.guarded = guarded
        self._places: dict[Node, int] = {}
        self._operations = 0

    def place(self, *node: Any) -> int:
        """Find a node, or add it."""
        self._operations += 1
        if self._operations > _MOST_OPERATIONS:
            raise UntraceableError("it has too many operations, or a loop with no fixed end")
        if node not in self._places:
            self._places[node] = len(self.nodes)
            self.nodes.append(node)
        return self._places[node]


class Trace:
    """One run of a rule, which takes the given answers at its first branches, and then True.

    Attributes:
        branches: each condition met, its answer, and how many nodes had been used by then.
        used: for each node, how many had been used before it.
        fault: 0, or the number of the first of the graph's faults that has been met.
    """

    def __init__(self, graph: Graph, answers: Sequence[bool]) -> None:
        self.graph, self._answers = graph, answers
        self.branches: dict[int, tuple[bool, int]] = {}
        self.used: dict[int, int] = {}
        self._guards: set[int] = set()
        self.fault = self.lifted(0.0)

    def symbol(self, *node: Any) -> "Symbol":
        place = self.graph.place(*node)
        self.used.setdefault(place, len(self.used))
        return Symbol(self, place)

    def lifted(self, value: Any) -> "Symbol":
        """Return a number as a symbol."""
        if isinstance(value, Symbol):
            return value
        if not is_number(value):
            raise UntraceableError(f"it has a {type(value).__name__} where a number is due")
        if isinstance(value, int) and abs(value) > 2**53:
            raise UntraceableError("it has a whole number that is too large to be held exactly")
        return self.symbol("constant", float(value).hex())

    def apply(self, operation: str, *arguments: Any) -> "Symbol":
        return self.symbol(operation, *(self.lifted(each).place for each in arguments))

    def decide(self, condition: "Symbol") -> bool:
        if condition.place not in self.branches:
            if (count := len(self.branches)) == MOST_PATHS:
                raise UntraceableError("it has too many branches, or a loop with no fixed end")
            answer = self._answers[count] if count < len(self._answers) else True
            self.branches[condition.place] = answer, len(self.used)
        return self.branches[condition.place][0]

    def guard(self, condition: Any, what: str) -> None:
        """Fail the simulation wherever Python would raise, lest a NaN be lost in a comparison."""
        condition = self.lifted(condition)
        if self.graph.guarded and condition.place not in self._guards:
            self._guards.add(condition.place)
            self.fail(condition, f"{what}{_place_in_rule()}")

    def fail(self, condition: Any, fault: str) -> None:
        faults = self.graph.faults
        if fault not in faults:
            faults.append(fault)
        met = self.apply("select", condition, 1 + faults.index(fault), 0)
        self.fault = self.apply("first", self.fault, met)


def is_number(value: Any) -> bool:
    """Whether it is a real number of Python's or NumPy's."""
    import numpy as np

    numpys = isinstance(value, np.generic | np.ndarray)
    return (
        value.dtype.kind in "biuf" and not value.shape if numpys else isinstance(value, int | float)
    )


def _place_in_rule() -> str:
    frame: Any = sys._getframe()
    while frame and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        frame = frame.f_back
    return f" in {Path(frame.f_code.co_filename).name}, line {frame.f_lineno}" if frame else ""


def _both_ways(function: Any) -> tuple[Any, Any]:
    """An operator, and its twin for a symbol on the right. An array takes care of itself."""

    def forward(self: "Symbol", other: Any) -> Any:
        known = isinstance(other, Symbol) or is_number(other)
        return function(self.trace, self, other) if known else NotImplemented

    def backward(self: "Symbol", other: Any) -> Any:
        return function(self.trace, other, self) if is_number(other) else NotImplemented

    return forward, backward


def _plain(operation: str) -> tuple[Any, Any]:
    return _both_ways(lambda trace, a, b: trace.apply(operation, a, b))


def _comparison(operation: str) -> tuple[Any, Any]:
    def compared(trace: Trace, a: Any, b: Any) -> "Symbol":
        if operation in ("lt", "le"):
            trace.guard(trace.apply("unordered", a, b), "a value is not a number")
        return trace.apply(operation, a, b)

    return _both_ways(compared)


def _logical(operation: str) -> tuple[Any, Any]:
    def joined(trace: Trace, a: Any, b: Any) -> "Symbol":
        if not all(isinstance(x, bool) or getattr(x, "is_condition", False) for x in (a, b)):
            raise UntraceableError("it works on the bits of a number")
        return trace.apply(operation, a, b)

    return _both_ways(joined)


def _quotient(trace: Trace, a: Any, b: Any) -> "Symbol":
    _guard_divisor(trace, b)
    return trace.apply("div", a, b)


def _guard_divisor(trace: Trace, divisor: Any) -> None:
    if isinstance(divisor, Symbol) or divisor == 0:
        trace.guard(divisor == 0, "a division by zero")


def _remainder(trace: Trace, a: Any, b: Any) -> "Symbol":
    """With the divisor's sign, as in Python."""
    _guard_divisor(trace, b)
    rest = trace.apply("fmod", a, b)
    opposed = (rest != 0) & (trace.apply("lt", rest, 0) != trace.apply("lt", b, 0))
    return trace.apply("select", opposed, rest + b, rest)


def _floored(trace: Trace, a: Any, b: Any) -> "Symbol":
    return trace.apply("rint", trace.apply("div", a - _remainder(trace, a, b), b))


def power(trace: Trace, base: Any, exponent: Any) -> "Symbol":
    """base ** exponent, of which one is a symbol."""
    base = trace.lifted(base)
    if is_number(exponent) and exponent == 0.5:
        trace.guard(trace.apply("lt", base, 0), "the root of a negative number")
        return trace.apply("sqrt", base)
    if is_number(exponent) and abs(exponent) <= _MOST_MULTIPLIED and exponent == int(exponent):
        product = base if exponent else trace.lifted(1)
        for _ in range(abs(int(exponent)) - 1):
            product = product * base
        return _quotient(trace, 1, product) if exponent < 0 else product
    exponent = trace.lifted(exponent)
    negative, whole = trace.apply("lt", base, 0), trace.apply("floor", exponent) == exponent
    trace.guard(negative & (whole == 0), "a negative number to a fractional power")
    trace.guard((base == 0) & trace.apply("lt", exponent, 0), "zero to a negative power")
    if exponent.values is not None:  # 2 ** k must be exact, as it may count something
        return trace.apply("math.pow", base, exponent)
    size = trace.apply("exp", exponent * trace.apply("log", abs(base)))
    odd = negative & (2 * trace.apply("floor", exponent / 2) != exponent)
    return trace.apply("select", exponent == 0, 1, trace.apply("select", odd, -size, size))


class Symbol:
    """A number whose value is not yet known. `values` are those that a whole number can take."""

    __slots__ = ("place", "trace", "values")

    def __init__(self, trace: Trace, place: int) -> None:
        self.trace, self.place = trace, place
        self.values: range | None = None

    __add__, __radd__ = _plain("add")
    __sub__, __rsub__ = _plain("sub")
    __mul__, __rmul__ = _plain("mul")
    __truediv__, __rtruediv__ = _both_ways(_quotient)
    __mod__, __rmod__ = _both_ways(_remainder)
    __floordiv__, __rfloordiv__ = _both_ways(_floored)
    __pow__, __rpow__ = _both_ways(power)
    __and__, __rand__ = _logical("and")
    __or__, __ror__ = _logical("or")
    __lt__, __gt__ = _comparison("lt")
    __le__, __ge__ = _comparison("le")
    __eq__: Any = _comparison("eq")[0]
    __ne__: Any = _comparison("ne")[0]

    @property
    def is_condition(self) -> bool:
        return self.trace.graph.nodes[self.place][0] in _CONDITIONS

    def __neg__(self) -> "Symbol":
        return self.trace.apply("neg", self)

    def __pos__(self) -> "Symbol":
        return self

    def __abs__(self) -> "Symbol":
        return self.trace.apply("abs", self)

    def __bool__(self) -> bool:
        return self.trace.decide(self if self.is_condition else self != 0)

    def __index__(self) -> int:
        if self.is_condition:
            return int(bool(self))
        if self.values is None or len(self.values) > _MOST_COUNTED:
            raise UntraceableError(f"a count or an index can take many values{_place_in_rule()}")
        graph = self.trace.graph
        graph.limits[graph.nodes[self.place][1]] = self.values[0], self.values[-1]
        return next((value for value in self.values[:-1] if self == value), self.values[-1])

    def __float__(self) -> NoReturn:
        raise UntraceableError(f"it needs a value before the simulation runs{_place_in_rule()}")

    __int__ = __hash__ = __str__ = __repr__ = __float__
