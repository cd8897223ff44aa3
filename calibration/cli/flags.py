"""The flags that commands share. Values stay text, so that they are checked in one place."""

import argparse
from collections.abc import Iterable
from functools import partial

from abm_core import MODELS, Model, get_model, seed_warning
from calibration.cli.data import SOURCES, add_reading_flags, data_from
from calibration.cli.output import note
from calibration.objectives import OBJECTIVES
from calibration.problem import DEFAULT_REPETITIONS, Problem
from calibration.problem.links import PROBLEM_FIELDS, read_problem, write_pairs
from calibration.search.run import DEFAULT_BUDGET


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
    add("--burn-in", default=0, metavar="B", help="steps dropped before a series (default: 0)")


def add_problem_flags(parser: argparse.ArgumentParser, *, model_optional: bool = False) -> None:
    """Add everything that states a problem."""
    add_simulation_flags(parser, DEFAULT_REPETITIONS, model_optional=model_optional)
    add = parser.add_argument
    add("--free", default="all", metavar="a,b|all", help="the parameters to vary (default: all)")
    add("--bounds", action="append", default=[], metavar="NAME=LOW:HIGH")
    add("--data", metavar=SOURCES, help="the target (default: simulated)")
    add_reading_flags(parser)
    add("--noise", metavar="shared|independent", help="of a simulated target (default: shared)")
    add("--objective", metavar="|".join(OBJECTIVES), help="(default: msm)")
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


def add_worker_flags(parser: argparse.ArgumentParser) -> None:
    """Add where simulations run. With no default, they may stand before the command too."""
    add = partial(parser.add_argument, default=argparse.SUPPRESS)
    add("--workers", metavar="N", help="local processes for a model file (default: 1)")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster to simulate on")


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
    """Build the problem that the flags state."""
    fields = {name: getattr(arguments, name) for name in PROBLEM_FIELDS}
    fields["data"] = data_from(arguments)
    model = get_model(arguments.model)
    problem = read_problem(fields | {"model": model, "set": values_from(arguments)})
    warn_of_seed(model, random=not problem.objective.fits_path)
    if warning := problem.trend_warning():
        note(f"Warning: {warning} See --transform.")
    return problem
