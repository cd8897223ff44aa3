"""Objectives. A new one is a file here and a line in `OBJECTIVES`."""

from abm_core.errors import known_name
from calibration.objectives.base import Objective
from calibration.objectives.kde import KDE
from calibration.objectives.msm import MSM

OBJECTIVES: dict[str, Objective] = {objective.name: objective for objective in (MSM(), KDE())}


def get_objective(objective: str | Objective) -> Objective:
    """Return the objective itself, or the one of that name with its default settings."""
    if isinstance(objective, Objective):
        return objective
    return OBJECTIVES[known_name("objective", objective, OBJECTIVES)]
