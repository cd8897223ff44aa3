"""The exponential and the logarithm as LLVM instructions, on one lane or on a vector of them.

A call to the C library would take the lanes one at a time. Each gives the same bits at any width.
"""

import math
from collections.abc import Sequence
from typing import Any

from llvmlite import ir

_LOG2_E = 1 / math.log(2)
_LN2_HIGH = 0.693145751953125  # few bits, so that multiples of it are exact
_LN2_LOW = 1.42860682030941723212e-6
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest integer in the low bits
_TAYLOR = tuple(1 / math.factorial(power) for power in range(14))
_ATANH = tuple(2 / (2 * power + 3) for power in range(10))  # the series' terms after the first
_REACH = 708.0  # of exp, within which its power of two is a normal number
_BIAS, _FRACTION_BITS = 1023, 52
_HALF_ROOT_TWO = 0x3FE6A09E667F3BCD  # the bits of sqrt(1/2)


class LaneMaths:
    """Builds arithmetic on `width` doubles side by side. A float stands for itself in each lane."""

    def __init__(self, builder: Any, width: int) -> None:
        self.builder, self.width = builder, width
        self.type, self._whole = (
            each if width == 1 else ir.VectorType(each, width)
            for each in (ir.DoubleType(), ir.IntType(64))
        )

    def value(self, x: Any) -> Any:
        return self._filled(self.type, float(x)) if isinstance(x, int | float) else x

    def binary(self, instruction: str, a: Any, b: Any) -> Any:
        """Such as fadd or fdiv."""
        return getattr(self.builder, instruction)(self.value(a), self.value(b))

    def call(self, intrinsic: str, *arguments: Any) -> Any:
        """One of LLVM's own functions, such as sqrt or floor."""
        name = f"llvm.{intrinsic}.{'' if self.width == 1 else f'v{self.width}'}f64"
        module = self.builder.module
        function = module.globals.get(name) or ir.Function(
            module, ir.FunctionType(self.type, [self.type] * len(arguments)), name
        )
        return self.builder.call(function, [self.value(each) for each in arguments])

    def holds(self, a: Any, comparison: str, b: Any) -> Any:
        """A mask. As in Python, only != holds for NaN."""
        compare = self.builder.fcmp_unordered if comparison == "!=" else self.builder.fcmp_ordered
        return compare(comparison, self.value(a), self.value(b))

    def where(self, mask: Any, yes: Any, no: Any) -> Any:
        return self.builder.select(mask, self.value(yes), self.value(no))

    def saturating_exp(self, x: Any) -> Any:
        """e**x to about one unit in the last place, level beyond x = ±708."""
        x = self.where(self.holds(x, "<", -_REACH), -_REACH, x)
        return self._exp_within(self.where(self.holds(x, ">", _REACH), _REACH, x))

    def exp(self, x: Any) -> Any:
        """e**x, which is 0 below x = -708 and infinite above 708."""
        value = self.where(self.holds(x, "<", -_REACH), 0, self._exp_within(x))
        return self.where(self.holds(x, ">", _REACH), math.inf, value)

    def expm1(self, x: Any) -> Any:
        """e**x - 1, with no loss near 0."""
        rest, scale = self._reduced(self.where(self.holds(x, "<", -40), -40, x))
        rise = self.binary("fmul", rest, self._polynomial(_TAYLOR[1:], rest))
        value = self.call("fmuladd", scale, rise, self.binary("fsub", scale, 1))
        return self.where(self.holds(x, ">", _REACH), math.inf, value)

    def log(self, x: Any) -> Any:
        """From x = 2**k (1 + f), and log(1 + f) = 2 atanh(s) where s = f / (2 + f)."""
        tiny = self.holds(x, "<", 2.0**-1022)
        twos, fraction = self._split(self.where(tiny, self.binary("fmul", x, 2.0**54), x))
        twos = self.binary("fsub", twos, self.where(tiny, 54, 0))
        f = self.binary("fsub", fraction, 1)
        s = self.binary("fdiv", f, self.binary("fadd", f, 2))
        square = self.binary("fmul", s, s)
        # 2 s = f - s f, and f is exact.
        tail = self.call("fmuladd", square, self._polynomial(_ATANH, square), self.builder.fneg(f))
        value = self.call("fmuladd", twos, _LN2_LOW, self.call("fmuladd", s, tail, f))
        value = self.call("fmuladd", twos, _LN2_HIGH, value)
        edge = self.where(self.holds(x, "==", 0), -math.inf, math.nan)
        value = self.where(self.holds(x, ">", 0), value, edge)
        return self.where(self.holds(x, "==", math.inf), x, value)

    def _exp_within(self, x: Any) -> Any:
        rest, scale = self._reduced(x)
        return self.binary("fmul", self._polynomial(_TAYLOR, rest), scale)

    def _reduced(self, x: Any) -> tuple[Any, Any]:
        """r and 2**k, where x = k log 2 + r and r is small."""
        builder = self.builder
        rounded = self.binary("fadd", self.binary("fmul", x, _LOG2_E), _ROUNDER)
        fewer = builder.fneg(self.binary("fsub", rounded, _ROUNDER))
        rest = self.call("fmuladd", fewer, _LN2_LOW, self.call("fmuladd", fewer, _LN2_HIGH, x))
        biased = builder.add(builder.bitcast(rounded, self._whole), self._bits(_BIAS))
        return rest, builder.bitcast(builder.shl(biased, self._bits(_FRACTION_BITS)), self.type)

    def _split(self, x: Any) -> tuple[Any, Any]:
        """k and m, where x = 2**k m and m is between sqrt(1/2) and sqrt(2)."""
        builder, shift = self.builder, self._bits(_FRACTION_BITS)
        offset = self._bits((_BIAS << _FRACTION_BITS) - _HALF_ROOT_TWO)
        moved = builder.add(builder.bitcast(x, self._whole), offset)
        fraction = builder.and_(moved, self._bits((1 << _FRACTION_BITS) - 1))
        fraction = builder.bitcast(builder.add(fraction, self._bits(_HALF_ROOT_TWO)), self.type)
        # Few processors convert a vector of integers, so k is read from the low bits of 2**52 + k.
        large = builder.bitcast(self.value(2.0**_FRACTION_BITS), self._whole)
        biased = builder.bitcast(builder.or_(builder.lshr(moved, shift), large), self.type)
        return self.binary("fsub", biased, 2.0**_FRACTION_BITS + _BIAS), fraction

    def _polynomial(self, coefficients: Sequence[float], x: Any) -> Any:
        total = self.value(coefficients[-1])
        for coefficient in reversed(coefficients[:-1]):
            total = self.call("fmuladd", total, x, coefficient)
        return total

    def _bits(self, number: int) -> Any:
        return self._filled(self._whole, number)

    def _filled(self, kind: Any, number: float) -> Any:
        return ir.Constant(kind, number if self.width == 1 else [number] * self.width)
