"""The two inner loops of `moment_kernels`, which add a block of steps to each lane's sums.

`recent` holds the latest rows of each channel in a ring, whose size is a power of two. Row
`3 * place + channel` is that of a step whose place in the ring is `place`.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic

from abm_core.vector_lanes import LaneGroup, for_each_group, opened, register_lanes

CHANNELS = 3  # the value, its size and its square
# The first rows of the sums of each channel and of its squares, then of the value's higher powers.
SUMS, SQUARES, THIRD, FOURTH, POWER_ROWS = 0, 3, 6, 7, 8

_MATRIX, _WHOLE = types.float64[:, ::1], types.int64


@intrinsic
def add_powers(
    _: Any, block: Any, first: Any, ring: Any, recent: Any, origin: Any, sums: Any
) -> Any:
    """Record the channels of a block (step, lane) less their `origin`, and add up their powers."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        block, first, ring, recent, origin, sums = opened(context, builder, signature, arguments)

        def add(lanes: LaneGroup) -> None:
            origins = [lanes.load(origin, channel) for channel in range(CHANNELS)]

            def step(row: Any, totals: list[Any]) -> list[Any]:
                x = lanes.load(block, row)
                values = [
                    *map(builder.fsub, (x, lanes.call("fabs", x), builder.fmul(x, x)), origins)
                ]
                for channel, value in enumerate(values):
                    place = _row(builder, builder.add(first, row), ring, row.type(channel))
                    lanes.store(value, recent, place)
                squares = [builder.fmul(value, value) for value in values]
                higher = [builder.fmul(squares[0], each) for each in (values[0], squares[0])]
                return [*map(builder.fadd, totals, [*values, *squares, *higher])]

            before = [lanes.load(sums, row) for row in range(POWER_ROWS)]
            for row, total in enumerate(lanes.loop(_steps(builder, block), before, step)):
                lanes.store(total, sums, row)

        # Any wider, and the sums outgrow the registers.
        for_each_group(builder, block, (register_lanes(context), 1), add)
        return context.get_dummy_value()

    return types.void(_MATRIX, _WHOLE, _WHOLE, _MATRIX, _MATRIX, _MATRIX), build


@intrinsic
def add_products(
    _: Any, block: Any, first: Any, ring: Any, recent: Any, term: Any, products: Any
) -> Any:
    """Add each new value times an earlier one. `term` is the row of `products`, channel and lag."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        block, first, ring, recent, term, products = opened(context, builder, signature, arguments)
        moment, channel, lag = (builder.extract_value(term, place) for place in range(3))

        def add(lanes: LaneGroup) -> None:
            def step(row: Any, totals: list[Any]) -> list[Any]:
                now = builder.add(first, row)
                value, lagged = (
                    lanes.load(recent, _row(builder, each, ring, channel))
                    for each in (now, builder.sub(now, lag))
                )
                return [builder.fadd(totals[0], builder.fmul(value, lagged))]

            (total,) = lanes.loop(_steps(builder, block), [lanes.load(products, moment)], step)
            lanes.store(total, products, moment)

        for_each_group(builder, block, (32, 8, 1), add)
        return context.get_dummy_value()

    return types.void(_MATRIX, _WHOLE, _WHOLE, _MATRIX, types.UniTuple(_WHOLE, 3), _MATRIX), build


def _steps(builder: Any, block: Any) -> Any:
    return builder.extract_value(block.shape, 0)


def _row(builder: Any, step: Any, ring: Any, channel: Any) -> Any:
    place = builder.and_(step, builder.sub(ring, ring.type(1)))
    return builder.add(builder.mul(place, ring.type(CHANNELS)), channel)
