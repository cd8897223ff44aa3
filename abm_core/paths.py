"""Models without noise, whose path can be matched point by point, and the errors of a gauge."""

from typing import NamedTuple

import numpy as np

from abm_core.arrays import Floats
from abm_core.errors import quoted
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
    usual_objective = "sse"
    gauge: Gauge


def is_deterministic(model: Model) -> bool | None:
    """Whether every seed gives the same series; None if the model could not be tried."""
    return None if model.unavailable else getattr(model, "deterministic", False)


def needs_a_path(user: str, model: Model) -> str:
    """Why `user` cannot take a model that is random, as a sentence; empty for any other."""
    if is_deterministic(model) is not False:
        return ""
    return (
        f"{user} matches a path point by point, and {quoted(model.name)} is random, so its path "
        "differs each time: fit it with sse."
    )


def needs_noise(user: str, model: Model) -> str:
    """Why `user` cannot take a model without noise, as a sentence; empty for any other."""
    if not is_deterministic(model):
        return ""
    return (
        f"{user} learns from how simulations vary, and {quoted(model.name)} gives the same series "
        "under every seed: use basis-emulator, or draw the model's noise from its seed."
    )
