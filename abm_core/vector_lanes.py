"""Building blocks for compiled loops that take several columns of a matrix, its lanes, at once.

They are written as vectors outright: LLVM gives up on finding those in a long or branching body.
numba's cache does not see edits to this file from its callers: delete `__pycache__` after one.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from abm_core.vector_maths import LaneMaths


class LaneGroup(LaneMaths):
    """The `width` lanes from the `first` on, of any C-ordered matrices."""

    def __init__(self, builder: Any, width: int, first: Any) -> None:
        super().__init__(builder, width)
        self._first = first

    def load(self, matrix: Any, row: Any) -> Any:
        return self.builder.load(self._lanes_at(matrix, row), align=8, typ=self.type)

    def store(self, value: Any, matrix: Any, row: Any) -> None:
        self.builder.store(value, self._lanes_at(matrix, row), align=8)

    def repeated(self, matrix: Any, row: Any, column: int) -> Any:
        """One entry of a matrix, in every lane."""
        entry = self.builder.load(self._address(matrix, row, self._first.type(column)))
        if self.width == 1:
            return entry
        one = self.builder.insert_element(self.value(0), entry, ir.IntType(32)(0))
        return self.builder.shuffle_vector(
            one, one, ir.VectorType(ir.IntType(32), self.width)(None)
        )

    def loop(
        self, count: Any, firsts: Sequence[Any], step: Callable[[Any, list[Any]], Sequence[Any]]
    ) -> list[Any]:
        """Carry some values through `count` turns of `step(turn, values)`, and return them."""
        builder = self.builder
        variables = [cgutils.alloca_once(builder, self.type) for _ in firsts]
        for value, variable in zip(firsts, variables, strict=True):
            builder.store(value, variable)
        with cgutils.for_range(builder, count) as loop:
            values = step(loop.index, [builder.load(each) for each in variables])
            for value, variable in zip(values, variables, strict=True):
                builder.store(value, variable)
        return [builder.load(each) for each in variables]

    def _lanes_at(self, matrix: Any, row: Any) -> Any:
        row = self._first.type(row) if isinstance(row, int) else row
        return self.builder.bitcast(self._address(matrix, row, self._first), self.type.as_pointer())

    def _address(self, matrix: Any, row: Any, column: Any) -> Any:
        builder = self.builder
        offset = builder.mul(row, builder.extract_value(matrix.shape, 1))
        return builder.gep(matrix.data, [builder.add(offset, column)])


def for_each_group(
    builder: Any, matrix: Any, widths: Sequence[int], build: Callable[[LaneGroup], None]
) -> None:
    """Cover a matrix's lanes with groups, widest first. Each width divides the one before."""
    lanes = builder.extract_value(matrix.shape, 1)
    first = lanes.type(0)
    for width in widths:
        end = builder.sub(lanes, builder.urem(lanes, lanes.type(width)))
        with cgutils.for_range_slice(builder, first, end, lanes.type(width)) as (lane, _):
            build(LaneGroup(builder, width, lane))
        first = end


def register_lanes(context: Any) -> int:
    """How many lanes to count to a register of the processor that is being compiled for."""
    *_, features = context.codegen().magic_tuple()
    return 8 if "+avx512f" in features else 4


def opened(context: Any, builder: Any, signature: Any, arguments: Sequence[Any]) -> list[Any]:
    """An intrinsic's arguments, with each array's `shape` and `data` within reach."""
    return [
        context.make_array(kind)(context, builder, value) if hasattr(kind, "ndim") else value
        for kind, value in zip(signature.args, arguments, strict=True)
    ]
