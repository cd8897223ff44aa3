"""A problem as named pieces of text: the query of a link, and the flags of a command."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from abm_core import MODELS, InputError, Model, served_models
from abm_core.errors import finite_number, known_name, quoted
from abm_core.parameters import Value
from calibration.objectives import get_objective
from calibration.objectives.msm import MSM
from calibration.problem.definition import Problem
from calibration.settings import as_text

_SAMPLING = ("noise", "length", "repetitions", "seed", "burn_in")
_PASSED_ON = ("free", "data", *_SAMPLING, "shape", "outputs", "time_step")
_READ = ("model", "set", "bounds", "scale", "target", "objective", "objective_options")
PROBLEM_FIELDS = (*_READ, *_PASSED_ON)


def read_problem(fields: Mapping[str, Any]) -> Problem:
    """Build a problem from `PROBLEM_FIELDS`. One that is absent or None takes its default.

    The model is an object or a served name, never a path, as the text may come from a browser.
    """
    given = {name: value for name, value in fields.items() if value is not None}
    model = given.get("model")
    if model is None:
        raise InputError(f"No model is named: choose from {', '.join(served_models())}.")
    if not isinstance(model, Model):
        served = served_models()
        model = served[known_name("model", model, served)]
    arguments = {
        "fixed": read_values(model, given.get("set", "")),
        "bounds": read_bounds(given.get("bounds", "")),
        "scales": read_pairs(given.get("scale", "")),
        "targets": read_targets(given.get("target", "")) or None,
        **{name: given[name] for name in _PASSED_ON if name in given},
    }
    options = read_pairs(given.get("objective_options", ""))
    if "objective" in given:
        arguments["objective"] = get_objective(given["objective"]).with_settings(options)
    elif options.keys() <= MSM.described().keys() and options:
        arguments["objective"] = MSM().with_settings(options)
    elif options:  # they are for whichever objective suits the target
        usual = Problem.quietly(model, **arguments).objective.name
        arguments["objective"] = get_objective(usual).with_settings(options)
    return Problem.quietly(model, **arguments)


def problem_fields(problem: Problem) -> dict[str, object]:
    """Return what `read_problem` reads, but for the data. Defaults of the model are left out."""
    model, parameters = problem.model, problem.model.parameters
    usual = model.named(model.point())
    values = {name: value for name, value in problem.fixed.items() if value != usual[name]}
    scales = {p.name: scale for p in parameters if (scale := problem.scales[p.name]) != p.scale}
    bounds = {
        p.name: ends for p in parameters if (ends := problem.ranges[p.name]) != (p.low, p.high)
    }
    return {
        "model": problem.model.name,
        "free": problem.free,
        "set": write_pairs(values),
        "bounds": write_bounds(bounds),
        "objective": problem.objective.name,
        "objective_options": write_pairs(_objective_options(problem)),
        "scale": write_pairs(scales),
        "target": write_targets(problem.targets or {}),
        "shape": "" if _is_plain(problem) else problem.shape,
        "outputs": "" if problem.outputs == model.fitted else problem.outputs,
        "time_step": problem.time_step or "",
        "noise": "" if problem.data else problem.noise,
        **{name: getattr(problem, name) for name in ("length", "repetitions", "seed", "burn_in")},
    }


def _is_plain(problem: Problem) -> bool:
    """Whether it is a built-in model on a series, of which nothing is inferred."""
    return MODELS.get(problem.model.name) is problem.model and problem.shape == "series"


def _objective_options(problem: Problem) -> dict[str, Any]:
    """Its changed settings, and moments that were chosen to suit the target, so that they stay."""
    objective = problem.objective
    if isinstance(objective, MSM) and not _is_plain(problem):
        return {"moments": objective.moments, **objective.changes}
    return objective.changes


def model_argument(model: Model) -> str:
    """How a command names a model: as built in, or by its file in the working folder."""
    if MODELS.get(model.name) is model:
        return model.name
    return f"./{Path(model.source).name or f'{model.name}.py'}"


def read_pairs(text: str | Iterable[str]) -> dict[str, str]:
    """Read `a=1,b=2`. A piece without `=` extends the value before it, as in `a=x,y,b=2`."""
    pairs: dict[str, str] = {}
    for entry in [text] if isinstance(text, str) else text:
        name = None
        for piece in filter(None, map(str.strip, entry.split(","))):
            if "=" in piece:
                name, _, value = map(str.strip, piece.partition("="))
                pairs[name] = value
            elif name is None:
                raise InputError(f"Cannot read {quoted(piece)}: write it as name=value.")
            else:
                pairs[name] += f",{piece}"
    return pairs


def write_pairs(pairs: Mapping[str, Any]) -> str:
    """Write what `read_pairs` reads."""
    return ",".join(f"{name}={as_text(value)}" for name, value in pairs.items())


def read_values(model: Model, text: str | Iterable[str]) -> dict[str, Value]:
    """Read parameter values, each into its own type."""
    pairs = ((model.parameter(name), value) for name, value in read_pairs(text).items())
    return {parameter.name: parameter.value(parameter.number(value)) for parameter, value in pairs}


def read_targets(text: str | Iterable[str]) -> dict[str, tuple[float, float | None]]:
    """Read `gini=0.52:0.02,top10=0.39`: values and, where known, their standard errors."""
    targets = {}
    for name, entry in read_pairs(text).items():
        value, _, error = entry.partition(":")
        targets[name] = (
            finite_number(f"the target {quoted(name)}", value),
            finite_number(f"the error of {quoted(name)}", error) if error else None,
        )
    return targets


def write_targets(targets: Mapping[str, tuple[float, float | None]]) -> str:
    """Write what `read_targets` reads."""
    known = {name: [n for n in pair if n is not None] for name, pair in targets.items()}
    return write_pairs({name: ":".join(map(as_text, pair)) for name, pair in known.items()})


def read_bounds(text: str | Iterable[str]) -> dict[str, tuple[float, float]]:
    """Read `a=0:1,b=-1:1`."""
    bounds = {}
    for name, value in read_pairs(text).items():
        if value.count(":") != 1:
            raise InputError(
                f"Cannot read the bounds {quoted(f'{name}={value}')}: write name=low:high."
            )
        low, high = (finite_number(f"a bound of {quoted(name)}", end) for end in value.split(":"))
        bounds[name] = (low, high)
    return bounds


def write_bounds(bounds: Mapping[str, tuple[float, float]]) -> str:
    """Write what `read_bounds` reads."""
    return write_pairs(
        {name: ":".join(as_text(float(end)) for end in ends) for name, ends in bounds.items()}
    )
