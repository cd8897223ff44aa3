"""Models without noise, whose path can be matched point by point, and the errors of a gauge."""

from typing import NamedTuple

import numpy as np

from abm_core.arrays import Floats
from abm_core.model import Model


class Gauge(NamedTuple):
    """The standard error of an observation: a fixed part, plus a share of the level."""

    absolute: float
    relative: float = 0.0

    def errors(self, levels: Floats) -> Floats:
        """The error at each level."""
        return self.absolute + self.relative * np.abs(levels)


class PathModel(Model):
    """A model that ignores its seeds on purpose. A synthetic target is read through its gauge."""

    deterministic = True
    gauge: Gauge


def is_deterministic(model: Model) -> bool | None:
    """Whether every seed gives the same series; None if the model could not be tried."""
    return None if model.unavailable else getattr(model, "deterministic", False)
