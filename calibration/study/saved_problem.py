"""A saved run's problem, with the model and the objective behind it."""

import json
from collections.abc import Mapping
from typing import Any

from abm_core import Model
from calibration.objectives import OBJECTIVES
from calibration.problem import Problem
from calibration.study.saved_model import AbsentModel, describe, resolve
from calibration.study.saved_parts import AbsentObjective, describe_part, find_part


def describe_problem(problem: Problem) -> dict[str, Any]:
    """What a saved run keeps of a problem: its `model` and the `problem` itself."""
    plain = json.loads(problem.to_json()) | {"objective": describe_part(problem.objective)}
    return {"model": describe(problem.model), "problem": plain}


def find_problem(
    saved: Mapping[str, Any], models: Mapping[str, Model] | None, absent: str = ""
) -> Problem:
    """Rebuild what `describe_problem` described. `models` is as in `resolve`.

    If `absent` gives a reason, the problem refuses to simulate, and says so.
    """
    plain = saved["problem"]
    objective = find_part(plain["objective"], "objective", OBJECTIVES, models, AbsentObjective)
    model = AbsentModel(saved["model"], absent) if absent else resolve(saved["model"], models)
    return Problem.from_json(json.dumps(plain), model, objective)
