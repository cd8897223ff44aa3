"""One output of many series, and the work that its statistics share."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from abm_core import moment_kernels as kernels
from abm_core.arrays import Flags, Floats
from abm_core.moments import MomentSet

_NORMAL_KURTOSIS = 3.0
_VAST_VARIANCE = 1e100  # the sums of x² can overflow only in a series with more


class DefinedMoments(MomentSet):
    """Moments that have a value for a constant series, or a constant window of one."""

    @classmethod
    def including(cls, names: Iterable[str], rolling: bool) -> "DefinedMoments":
        """Return these moments, each once, and the variance, which `defined` reads."""
        return cls(tuple(dict.fromkeys([*names, "variance"])), rolling)

    def defined(self, measured: Floats) -> Floats:
        """Replace the kernels' NaN, which means a want of spread unless x² has overflowed."""
        flat = np.where(self.plan[:, 0] == kernels.KURTOSIS, _NORMAL_KURTOSIS, 0.0)
        vast = measured[..., self.names.index("variance"), None] > _VAST_VARIANCE
        flat = np.where(vast, np.inf, flat)
        return np.where(np.isnan(measured), flat, measured)

    def _of_rows(self, rows: Floats) -> Floats:
        measured = self.defined(super()._of_rows(rows))
        # No two values are this far apart, so the sum of their products is empty.
        measured[(self.plan[:, 2] >= rows.shape[1]) & np.isfinite(measured)] = 0
        return measured


class OutputSeries:
    """Rows of shape (series, steps), and the streaming moments that will be asked of them."""

    def __init__(self, rows: Floats, moments: DefinedMoments) -> None:
        self.rows: Floats = np.require(rows, float, ["C", "W"])
        self.length: int = rows.shape[1]
        self._moments = moments

    @cached_property
    def finite(self) -> Flags:
        """Whether each series holds only finite numbers."""
        return np.asarray(np.isfinite(self.rows).all(axis=1))

    @cached_property
    def rising(self) -> Floats:
        """Each series, sorted."""
        return np.sort(self.rows)

    @cached_property
    def centred(self) -> Floats:
        """Each series less its mean: exactly 0 if it is constant."""
        shifted = self.rows - self.rows[:, :1]
        shifted -= sums(shifted)[:, None] / self.length
        return shifted

    @cached_property
    def deviation(self) -> Floats:
        """Each series' standard deviation, over n as the variance is. Infinite on overflow."""
        deviation = np.sqrt(products(self.centred, self.centred, 0) / self.length)
        return np.where(np.isnan(deviation), np.inf, deviation)

    @cached_property
    def standardised(self) -> Floats:
        """Each series in standard deviations from its mean, or 0 if it has no spread."""
        return self.centred / np.where(self.deviation > 0, self.deviation, 1)[:, None]

    def moment(self, name: str) -> Floats:
        """One streaming moment of each series."""
        return self._measured[name]

    def influence(self, name: str) -> Floats:
        """The first series' last steps' influence on one streaming moment."""
        return self._influences[name]

    @cached_property
    def _measured(self) -> dict[str, Floats]:
        return dict(zip(self._moments.names, self._moments.of(self.rows).T, strict=True))

    @cached_property
    def _influences(self) -> dict[str, Floats]:
        steps = self._moments.contributions(self.rows[0])
        if not self._moments.rolling:
            # With no spread no step moves a moment, though rounding in the mean would say so.
            level, size = np.ptp(self.rows[0]), np.ptp(np.abs(self.rows[0]))
            steps[:, np.where(self._moments.plan[:, 1] == kernels.LEVEL, level, size) == 0] = 0
        return dict(zip(self._moments.names, steps.T, strict=True))


# NumPy may group a sum's terms by the shape of the batch, which would change its last bits.
@kernels.kernel
def sums(rows: Floats) -> Floats:
    """The sum of each row."""
    totals = np.empty(len(rows))
    for row in range(len(rows)):
        total = 0.0
        for step in range(rows.shape[1]):
            total += rows[row, step]
        totals[row] = total
    return totals


@kernels.kernel
def products(later: Floats, earlier: Floats, lag: int) -> Floats:
    """The sum, in each row, of `later` times what `earlier` was `lag` steps before."""
    totals = np.empty(len(later))
    for row in range(len(later)):
        total = 0.0
        for step in range(later.shape[1] - lag):
            total += later[row, step + lag] * earlier[row, step]
        totals[row] = total
    return totals
