"""Stand-ins for the functions that a rule may call, which take symbols as well as numbers."""

import builtins
import math
from collections.abc import Callable
from functools import cache, reduce
from typing import Any

from .symbols import Symbol, Trace, power

Formula = Callable[..., Any]  # of a trace and the function's arguments

# These are left to the C library, one lane at a time. NumPy's name follows each.
_LIBRARY = {
    **{name: name for name in ("sin", "cos", "tan", "sinh", "cosh", "log2", "log10", "hypot")},
    **{name: f"arc{name[1:]}" for name in ("asin", "acos", "atan", "atan2", "asinh", "acosh")},
    "atanh": "arctanh",
    **dict.fromkeys(("erf", "erfc", "gamma", "lgamma"), ""),
}
_HARMLESS = (
    *("abs", "all", "any", "dict", "enumerate", "len", "list", "map", "pow", "range", "reversed"),
    *("slice", "sorted", "sum", "tuple", "zip", "AssertionError", "ArithmeticError", "Exception"),
    *("OverflowError", "RuntimeError", "ValueError", "ZeroDivisionError"),
)


def _operation(name: str) -> Formula:
    return lambda trace, *arguments: trace.apply(name, *arguments)


def _log1p(trace: Trace, x: Symbol) -> Any:
    # The factor undoes the rounding of 1 + x (Goldberg 1991, theorem 4).
    total = 1 + x
    value = trace.apply("log", total) * trace.apply("div", x, total - 1)
    return trace.apply("select", (total == 1) | (x == math.inf), x, value)


def _tanh(trace: Trace, x: Symbol) -> Any:
    fall = trace.apply("expm1", -2 * abs(x))
    return trace.apply("copysign", trace.apply("div", fall, fall + 2), x)


def _sign(trace: Trace, x: Symbol) -> Any:
    return (x > 0) - (x < 0)


def _larger(trace: Trace, a: Any, b: Any) -> Any:
    return trace.apply("select", b > a, b, a)


def _smaller(trace: Trace, a: Any, b: Any) -> Any:
    return trace.apply("select", b < a, b, a)


def _clip(trace: Trace, x: Any, low: Any, high: Any) -> Any:
    x = trace.lifted(x)
    x = x if low is None else _larger(trace, x, low)
    return x if high is None else _smaller(trace, x, high)


_SHARED: dict[str, Formula] = {
    **{name: _operation(name) for name in ("exp", "expm1", "log", "sqrt", "copysign")},
    **{name: _operation(name) for name in ("floor", "ceil", "trunc")},
    "fabs": _operation("abs"),
    "log1p": _log1p,
    "tanh": _tanh,
    "isnan": lambda trace, x: x != x,
    "isinf": lambda trace, x: abs(x) == math.inf,
    "isfinite": lambda trace, x: x - x == 0,
}


def _checked(name: str, formula: Formula) -> Formula:
    """`math` raises where NumPy gives NaN or infinity. An overflow alone is let pass."""

    def checked(trace: Trace, *arguments: Any) -> Any:
        if name == "log" and len(arguments) == 2:
            return checked(trace, arguments[0]) / checked(trace, arguments[1])
        value, x = formula(trace, *arguments), trace.lifted(arguments[0])
        if name in ("log", "log1p", "log2", "log10"):
            least = -1 if name == "log1p" else 0
            trace.guard(trace.apply("le", x, least), "the logarithm of a number at or below 0")
        elif name == "sqrt":
            trace.guard(trace.apply("lt", x, 0), "the root of a negative number")
        elif name in _LIBRARY or name in ("floor", "ceil", "trunc", "round"):
            trace.guard(value - value != 0, f"{name} has no finite value")
        return value

    return checked


def _stand_in(real: Callable[..., Any], formula: Formula) -> Callable[..., Any]:
    def function(*arguments: Any) -> Any:
        symbol = next((each for each in arguments if isinstance(each, Symbol)), None)
        return real(*arguments) if symbol is None else formula(symbol.trace, *arguments)

    return function


def _for_arrays(real: Callable[..., Any], formula: Formula) -> Callable[..., Any]:
    import numpy as np

    one = _stand_in(lambda *numbers: np.asarray(real(*numbers))[()], formula)

    def function(*arguments: Any) -> Any:
        if not any(isinstance(each, np.ndarray | list | tuple) for each in arguments):
            return one(*arguments)
        return np.frompyfunc(one, len(arguments), 1)(*arguments)

    return function


def _extreme(real: Callable[..., Any], formula: Formula) -> Callable[..., Any]:
    """`max` or `min` with no branch, each of which would double the paths."""

    def function(*arguments: Any, **options: Any) -> Any:
        if options:
            return real(*arguments, **options)
        return reduce(_stand_in(real, formula), arguments if arguments[1:] else arguments[0])

    return function


@cache
def stand_ins() -> dict[int, Any]:
    """What a traced rule gets in place of each function that it may call, by that one's id."""
    import numpy as np

    library = {name: _operation(f"math.{name}") for name in _LIBRARY}
    pairs: list[tuple[Any, Any]] = [(getattr(builtins, name),) * 2 for name in _HARMLESS]
    for name, formula in (_SHARED | library).items():
        pairs.append((real := getattr(math, name), _stand_in(real, _checked(name, formula))))
        if numpy_name := _LIBRARY.get(name, name):
            pairs.append((real := getattr(np, numpy_name), _for_arrays(real, formula)))
    numpy_only: dict[Any, Formula] = {
        np.abs: _operation("abs"),
        np.rint: _operation("rint"),
        np.where: _operation("select"),
        np.square: lambda trace, x: x * x,
        np.maximum: _larger,
        np.minimum: _smaller,
        np.power: power,
        np.sign: _sign,
        np.clip: _clip,
    }
    pairs += [(real, _for_arrays(real, formula)) for real, formula in numpy_only.items()]
    pairs += [(real, real) for real in (np.sum, np.prod, np.mean, np.dot, np.cumsum, np.arange)]
    pairs += [
        (math.prod, math.prod),
        (math.pow, _stand_in(math.pow, power)),
        (float, _stand_in(float, lambda trace, x: x)),
        (bool, _stand_in(bool, lambda trace, x: x != 0)),
        (int, _stand_in(int, _checked("trunc", _operation("trunc")))),
        (round, _stand_in(round, _checked("round", lambda trace, x: trace.apply("rint", x)))),
        (max, _extreme(max, _larger)),
        (min, _extreme(min, _smaller)),
        (np.max, lambda values: _extreme(max, _larger)(np.ravel(values))),
        (np.min, lambda values: _extreme(min, _smaller)(np.ravel(values))),
        (np.array, lambda values: np.array(values, dtype=object)),
        (np.asarray, lambda values: np.asarray(values, dtype=object)),
        (np.zeros, lambda shape: np.full(shape, 0.0, dtype=object)),
        (np.ones, lambda shape: np.full(shape, 1.0, dtype=object)),
    ]
    return {id(real): stand_in for real, stand_in in pairs}
