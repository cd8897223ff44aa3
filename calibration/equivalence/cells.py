"""The tests of equivalence over cells. A cell is one moment at one point.

A cell's gap g is the difference of the means over the root of the mean variance. With R runs, its
standard error is sqrt(2 / R + g² / 4R). Means are equivalent if every gap is within the margin by
1.645 errors. The test up to a monotone map is the same, of what an isotonic regression leaves.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy import special
from scipy.optimize import isotonic_regression

from abm_core.arrays import Flags, Floats
from abm_core.lazy import load

Outcome = Literal["equivalent", "different", "undecided", "no difference found", "not tested"]

BATCHES = 20  # of runs. A model reports a failure for a whole batch
LEVEL = 0.05
ROUNDING = 1e-9
_FEWEST_POINTS = 5  # any two are related by some monotone map, and three or four often are


class Gaps(NamedTuple):
    """Differences in standard deviations of one run, and their errors; each (points, moments).

    A difference is infinite where it is beyond doubt, and NaN where neither model has a value.
    """

    sizes: Floats
    errors: Floats

    def different(self, margin: float) -> Flags:
        """The cells that surely lie beyond the margin, allowing for how many there are."""
        cells = max(1, int(np.count_nonzero(~np.isnan(self.sizes))))
        return np.abs(self.sizes) + special.ndtri(LEVEL / 2 / cells) * self.errors > margin

    def within(self, margin: float) -> Flags:
        """The cells that surely lie within it. All must, so their number needs no allowance."""
        return np.abs(self.sizes) - special.ndtri(LEVEL) * self.errors < margin

    def outcome(self, margin: float) -> Outcome:
        """The verdict on them all."""
        if not (known := ~np.isnan(self.sizes)).any():
            return "not tested"
        if self.different(margin).any():
            return "different"
        return "equivalent" if self.within(margin)[known].all() else "undecided"


@dataclass(frozen=True, eq=False)
class MomentCells:
    """Each run's moments: `values` is (2 models, points, moments, runs), NaN where one failed."""

    values: Floats

    @cached_property
    def counts(self) -> Floats:
        """(2, points, moments) the runs that worked."""
        return np.isfinite(self.values).sum(axis=-1).astype(float)

    @cached_property
    def means(self) -> Floats:
        """(2, points, moments)."""
        with np.errstate(all="ignore"):
            return np.nansum(self.values, axis=-1) / self.counts

    @cached_property
    def variances(self) -> Floats:
        """(2, points, moments)."""
        with np.errstate(all="ignore"):
            squares = np.nansum(np.square(self.values - self.means[..., None]), axis=-1)
            return np.where(self.counts > 1, squares / (self.counts - 1), np.nan)

    @cached_property
    def one_sided(self) -> Flags:
        """(points, moments) where one model fails far more often, by Fisher's exact test.

        A model that fails now and then may do so on one side alone by chance.
        """
        failed = [np.isnan(b).any(axis=-1) for b in np.array_split(self.values, BATCHES, axis=-1)]
        first, second = np.sum(failed, axis=0)
        law = load("scipy.stats").hypergeom
        chance = 2 * law.cdf(np.minimum(first, second), 2 * BATCHES, BATCHES, first + second)
        return np.asarray(chance < LEVEL / chance.size)

    def in_mean(self) -> Gaps:
        """The second's mean less the first's."""
        return self._gaps(self.means[1] - self.means[0], self.variances.mean(axis=0))

    def up_to_a_map(self) -> Gaps:
        """The second's mean less the rising or falling function of the first's that fits best."""
        left = np.full(self.means.shape[1:], np.nan)
        for moment, (first, second) in enumerate(np.moveaxis(self.means, -1, 0)):
            if len(known := np.flatnonzero(np.isfinite(first + second))) < _FEWEST_POINTS:
                continue
            # A function has one value for each of the first's, so ties are pooled.
            _, tie, weights = np.unique(first[known], return_inverse=True, return_counts=True)
            pooled = np.bincount(tie, second[known]) / weights
            fits = (
                isotonic_regression(pooled, weights=weights, increasing=rising).x[tie]
                for rising in (True, False)
            )
            left[known, moment] = min((second[known] - fit for fit in fits), key=np.linalg.norm)
        return self._gaps(left, self.variances[1])

    def in_distribution(self) -> Floats:
        """(points, moments) Kolmogorov and Smirnov's p-values, times the number of cells."""
        chances, test = np.full(self.means.shape[1:], np.nan), load("scipy.stats").ks_2samp
        for cell in zip(*np.nonzero((self.counts > 1).all(axis=0)), strict=True):
            runs = self.values[:, cell[0], cell[1]]
            # Values that differ by rounding alone, such as counts, must tie.
            runs = np.round(runs / self._rounding[cell])
            first, second = (own[np.isfinite(own)] for own in runs)
            if not np.ptp(first) + np.ptp(second):
                chances[cell] = float(abs(first[0] - second[0]) <= 1)
            else:
                chances[cell] = test(first, second, method="asymp").pvalue
        chances[self.one_sided] = 0
        return np.minimum(chances * np.count_nonzero(~np.isnan(chances)), 1)

    @cached_property
    def _rounding(self) -> Floats:
        """(points, moments) a difference that means nothing. A mean near 0 goes by its kind."""
        sizes = np.nan_to_num(np.abs(self.values)).max(axis=(0, 3))
        # At most 1, or a model that explodes at most points would be rounded away at the others.
        usual = np.minimum(np.median(sizes, axis=0), 1)
        return np.asarray(ROUNDING * np.maximum(sizes, usual) + 1e-300)

    def _gaps(self, differences: Floats, variances: Floats) -> Gaps:
        with np.errstate(all="ignore"):
            sizes = differences / np.sqrt(variances)
            inverse = (1 / self.counts).sum(axis=0)
            errors = np.sqrt(inverse + np.square(sizes) * inverse / 8)
            still = (np.sqrt(variances) <= self._rounding) & np.isfinite(differences)
            exact = np.where(np.abs(differences) <= self._rounding, 0, differences * np.inf)
        sizes, errors = np.where(still, exact, sizes), np.where(still, 0, errors)
        # Where only one has any value, but that may be chance, nothing can be decided.
        unsure = np.isnan(self.variances).sum(axis=0) == 1
        sizes[unsure], errors[unsure] = 0, np.inf
        sizes[self.one_sided], errors[self.one_sided] = np.inf, 0
        return Gaps(sizes, errors)
