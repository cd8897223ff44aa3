"""The simulated world: models, their parameters, series and moments."""

from typing import TYPE_CHECKING

from abm_core.lazy import on_first_use

if TYPE_CHECKING:
    from abm_core.errors import FitscapeWarning, InputError
    from abm_core.model import Model, Output, Parameter, Simulation
    from abm_core.models import MODELS, get_model
    from abm_core.served import served_models
    from abm_core.user_models.base import seed_warning
else:
    __getattr__, __dir__ = on_first_use(globals())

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
