"""A monotone change of scale that makes fitness fit for a GP."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from abm_core.arrays import Floats

_LARGEST_LOG = 700.0


@dataclass(frozen=True)
class Warp:
    """log(value + shift), flattened above `knee`; or, if not `active`, the value over `unit`.

    The flattening keeps a few exploding simulations from hiding all other differences.
    """

    active: bool = True
    shift: float = 0.0
    knee: float = np.inf
    unit: float = 1.0

    @classmethod
    def suited_to(cls, values: Floats, *, active: bool = True) -> "Warp":
        """Choose the warp for some finite values."""
        if not active:
            largest = float(np.abs(values).max())
            return cls(active=False, unit=1.0 if 1e-4 < largest < 1e100 else largest or 1.0)
        lowest, shift = float(values.min()), 0.0
        if lowest <= 0:
            gaps = values[values > lowest] - lowest
            shift = (float(np.quantile(gaps, 0.1)) if len(gaps) else 1.0) - lowest
            shift = max(shift, -lowest * (1 + 1e-12))
        low, middle = np.quantile(np.log(values + shift), [0.1, 0.5])
        return cls(shift=shift, knee=float(middle + max(2 * (middle - low), 5.0)))

    def forward(self, values: ArrayLike) -> Floats:
        """From fitness to the GP's scale."""
        if not self.active:
            return np.asarray(values, dtype=float) / self.unit
        logs = np.log(np.maximum(np.asarray(values, dtype=float) + self.shift, 1e-300))
        warped: Floats = np.minimum(logs, self.knee) + np.log1p(np.maximum(logs - self.knee, 0))
        return warped

    def slope(self, values: Floats) -> Floats:
        """The derivative of `forward`, which carries a small error onto the GP's scale."""
        if not self.active:
            return np.full(values.shape, 1 / self.unit)
        shifted = np.maximum(values + self.shift, 1e-300)
        return 1 / shifted / (1 + np.maximum(np.log(shifted) - self.knee, 0))

    def inverse(self, warped: ArrayLike) -> Floats:
        """From the GP's scale back to fitness."""
        warped = np.asarray(warped, dtype=float)
        if not self.active:
            return warped * self.unit
        logs = np.minimum(warped, self.knee) + np.expm1(np.clip(warped - self.knee, 0, 10))
        values: Floats = np.exp(np.minimum(logs, _LARGEST_LOG)) - self.shift
        return values
