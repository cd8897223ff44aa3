"""A saved run's problem, with the model and the objective behind it."""

import json
from collections.abc import Mapping
from typing import Any

from abm_core import InputError, Model
from abm_core.errors import quoted
from abm_core.user_models import moment_functions
from calibration.objectives import OBJECTIVES, Objective
from calibration.objectives.msm import MSM
from calibration.problem import Problem
from calibration.study.saved_model import AbsentModel, describe, resolve
from calibration.study.saved_parts import AbsentObjective, describe_part, find_part


def describe_problem(problem: Problem) -> dict[str, Any]:
    """What a saved run keeps of a problem: its `model` and the `problem` itself."""
    plain = json.loads(problem.to_json()) | {"objective": describe_part(problem.objective)}
    described = {"model": describe(problem.model), "problem": plain}
    if functions := _functions(problem.objective):
        described["moments"] = {token: moment_functions.describe(token) for token in functions}
    return described


def find_problem(
    saved: Mapping[str, Any], models: Mapping[str, Model] | None, absent: str = ""
) -> Problem:
    """Rebuild what `describe_problem` described. `models` is as in `resolve`.

    If `absent` gives a reason, the problem refuses to simulate, and says so.
    """
    plain = saved["problem"]
    objective = find_part(plain["objective"], "objective", OBJECTIVES, models, AbsentObjective)
    missing = [token for token in _functions(objective) if not _find_function(token, saved, models)]
    if missing and not absent:
        absent = (
            f"its moments {quoted(missing[0].partition('@')[0])} have changed or are not loaded: "
            "give them with --moments, or to MSM in Python, first"
        )
    model = AbsentModel(saved["model"], absent) if absent else resolve(saved["model"], models)
    if "shape" in plain:
        return Problem.from_json(json.dumps(plain), model, objective)
    return _from_format_1(saved, model, objective)


def _functions(objective: Objective) -> list[str]:
    return objective.functions if isinstance(objective, MSM) else []


def _find_function(token: str, saved: Mapping[str, Any], models: object | None) -> bool:
    """As with a model, its file is run only when `models` is None."""
    if moment_functions.is_loaded(token):
        return True
    return models is None and moment_functions.reload(token, saved["moments"][token])


def _from_format_1(saved: Mapping[str, Any], model: Model, objective: Objective) -> Problem:
    """Format 1 did not record which outputs were fitted, and paired some by position.

    A run that would now be paired otherwise, or refused, opens as it was but cannot be continued.
    """
    names = [output["name"] for output in saved["model"]["outputs"]]
    columns = (saved["problem"]["data"] or {}).get("columns", ())
    by_name = columns and len(set(columns) & set(names)) == len(columns)
    places = [names.index(name) for name in (columns if by_name else saved["model"]["fitted"])]

    def problem_on(model: Model) -> Problem:
        outputs = [model.outputs[place].name for place in places]
        return Problem.from_json(
            json.dumps(saved["problem"] | {"outputs": outputs}), model, objective
        )

    reason = "its outputs were paired by position, and are now matched by name: start a new run"
    try:
        same_outputs = len(model.outputs) == len(names) and not getattr(model, "reordered", False)
        if same_outputs and (problem := problem_on(model)).experiment.outputs == tuple(places):
            return problem
    except InputError as error:
        reason = f"its problem is now refused ({str(error).rstrip('.')})"
    return problem_on(AbsentModel(saved["model"], reason))
