"""A saved run's model: found again if it is unchanged, and otherwise stood in for."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from abm_core import MODELS, InputError, Model, Output, Parameter, Simulation, get_model
from abm_core.arrays import Floats
from abm_core.errors import quoted
from abm_core.user_models.base import UserModel


class AbsentModel(Model):
    """Enough of a model to show its run. It refuses to simulate, so nothing is ever mixed."""

    fitted: tuple[str, ...] = ()

    def __init__(self, description: Mapping[str, Any], reason: str) -> None:
        self.name, self.title = str(description["name"]), str(description["title"])
        self.parameters = tuple(
            Parameter(
                str(each["name"]),
                float(each["low"]),
                float(each["high"]),
                float(each["default"]),
                str(each["symbol"]),
                str(each["meaning"]),
                scale=str(each.get("scale", "linear")),
                integer=bool(each.get("integer")),
                choices=tuple(each.get("choices", ())),
                constant=bool(each.get("constant")),
            )
            for each in description["parameters"]
        )
        self.outputs = tuple(
            Output(str(o["name"]), str(o["meaning"])) for o in description["outputs"]
        )
        self.fitted = tuple(description["fitted"])
        self.fingerprint = str(description["fingerprint"])
        self.unavailable = f"This run cannot be continued, because {reason}."

    def simulate(
        self, points: Floats, seeds: Sequence[int], length: int, burn_in: int = 0
    ) -> Simulation:
        raise InputError(self.unavailable)


def describe(model: Model) -> dict[str, Any]:
    """What a saved run keeps of its model."""
    return {
        "name": model.name,
        "title": model.title,
        "built_in": MODELS.get(model.name) is model,
        "source": model.source,
        "fingerprint": model.fingerprint,
        "parameters": [asdict(parameter) for parameter in model.parameters],
        "outputs": [asdict(output) for output in model.outputs],
        "fitted": model.fitted,
    }


def resolve(description: Mapping[str, Any], models: Mapping[str, Model] | None) -> Model:
    """Find a run's model among `models`. Only with None is its own file loaded, and so run."""
    name, source = description["name"], description["source"]
    if description["built_in"] and name in MODELS:
        return MODELS[name]
    candidates = [model for model in (models or {}).values() if model not in MODELS.values()]
    if models is None and source and Path(source).exists():
        try:
            candidates = [get_model(source)]
        except InputError:
            return AbsentModel(description, f"its model {quoted(name)} has changed and is broken")
    namesakes = [model for model in candidates if model.name == name]
    saved = description["fingerprint"]
    for model in namesakes:
        if model.fingerprint == saved or (
            isinstance(model, UserModel) and model.had_fingerprint(saved)
        ):
            return model
    if namesakes:
        reason = f"its model {quoted(name)} has changed: restore the file, or start a new run"
        return AbsentModel(description, reason)
    return AbsentModel(description, f"its model {quoted(name)} is not loaded: give it with --model")
