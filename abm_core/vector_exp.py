"""An exponential that inlines, so that a `LaneModel`'s loops still vectorise when they call it.

numba's cache does not see edits to this file from its callers: delete `__pycache__` after one.
"""

from typing import Any

from numba import njit, types
from numba.extending import intrinsic

from abm_core.vector_maths import LaneMaths


@intrinsic
def _exp(_: Any, x: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return LaneMaths(builder, 1).saturating_exp(arguments[0])

    return types.float64(types.float64), build


@njit(forceinline=True, error_model="numpy")
def exp(x: float) -> float:
    """Return e**x to about one unit in the last place, saturating beyond x = ±708."""
    return _exp(x)
