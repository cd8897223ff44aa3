"""Which observations to keep: not the noisiest, not the outliers, and few of the rest."""

from typing import NamedTuple

import numpy as np

from abm_core.arrays import Flags, Floats
from abm_core.lazy import load
from calibration.objectives.observations import MEDIAN_DEVIATION

_WINDOW = 5
_FEWEST_KEPT = 20


class Thinning(NamedTuple):
    """The fate of each observation. One that is none of these was thinned out."""

    kept: Flags
    noisiest: Flags
    outliers: Flags


def thin(values: Floats, errors: Floats, share: float, reach: float, spacing: int) -> Thinning:
    """Drop a `share` with the largest errors, then outliers, and keep one in `spacing`."""
    noisiest = errors > np.quantile(errors, 1 - share)
    filters = load("scipy.ndimage")
    # An outlier would drag the average, and so condemn its neighbours: the median finds it first.
    median = filters.median_filter(values, _WINDOW, mode="mirror")
    mended = np.where(_strays(values - median, errors, reach), median, values)
    average = filters.uniform_filter1d(mended, _WINDOW, mode="nearest")
    outliers = _strays(values - average, errors, reach) & ~noisiest
    survivors = np.flatnonzero(~noisiest & ~outliers)
    if not len(survivors):
        survivors, outliers = np.flatnonzero(~noisiest), np.zeros_like(outliers)
    spacing = max(1, min(spacing, len(survivors) // _FEWEST_KEPT))
    kept = np.zeros(len(values), dtype=bool)
    kept[survivors[spacing // 2 :: spacing]] = True
    return Thinning(kept, noisiest, outliers)


def _strays(gaps: Floats, errors: Floats, reach: float) -> Flags:
    """A path that turns faster than its errors strays everywhere, so the bar rises with it."""
    sizes = np.abs(gaps) / errors
    return sizes > reach * max(1.0, float(np.median(sizes)) / MEDIAN_DEVIATION)
