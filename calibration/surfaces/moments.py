"""Why a cell fits as it does: each moment's part in a surface."""

from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats
from calibration.surfaces.grid import Surface


@dataclass(frozen=True, eq=False)
class MomentMaps:
    """Each array is shaped as the surface's values, with a last axis for its m moments.

    Attributes:
        gaps: simulated less target, in the target's standard errors.
        parts: of the fitness of the mean gaps. Under full weights one can be negative.
    """

    labels: list[str]
    gaps: Floats
    parts: Floats

    @classmethod
    def of(cls, surface: Surface) -> "MomentMaps | None":
        """None unless the surface has kept its moments."""
        if surface.residuals is None:
            return None
        scorer = surface.problem.moment_scorer()
        root, errors = scorer.root_weights, np.sqrt(np.diag(scorer.covariance))
        sizes = np.linalg.norm(root, axis=0)  # moments differ vastly in size
        if not (sizes.all() and errors.all()) or np.linalg.matrix_rank(root / sizes) < len(root):
            return None
        with np.errstate(all="ignore"):
            gaps = surface.residuals @ np.linalg.inv(root / sizes).T / sizes
            return cls(scorer.labels, gaps / errors, gaps * (surface.residuals @ root))

    @property
    def dominant(self) -> Floats:
        """The place of the moment that adds most in each cell; NaN where it failed."""
        known = ~np.isnan(self.parts).any(axis=-1)
        return np.where(known, np.nan_to_num(self.parts).argmax(axis=-1), np.nan)
