"""The simulated world: models, their parameters, series and moments."""

from abm_core.errors import FitscapeWarning, InputError
from abm_core.model import Model, Output, Parameter, Simulation
from abm_core.models import MODELS, get_model
from abm_core.served import served_models
from abm_core.user_models.base import seed_warning

__all__ = [
    "MODELS",
    "FitscapeWarning",
    "InputError",
    "Model",
    "Output",
    "Parameter",
    "Simulation",
    "get_model",
    "seed_warning",
    "served_models",
]
