"""A model that is a plain object with PARAMETERS and `simulate`, or a Mesa class."""

from collections.abc import Collection
from typing import Any

from abm_core.errors import InputError
from abm_core.user_models.base import UserModel
from abm_core.user_models.declarations import read_options
from abm_core.user_models.fingerprints import code_fingerprint, fingerprint_of, parts_of
from abm_core.user_models.processes import Recipe
from abm_core.user_models.worker.faults import ModelError
from abm_core.user_models.worker.subject import LoadedCode, simulator_of, subject_of

_KEPT = 32
# Holding an object reserves its id.
_MODELS: dict[tuple[int, str, str], tuple[Any, UserModel]] = {}


def object_model(holder: Any, taken: Collection[str]) -> UserModel:
    """Return the same model for as long as the object's code and values look the same."""
    try:
        subject = subject_of(holder)
    except (ModelError, TypeError) as error:
        raise InputError(f"This object is not a model: {error}.") from None
    if found := _MODELS.get(key := _key(holder, subject)):
        return found[1]
    named = simulator_of(holder) if subject.further["mesa"] else holder
    name = str(getattr(named, "__name__", type(holder).__name__))
    recipe = Recipe(key[1], {"path": ""}, subject)
    declared = subject.declared | subject.further
    model = UserModel(f"my-{name}" if name in taken else name, declared, recipe)
    # The trial may have changed the object, by filling a cache for one.
    _MODELS[key] = _MODELS[_key(holder, subject)] = (holder, model)
    while len(_MODELS) > _KEPT:
        del _MODELS[next(iter(_MODELS))]
    return model


def _key(holder: Any, subject: LoadedCode) -> tuple[int, str, str]:
    """The object, its fingerprint, and what else it declares."""
    code, options = simulator_of(holder), read_options(subject.further)
    deciding: list[Any] = [options.pad, options.shape, options.steps, subject.moments]
    deciding.append(subject.feasible and subject.feasible.function)
    parts: list[Any]
    if options.mesa:
        parts = [code_fingerprint([subject.declared, code])]
    else:
        parts = [subject.declared, code, holder]
    # Saved runs hold the fingerprints of objects that have none of these.
    if any(each is not None for each in deciding):
        parts.append(code_fingerprint([*deciding, options.length]))
    return id(holder), fingerprint_of(parts, parts_of), repr(subject.further)
