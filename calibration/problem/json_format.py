"""A problem as JSON: the form in which runs keep it, and in which it is sent to workers."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import numpy as np

from abm_core import MODELS, Model
from abm_core.arrays import Floats
from abm_core.datasets import Dataset
from abm_core.errors import known_name
from calibration.objectives import Objective, get_objective

if TYPE_CHECKING:
    from calibration.problem.definition import Problem

_AS_THEY_ARE = ("free", "noise", "length", "repetitions", "seed", "burn_in", "shape", "outputs")


def plain_arguments(problem: Problem) -> dict[str, Any]:
    """The constructor's arguments as JSON data, with nothing left open, but for the data."""
    return {
        "model": problem.model.name,
        **{name: getattr(problem, name) for name in (*_AS_THEY_ARE, "time_step")},
        "fixed": dict(problem.fixed),
        "bounds": dict(problem.ranges),
        "scales": dict(problem.scales),
        "objective": {"name": problem.objective.name, "settings": problem.objective.settings},
    }


def write_json(problem: Problem) -> str:
    """Write everything that decides a fitness, the data included."""
    plain = plain_arguments(problem) | {"data": problem.data and problem.data.to_plain()}
    if problem.experiment.first_step is not None:  # so that no later search changes the weights
        plain["first_step"] = problem.experiment.first_step().tolist()
    return json.dumps(plain)


def read_json(
    text: str, model: Model | None, objective: Objective | None
) -> tuple[dict[str, Any], list[float] | None]:
    """Return the constructor's arguments, and the first step of two-step weights if any."""
    plain = json.loads(text)
    plain["model"] = model or MODELS[known_name("model", plain["model"], MODELS)]
    saved, data = plain["objective"], plain["data"]
    plain["objective"] = objective or get_objective(saved["name"]).with_settings(saved["settings"])
    plain["data"] = None if data is None else Dataset.from_plain(data)
    # Text in format 1 has no shape: then every target was a series, or a path under sse.
    plain.setdefault("shape", "path" if plain["objective"].fits_path else "series")
    plain.setdefault("scales", dict.fromkeys(plain["model"].names, "linear"))
    return plain, plain.pop("first_step", None)


def completed(saved: list[float], row: Floats) -> list[float]:
    """Add from `row` any parameter that the model has gained since, which goes last."""
    return np.array([*saved, *row[len(saved) :]], dtype=float).reshape(row.shape).tolist()
