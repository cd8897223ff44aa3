"""Objectives. A new one is a file here and a line in `OBJECTIVES`."""

from abm_core import InputError, Model
from abm_core.errors import known_name
from calibration.objectives.base import Objective
from calibration.objectives.kde import KDE
from calibration.objectives.msm import MSM
from calibration.objectives.path_gap import PathGap
from calibration.objectives.sse import SSE
from calibration.objectives.thin_profile import ThinProfile

OBJECTIVES: dict[str, Objective] = {
    objective.name: objective for objective in (MSM(), KDE(), SSE(), ThinProfile(), PathGap())
}


def objectives_for(model: Model) -> dict[str, Objective]:
    """Return the objectives that can score a model.

    The first call for a user's model runs from two to six short simulations.
    """
    return {name: each for name, each in OBJECTIVES.items() if not each.unsuitable(model)}


def get_objective(objective: str | Objective) -> Objective:
    """Return the objective itself, or the one of that name with its default settings."""
    if isinstance(objective, Objective):
        return objective
    if callable(objective):
        raise InputError(
            "An objective is a name or an Objective. To match a statistic of your own, give its "
            "function as MSM(moments=[function])."
        )
    return OBJECTIVES[known_name("objective", objective, OBJECTIVES)]
