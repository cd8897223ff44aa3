"""From the sidebar's choices to a problem, without holding up the page for a slow model."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import streamlit as st

from abm_core import MODELS, InputError, Model
from abm_core.errors import known_name
from abm_core.served_moments import served_moments
from calibration import Problem
from calibration.objectives import OBJECTIVES, Objective
from calibration.objectives.msm import MSM
from calibration.problem.links import read_pairs
from pages.components.session import link, visitor
from pages.components.work.slow import awaited


@dataclass(frozen=True)
class Built:
    """A problem, or why there is none, and what the controls need to know either way.

    Attributes:
        unsuited: by name, why an objective cannot score the model or the target.
        statistics: the labels of the moments that are matched.
    """

    problem: Problem | None = None
    error: InputError | None = None
    unsuited: dict[str, str] = field(default_factory=dict)
    statistics: tuple[str, ...] = ()


def build(model: Model, arguments: dict[str, Any]) -> Built | None:
    """Make the problem under the link's objective. None while a slow model is being tried."""
    name = link.read("objective", lambda text: known_name("objective", text, OBJECTIVES), "")
    options = link.read("objective_options", read_pairs, {})
    data, served = arguments["data"], served_moments()
    try:  # before anything is simulated
        length = arguments["length"] or (max(data.sizes) if data else model.usual_length)
        steps = (length + arguments["burn_in"]) * arguments["repetitions"]
        visitor.check("steps at a point", steps, visitor.quota().steps_per_point)
    except InputError as error:
        return Built(error=error)
    work = partial(_built, model, arguments, name, options, served)
    if MODELS.get(model.name) is model and not served:
        return work()  # nothing is simulated
    key = (model, data, repr([arguments | {"data": None}, name, options, served]))
    return awaited("problem", key, work, "Trying the model, to see what kind of target this is")


def latest(model: Model, built: Built | None) -> Built:
    """What was built or, while that is awaited, what this model gave before."""
    if built is not None:
        st.session_state.last_built = model, built
        return built
    last_model, last = st.session_state.get("last_built", (None, None))
    return Built(last.problem, statistics=last.statistics) if last_model is model else Built()


def _built(
    model: Model, arguments: dict[str, Any], name: str, options: dict[str, str], served: str
) -> Built:
    numbers = arguments["targets"] or model.target_shape == "numbers"
    shape = "numbers" if numbers else arguments["shape"]
    unsuited = {n: why for n, each in OBJECTIVES.items() if (why := _why_not(each, model, shape))}
    if name in unsuited:  # the sidebar says so, and drops it from the link
        name, options = "", {}
    if not name and (numbers or (options and options.keys() <= MSM.described().keys())):
        name = MSM.name
    try:
        problem = None if name else Problem.quietly(model, **arguments)
        usual = OBJECTIVES[problem.objective.name if problem else name]
        if served and isinstance(usual, MSM):
            options = {"moments": served} | options
        if problem is None or options:
            problem = Problem.quietly(model, objective=_with(usual, options), **arguments)
    except InputError as error:
        return Built(error=error, unsuited=unsuited)
    unsuited = {
        n: w for n, each in OBJECTIVES.items() if (w := _why_not(each, model, problem.shape))
    }
    statistics: tuple[str, ...] = ()
    if isinstance(problem.objective, MSM):
        with suppress(InputError):  # the page reports it, when it studies the target
            statistics = tuple(problem.objective.statistics(problem.experiment).labels)
    return Built(problem, None, unsuited, statistics)


def _with(objective: Objective, options: dict[str, str]) -> Objective:
    """Apply the link's settings. No control can mend one that the objective does not have."""
    try:
        return objective.with_settings(options)
    except InputError as error:
        if options.keys() <= objective.described().keys():
            raise
        raise link.LinkError("objective_options", error) from None


def _why_not(objective: Objective, model: Model, shape: str | None) -> str:
    if reason := objective.unsuitable(model):
        return reason
    if shape is None or shape in objective.shapes:
        return ""
    fitted = " or a ".join(objective.shapes)
    return f"{objective.name} fits a {fitted}, and this target's shape is {shape}."
