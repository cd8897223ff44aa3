"""The built-in models. A new one is a file here and a line in `MODELS`."""

import inspect
import os
from pathlib import Path
from typing import Any

from abm_core.errors import known_name
from abm_core.model import Model
from abm_core.models.ar1 import AR1
from abm_core.models.brock_hommes import BrockHommes
from abm_core.models.brock_hommes_2 import BrockHommes2
from abm_core.models.buckets import Buckets
from abm_core.models.caiani import Caiani
from abm_core.models.drug_market import DrugMarket
from abm_core.models.franke_westerhoff import FrankeWesterhoff
from abm_core.models.hiv_network import HIVNetwork
from abm_core.models.islands import Islands
from abm_core.models.keynes_schumpeter import KeynesSchumpeter
from abm_core.models.meningitis import Meningitis
from abm_core.models.var1 import VAR1
from abm_core.user_models.files import KINDS, file_model
from abm_core.user_models.objects import object_model
from abm_core.user_models.worker.mesa_models import is_mesa_class

MODELS: dict[str, Model] = {
    model.name: model
    for model in (
        FrankeWesterhoff(),
        BrockHommes(),
        BrockHommes2(),
        KeynesSchumpeter(),
        Caiani(),
        Islands(),
        AR1(),
        Buckets(),
        Meningitis(),
        HIVNetwork(),
        DrugMarket(),
        VAR1(),
    )
}


def get_model(model: Any) -> Model:
    """Return the model that a name, a file or an object stands for.

    A file is run, so never pass text from a browser: look that up in `served_models`.

    Args:
        model: a name in `MODELS`, the path of a .py or .toml file, a module or an object with
            `PARAMETERS` and `simulate` or `MODEL`, or a `Model`, which is returned as it is.

    Returns:
        The `Model`.

    Raises:
        InputError: if the name is unknown, or the file or object cannot be loaded as a model.

    Example:
        >>> from fitscape import get_model
        >>> model = get_model("ar1")
        >>> model.title, model.names
        ('AR(1)', ('alpha',))
    """
    if isinstance(model, Model):
        return model
    if isinstance(model, os.PathLike) or (isinstance(model, str) and _is_path(model)):
        return file_model(Path(model), MODELS)
    if inspect.ismodule(model) and model.__name__ != "__main__" and not model.__package__:
        file = getattr(model, "__file__", None) or ""
        if file.endswith(".py"):
            return file_model(Path(file), MODELS)
    declares = any(hasattr(model, name) for name in ("PARAMETERS", "simulate", "MODEL"))
    if declares or is_mesa_class(model):
        return object_model(model, MODELS)
    return MODELS[known_name("model", model, MODELS)]


def _is_path(text: str) -> bool:
    return text.isprintable() and (
        Path(text).suffix.lower() in KINDS or "/" in text or os.sep in text
    )
