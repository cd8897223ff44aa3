"""The flags that commands share. Values stay text, so that they are checked in one place."""

import argparse
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from abm_core import MODELS, Model, get_model, seed_warning
from abm_core.shapes import SHAPES
from abm_core.user_models import moment_functions
from calibration.cli.data import SOURCES, add_reading_flags, data_from
from calibration.cli.output import note
from calibration.cli.simulating import add_worker_flags
from calibration.objectives import OBJECTIVES
from calibration.problem import DEFAULT_REPETITIONS, Problem
from calibration.problem.links import PROBLEM_FIELDS, read_pairs, read_problem, write_pairs
from calibration.search.run import DEFAULT_BUDGET
from calibration.settings import names_in


def add_simulation_flags(
    parser: argparse.ArgumentParser, repetitions: int, *, model_optional: bool = False
) -> None:
    """Add what any simulation needs."""
    add = parser.add_argument
    add(
        "model",
        metavar="MODEL",
        nargs="?" if model_optional else None,
        help=f"a .py or .toml file, or {', '.join(MODELS)}",
    )
    add("--preset", metavar="NAME", help="start from one of the model's presets")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter's value")
    add("--length", metavar="T", help="steps a series (default: the data's, or the model's usual)")
    add("--repetitions", default=repetitions, metavar="R", help="(default: %(default)s)")
    add("--seed", default=0, metavar="S", help="decides all randomness (default: 0)")
    add("--burn-in", metavar="B", help="steps dropped before a series (default: 0 for most models)")


def add_problem_flags(parser: argparse.ArgumentParser, *, model_optional: bool = False) -> None:
    """Add everything that states a problem."""
    add_simulation_flags(parser, DEFAULT_REPETITIONS, model_optional=model_optional)
    add = parser.add_argument
    add("--free", default="all", metavar="a,b|all", help="the parameters to vary (default: all)")
    add("--bounds", action="append", default=[], metavar="NAME=LOW:HIGH")
    add("--scale", action="append", default=[], metavar="NAME=log|linear")
    add("--data", metavar=SOURCES, help="the target (default: simulated)")
    words = "a published number, and its standard error if it is known"
    add("--target", action="append", default=[], metavar="NAME=VALUE[:ERROR]", help=words)
    add("--shape", metavar="|".join(SHAPES), help="of the target (default: inferred)")
    add("--outputs", metavar="a,b", help="those to fit (default: all that the data has)")
    add("--time-step", metavar="T", help="the time in the data that one step stands for")
    add_reading_flags(parser)
    add("--noise", metavar="shared|independent", help="of a simulated target (default: shared)")
    add("--objective", metavar="|".join(OBJECTIVES), help="(default: sse for a path, or msm)")
    add("--moments", metavar="FILE.py", help="a file that defines moments(series), to match those")
    add(
        "--objective-option",
        dest="objective_options",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="such as weights=identity or moments=variance,acf_1",
    )
    add("--json", action="store_true", help="print the result as JSON")
    add_worker_flags(parser)


def add_budget_flags(parser: argparse.ArgumentParser) -> None:
    """Add the size of a search."""
    add = parser.add_argument
    add("--budget", default=DEFAULT_BUDGET, metavar="N", help="evaluations (default: %(default)s)")
    add("--initial", metavar="N", help="points spread out first (default: 2 a parameter, plus 4)")


def add_method_flags(parser: argparse.ArgumentParser, methods: Iterable[str], such: str) -> None:
    """Add the choice of a method, its settings, and what any run takes."""
    add = parser.add_argument
    add("--method", metavar="M", help=f"{', '.join(methods)} (default: the first that suits)")
    add(
        "--method-option", action="append", default=[], metavar="NAME=VALUE", help=f"such as {such}"
    )
    add_run_flags(parser)


def add_run_flags(parser: argparse.ArgumentParser) -> None:
    """Add what any saved run takes."""
    parser.add_argument("--name", default="", help="a name for the saved run")
    parser.add_argument("--search-seed", metavar="S", help="the method's own (default: --seed)")


def warn_of_seed(model: Model, *, random: bool = True) -> None:
    """Say so if the model ignores its seed."""
    if warning := seed_warning(model, random=random):
        note(warning)


def values_from(arguments: argparse.Namespace) -> list[str]:
    """Return the `name=value` texts of the preset, then of `--set`."""
    preset = get_model(arguments.model).preset(arguments.preset) if arguments.preset else {}
    return [write_pairs(preset), *arguments.set]


def problem_from(arguments: argparse.Namespace) -> Problem:
    """Build the problem that the flags state, and warn of what may make its answer wrong."""
    problem = stated_problem(arguments)
    summary = problem.summary()
    for warning in summary.warnings:
        note(f"Warning: {warning}")
    arguments.unsaid = str(replace(summary, warnings=()))
    return problem


def say_problem(arguments: argparse.Namespace) -> None:
    """Say once what the problem was taken to be. It waits, so that a mistake gets one line."""
    if words := vars(arguments).pop("unsaid", ""):
        note(words)


def stated_problem(arguments: argparse.Namespace) -> Problem:
    """Build the problem that the flags state."""
    model = get_model(arguments.model)
    fields = {name: getattr(arguments, name) for name in PROBLEM_FIELDS}
    fields |= {"model": model, "set": values_from(arguments), "data": data_from(arguments, model)}
    if arguments.moments is not None:
        fields["objective_options"] = _with_own_moments(arguments)
    return read_problem(fields)


def model_of_run(file: str | None, moments: str | None) -> Model | None:
    """Load the files of a saved run that have moved, so that opening it finds them."""
    if moments is not None:
        moment_functions.register(Path(moments))
    return get_model(file) if file else None


def add_moved_flags(parser: argparse.ArgumentParser) -> None:
    """Add the files that `model_of_run` takes."""
    add = parser.add_argument
    add("--model", dest="moved", metavar="FILE", help="the model's file, if it has moved")
    add("--moments", metavar="FILE.py", help="the file of its own moments, if it has moved")


def _with_own_moments(arguments: argparse.Namespace) -> list[str]:
    """The file's moments come first, and any that are named as an option follow."""
    token = moment_functions.register(Path(arguments.moments))
    options = read_pairs(arguments.objective_options)
    named = names_in("the moments", options.get("moments", ""))
    own = [] if any(name.startswith(token) for name in named) else [token]
    return [write_pairs(options | {"moments": [*own, *named]})]
