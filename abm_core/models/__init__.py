"""The built-in models. A new one is a file here and a line in `MODELS`."""

from abm_core.errors import known_name
from abm_core.model import Model
from abm_core.models.ar1 import AR1
from abm_core.models.brock_hommes import BrockHommes
from abm_core.models.franke_westerhoff import FrankeWesterhoff

MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        FrankeWesterhoff(),
        BrockHommes(),
        AR1(),
    )
}


def get_model(model: str | Model) -> Model:
    """Return the model itself, or the built-in one of that name."""
    if isinstance(model, Model):
        return model
    return MODELS[known_name("model", model, MODELS)]
