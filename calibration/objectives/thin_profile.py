"""Rougier's thinned and profiled likelihood, which allows for a simulator that is wrong.

With observations z, errors s and the path f, the fitness is the least value of

sum((z - a - f)² / (k² + s²) + log(k² + s²))

over the offset a and the extra error k, neither above twice the median error. The thinning depends
on the data alone, and its defaults are ours. After Rougier, "How to tune your simulator" (2021).
"""

import math
from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats
from abm_core.moment_kernels import kernel
from calibration.objectives.experiment import Experiment
from calibration.objectives.path import Allowance, PathFit, PathObjective, PathScorer
from calibration.objectives.thinning import thin
from calibration.settings import setting

_LIMIT = 2.0  # median errors
_GRID, _REFINEMENTS = 8, 24
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, kw_only=True)
class ThinProfile(PathObjective):
    """The `thin-profile` objective and its settings."""

    name = "thin-profile"
    title = "Thin and profile"
    credit = "Rougier (2021)."
    summary = (
        "Keeps a few sound observations, and allows the simulator a small offset and an error of "
        "its own. It can be negative."
    )
    positive = False

    noisiest: float = setting(
        0.1, "Noisiest share to drop", "Those with the largest errors.", limits=(0, 0.5)
    )
    outlier: float = setting(
        3.0,
        "Outlier distance",
        "An observation this many errors from the moving average is dropped.",
        limits=(1, 10),
    )
    spacing: int = setting(
        4,
        "Keep one in",
        "Far enough apart, the simulator's errors are unrelated. A short series keeps about 20.",
        limits=(1, 100),
    )

    def prepare(self, experiment: Experiment) -> "ProfileScorer":
        return ProfileScorer(self, experiment)


class ProfileScorer(PathScorer):
    """Each output is thinned on its own, and has its own offset and extra error."""

    def __init__(self, objective: ThinProfile, experiment: Experiment) -> None:
        super().__init__(objective, experiment)
        rules = objective.noisiest, objective.outlier, objective.spacing
        columns = zip(self.observed.values.T, self.observed.errors.T, strict=True)
        fates = np.stack([thin(values, errors, *rules) for values, errors in columns], axis=-1)
        self._kept, self._noisiest, self._outliers = fates
        self._limits = _LIMIT * np.median(self.observed.errors, axis=0)

    def score(self, paths: Floats) -> tuple[Floats, None]:
        return self._profiles(paths)[:, 0].sum(axis=-1), None

    def fit(self, path: Floats) -> PathFit:
        _, offset, extra_error = self._profiles(path[None])[0]
        dropped = {
            "Thinned out": ~(self._kept | self._noisiest | self._outliers),
            "Noisiest": self._noisiest,
            "Outliers": self._outliers,
        }
        allowance = Allowance(offset, extra_error, self._limits)
        return PathFit(self.observed, path, self._kept, dropped, allowance)

    def _profiles(self, paths: Floats) -> Floats:
        """(n, 3, outputs) the deviance, the offset and the extra error."""
        found = np.empty((len(paths), 3, len(self._limits)))
        for output, kept in enumerate(self._kept.T):
            gaps = np.array(self.observed.values[kept, output] - paths[:, kept, output], order="C")
            variances = np.square(self.observed.errors[kept, output])
            found[..., output] = _profile(gaps, variances, self._limits[output])
        return found


@kernel
def _deviance(gaps: Floats, variances: Floats, extra: float, limit: float) -> tuple[float, float]:
    """The deviance at one extra error, and the offset that makes it least."""
    weight = weighted = 0.0
    for i in range(len(gaps)):
        weight += 1 / (extra**2 + variances[i])
        weighted += gaps[i] / (extra**2 + variances[i])
    offset, deviance = min(max(weighted / weight, -limit), limit), 0.0
    for i in range(len(gaps)):
        variance = extra**2 + variances[i]
        deviance += (gaps[i] - offset) ** 2 / variance + math.log(variance)
    return deviance, offset


@kernel
def _profile(gaps: Floats, variances: Floats, limit: float) -> Floats:
    """Minimise each row's deviance: on a grid, as it may dip twice, then by golden section."""
    found, cell = np.empty((len(gaps), 3)), limit / _GRID
    for row in range(len(gaps)):
        best, least = 0.0, math.inf
        for node in range(_GRID + 1):
            value = _deviance(gaps[row], variances, node * cell, limit)[0]
            if value < least:
                best, least = node * cell, value
        near, far = max(best - cell, 0.0), min(best + cell, limit)
        inner = near + _GOLDEN * (far - near)
        at_inner = _deviance(gaps[row], variances, inner, limit)[0]
        for _ in range(_REFINEMENTS):
            probe = near + _GOLDEN * (inner - near)
            value = _deviance(gaps[row], variances, probe, limit)[0]
            if value < at_inner:
                far, inner, at_inner = inner, probe, value
            else:
                near, far = far, probe
        if at_inner < least:
            best = inner
        found[row, 0], found[row, 1] = _deviance(gaps[row], variances, best, limit)
        found[row, 2] = best
    return found
