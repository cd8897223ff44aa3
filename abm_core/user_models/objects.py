"""A model that is a plain object with PARAMETERS and `simulate` or `step`, or a Mesa class."""

import contextlib
import inspect
import warnings
from collections.abc import Collection
from functools import partial
from typing import Any

from abm_core.errors import FitscapeWarning, InputError, quoted
from abm_core.user_models.base import UserModel
from abm_core.user_models.declarations import read_options
from abm_core.user_models.fingerprints import CodeReach, survey
from abm_core.user_models.first_fingerprint import first_fingerprint
from abm_core.user_models.packing import packed
from abm_core.user_models.processes import Recipe
from abm_core.user_models.worker.faults import ModelError
from abm_core.user_models.worker.step_rules import StepRule
from abm_core.user_models.worker.subject import LoadedCode, simulator_of, subject_of

_KEPT = 32
# Holding an object reserves its id.
_MODELS: dict[tuple[int, str, str], tuple[Any, UserModel]] = {}


class ObjectModel(UserModel):
    """An object, as its code and values were when it was given."""

    def __init__(self, holder: Any, subject: LoadedCode, fingerprint: str, name: str) -> None:
        self._first_fingerprint = ""
        if not subject.further["mesa"] and not _later_features(subject):
            with contextlib.suppress(ValueError):  # then no run was saved with it either
                code = simulator_of(holder)
                self._first_fingerprint = first_fingerprint(subject.declared, code, holder)
        recipe = Recipe(fingerprint, {"path": ""}, subject, partial(packed, _core(holder, subject)))
        super().__init__(name, subject.declared | subject.further, recipe)

    def had_fingerprint(self, fingerprint: str) -> bool:
        if not fingerprint or fingerprint != self._first_fingerprint:
            return False
        warnings.warn(
            f"This run was saved by a release that could miss a change to the tables, partial "
            f"functions or inherited attributes of {quoted(self.name)}: continue it only if they "
            "are as they were.",
            FitscapeWarning,
            stacklevel=2,
        )
        return True


def object_model(holder: Any, taken: Collection[str]) -> UserModel:
    """Return the same model for as long as the object's code and values are seen to be the same."""
    try:
        subject = subject_of(holder)
    except (ModelError, TypeError) as error:
        raise InputError(f"This object is not a model: {error}.") from None
    before, further = _survey(holder, subject), repr(subject.further)
    if before.whole and (found := _MODELS.get((id(holder), before.fingerprint, further))):
        return found[1]
    named = simulator_of(holder) if subject.further["mesa"] else holder
    name = str(getattr(named, "__name__", type(holder).__name__))
    name = f"my-{name}" if name in taken else name
    model = ObjectModel(holder, subject, before.fingerprint, name)
    # The trial may have changed the object, by filling a cache for one.
    for each in (before, _survey(holder, subject)):
        _MODELS[id(holder), each.fingerprint, further] = (holder, model)
    while len(_MODELS) > _KEPT:
        del _MODELS[next(iter(_MODELS))]
    return model


def _core(holder: Any, subject: LoadedCode) -> dict[str, Any]:
    """What a worker needs of it. The rest may be a whole script's variables."""
    code = simulator_of(holder)
    running = {"simulate": code}
    if isinstance(code, StepRule):
        running = {"step": code.step, "START": code.start, "SHOCKS": code.shocks}
    return running | {
        "PARAMETERS": subject.declared["parameters"],
        "PAD": subject.further["pad"],
        "SHAPE": subject.further["shape"],
        "feasible": subject.feasible and subject.feasible.function,
        "moments": subject.moments,
    }


def _later_features(subject: LoadedCode) -> list[Any]:
    """What it declares that decides its series, and that format 1 knew nothing of."""
    options = read_options(subject.further)
    features: list[Any] = [options.pad, options.shape, options.steps, subject.moments]
    features.append(subject.feasible and subject.feasible.function)
    if isinstance(subject.simulate, StepRule):
        features += [subject.simulate.start, subject.simulate.shocks]
    return features if any(each is not None for each in features) else []


def _survey(holder: Any, subject: LoadedCode) -> CodeReach:
    code = simulator_of(holder)
    code = code.step if isinstance(code, StepRule) else code
    # A model that is installed as a package is still the user's code. Mesa itself is not.
    inner = code.func if isinstance(code, partial) else code
    package = str(getattr(inner, "__module__", "")).partition(".")[0]
    whole = None if inspect.ismodule(holder) else holder
    parts = [subject.declared, code, whole, _later_features(subject)]
    return survey(parts, "" if package == "mesa" else package)
