"""An exponential that inlines, so that loops which call it still vectorise.

numba's cache does not see edits to this file from its callers: delete `__pycache__` after one.
"""

import math
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

_LOG2_E = 1 / math.log(2)
_LN2_HIGH = 0.693145751953125  # few bits, so that multiples of it are exact
_LN2_LOW = 1.42860682030941723212e-6
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest integer in the low bits
_TAYLOR = tuple(1 / math.factorial(power) for power in range(14))


@intrinsic
def _power_of_two(_: Any, rounded: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integer = context.get_value_type(types.int64)
        biased = builder.add(builder.bitcast(arguments[0], integer), integer(1023))
        return builder.bitcast(builder.shl(biased, integer(52)), arguments[0].type)

    return types.float64(types.float64), build


@intrinsic
def _multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        function = builder.module.declare_intrinsic(
            "llvm.fmuladd", [double], ir.FunctionType(double, [double] * 3)
        )
        return builder.call(function, arguments)

    return types.float64(types.float64, types.float64, types.float64), build


@njit(forceinline=True, error_model="numpy")
def exp(x: float) -> float:
    """Return e**x to about one unit in the last place, saturating beyond x = ±708."""
    x = -708.0 if x < -708.0 else x
    x = 708.0 if x > 708.0 else x
    rounded = x * _LOG2_E + _ROUNDER
    twos = rounded - _ROUNDER
    rest = _multiply_add(-twos, _LN2_LOW, _multiply_add(-twos, _LN2_HIGH, x))
    total = _TAYLOR[13]
    for power in range(12, -1, -1):
        total = _multiply_add(total, rest, _TAYLOR[power])
    return total * _power_of_two(rounded)
