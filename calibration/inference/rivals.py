"""Other models, set against a problem's target."""

from typing import Any

from abm_core import InputError, Model, get_model
from abm_core.datafiles.names import plain
from abm_core.errors import quoted
from calibration.problem import Problem


def rival_problem(problem: Problem, rival: Any) -> Problem:
    """A rival as a problem of its own: as given, or else with every parameter free."""
    model = rival.model if isinstance(rival, Problem) else get_model(rival)
    if not isinstance(rival, Problem):
        if model is problem.model:
            raise InputError(f"{quoted(model.name)} cannot be its own rival: choose another.")
        if reason := unsuitable_rival(problem, model):
            raise InputError(reason)
        outputs = _namesakes(problem, model) or model.fitted
        return Problem.quietly(model, burn_in=problem.burn_in, outputs=outputs)
    if reason := unsuitable_rival(problem, model, rival.outputs):
        raise InputError(reason)
    outputs = _namesakes(problem, model)
    crossed = set(outputs) == set(rival.outputs) and outputs != rival.outputs
    return rival.replace(outputs=outputs) if crossed else rival


def unsuitable_rival(problem: Problem, model: Model, outputs: tuple[str, ...] = ()) -> str:
    """Why a model, or some of its outputs, cannot answer to the target; empty if it can."""
    outputs, wanted = outputs or _namesakes(problem, model) or model.fitted, problem.outputs
    name = f"The rival {quoted(model.name)}"
    if len(outputs) != len(wanted):
        return (
            f"{name} fits {len(outputs)} output(s) and the target has {len(wanted)}: choose a "
            "model that fits as many."
        )
    if model.unavailable or problem.model.unavailable:
        return ""
    if (model.target_shape == "numbers") != (problem.model.target_shape == "numbers"):
        return f"{name} does not return the same kind of result: choose one that does."
    own, theirs = list(map(plain, wanted)), list(map(plain, outputs))
    crossed = any(each in own and each != other for each, other in zip(theirs, own, strict=True))
    if crossed and set(own) != set(theirs):
        return f"{name} shares only some of the target's output names: name them all alike."
    return ""


def _namesakes(problem: Problem, model: Model) -> tuple[str, ...]:
    """The model's outputs that are named as the target's, in their order; none unless all are."""
    names = {plain(output.name): output.name for output in model.outputs}
    found = tuple(names[plain(each)] for each in problem.outputs if plain(each) in names)
    return found if len(found) == len(problem.outputs) else ()
