"""Compiles a rule's formula into a `LaneModel`'s kernel."""

import hashlib
import math
from collections.abc import Sequence
from functools import partial
from types import FunctionType
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from abm_core.compilation import kernel_pointer, source_digest
from abm_core.moment_kernels import ADVANCE_SIGNATURE
from abm_core.user_models.worker.tracing import StepFormula
from abm_core.vector_lanes import LaneGroup, for_each_group, opened, register_lanes

# After a rule's own state come two rows: the number of its first fault, and whether it has started.
FAULT = -2

_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv", "fmod": "frem"}
_COMPARISONS = {"lt": "<", "le": "<=", "eq": "==", "ne": "!="}
_INTRINSICS = {"abs": "fabs"} | {
    name: name for name in ("sqrt", "floor", "ceil", "trunc", "rint", "copysign")
}
_LONG = 400  # nodes in a formula

_run: Any = None  # each kernel has its own, among globals of its own


def _advance(theta: Any, state: Any, noise: Any, out: Any) -> None:
    _run(theta, state, noise, out)


def state_rows(formula: StepFormula) -> int:
    """How many rows of state its kernel needs."""
    return len(formula.start) + 2


def compiled_step(formula: StepFormula, kept: bool) -> Any:
    """Return a pointer to `advance`. If it is `kept`, later processes load it from the disk."""

    @intrinsic
    def run(_: Any, theta: Any, state: Any, noise: Any, out: Any) -> Any:
        return ADVANCE_SIGNATURE, partial(_build, formula)

    advance = FunctionType(_advance.__code__, {"_run": run, "__name__": __name__})
    # numba tells kernels apart by name, in its cache too, and watches only this file for edits.
    text = (repr(formula) + source_digest(__file__)).encode()
    advance.__qualname__ = f"advance_{hashlib.sha256(text).hexdigest()[:16]}"
    return kernel_pointer(advance, ADVANCE_SIGNATURE, kept=kept)


def _widths(formula: StepFormula, context: Any) -> Sequence[int]:
    """A step waits on the last, so a short one needs four registers of lanes to fill the time."""
    widest = 4 * register_lanes(context) if len(formula.nodes) < _LONG else 8
    return [width for width in (32, 16, 8, 1) if width <= widest]


def _build(formula: StepFormula, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    arrays = opened(context, builder, signature, arguments)

    def build(lanes: LaneGroup) -> None:
        _Stepping(formula, context, lanes).build(*arrays)

    for_each_group(builder, arrays[0], _widths(formula, context), build)
    return context.get_dummy_value()


class _Stepping:
    """Every step of one group of lanes."""

    def __init__(self, formula: StepFormula, context: Any, lanes: LaneGroup) -> None:
        self._formula, self._context, self._maths = formula, context, lanes
        self._builder = lanes.builder
        self._values: dict[int, Any] = {}

    def build(self, theta: Any, state: Any, noise: Any, out: Any) -> None:
        formula, lanes, builder, values = self._formula, self._maths, self._builder, self._values
        steps = builder.extract_value(noise.shape, 0)

        def step(turn: Any, before: list[Any]) -> list[Any]:
            shock = partial(lanes.repeated, noise, turn)
            self._compute({"state": before.__getitem__, "shock": shock})
            for output, place in enumerate(formula.outputs):
                row = builder.add(turn, builder.mul(steps, steps.type(output)))
                lanes.store(values[place], out, row)
            fault = self._applied("first", before[-1], values[formula.fault])
            return [*(values[place] for place in formula.state), fault]

        self._compute({"theta": partial(lanes.load, theta)})
        starts = [values[place] for place in (*formula.start, formula.start_fault)]
        started = lanes.holds(lanes.load(state, len(starts)), "!=", 0)
        firsts = [lanes.where(started, lanes.load(state, i), x) for i, x in enumerate(starts)]
        for row, value in enumerate([*lanes.loop(steps, firsts, step), lanes.value(1)]):
            lanes.store(value, state, row)

    def _compute(self, leaves: dict[str, Any]) -> None:
        """Find every node that these leaves, and those before, allow."""
        values = self._values
        for place, (operation, *arguments) in enumerate(self._formula.nodes):
            if place in values or (operation in ("state", "shock") and operation not in leaves):
                continue
            if operation == "constant":
                values[place] = self._maths.value(float.fromhex(arguments[0]))
            elif operation in leaves:
                values[place] = leaves[operation](arguments[0])
            elif all(each in values for each in arguments):
                values[place] = self._applied(operation, *(values[each] for each in arguments))

    def _applied(self, operation: str, *arguments: Any) -> Any:
        maths, builder = self._maths, self._builder
        if operation in _ARITHMETIC:
            return maths.binary(_ARITHMETIC[operation], *arguments)
        if operation in _INTRINSICS:
            return maths.call(_INTRINSICS[operation], *arguments)
        if operation in ("exp", "expm1", "log"):
            return getattr(maths, operation)(*arguments)
        if operation.startswith("math."):
            return self._from_library(getattr(math, operation.removeprefix("math.")), arguments)
        if operation == "neg":
            return builder.fneg(*arguments)
        if operation in ("select", "first"):  # the second gives the first of two that is not 0
            return maths.where(maths.holds(arguments[0], "!=", 0), *arguments[-2:])
        a, b = arguments
        if operation in _COMPARISONS:
            mask = maths.holds(a, _COMPARISONS[operation], b)
        elif operation == "unordered":
            mask = builder.fcmp_unordered("uno", a, b)
        else:
            join = {"and": builder.and_, "or": builder.or_}[operation]
            mask = join(maths.holds(a, "!=", 0), maths.holds(b, "!=", 0))
        return maths.where(mask, 1, 0)

    def _from_library(self, function: Any, arguments: Sequence[Any]) -> Any:
        builder, result = self._builder, self._maths.value(0)
        signature = types.float64(*[types.float64] * len(arguments))
        call = self._context.get_function(function, signature)
        if self._maths.width == 1:
            return call(builder, arguments)
        for lane in map(ir.IntType(32), range(self._maths.width)):
            value = call(builder, [builder.extract_element(each, lane) for each in arguments])
            result = builder.insert_element(result, value, lane)
        return result
