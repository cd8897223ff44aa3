"""The simulated world: models, their parameters, series and moments."""

from abm_core.errors import InputError
from abm_core.model import Model, Output, Parameter, Simulation
from abm_core.models import MODELS, get_model

__all__ = ["MODELS", "InputError", "Model", "Output", "Parameter", "Simulation", "get_model"]
