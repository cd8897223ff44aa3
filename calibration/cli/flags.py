"""The flags that commands share. Values stay text, so that they are checked in one place."""

import argparse

from abm_core import MODELS, get_model
from abm_core.datasets import DATASETS
from calibration.links import PROBLEM_FIELDS, read_problem, write_pairs
from calibration.objectives import OBJECTIVES
from calibration.problem import DEFAULT_LENGTH, DEFAULT_REPETITIONS, Problem
from calibration.runs.run import DEFAULT_BUDGET


def add_simulation_flags(parser: argparse.ArgumentParser, repetitions: int) -> None:
    """Add what any simulation needs."""
    add = parser.add_argument
    add("model", metavar="MODEL", help=", ".join(MODELS))
    add("--preset", metavar="NAME", help="start from one of the model's presets")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="a parameter's value")
    add("--length", metavar="T", help=f"steps a series (default: {DEFAULT_LENGTH}, or the data's)")
    add("--repetitions", default=repetitions, metavar="R", help="(default: %(default)s)")
    add("--seed", default=0, metavar="S", help="decides all randomness (default: 0)")
    add("--burn-in", default=0, metavar="B", help="steps dropped before a series (default: 0)")


def add_problem_flags(parser: argparse.ArgumentParser) -> None:
    """Add everything that states a problem."""
    add_simulation_flags(parser, DEFAULT_REPETITIONS)
    add = parser.add_argument
    add("--free", default="all", metavar="a,b|all", help="the parameters to vary (default: all)")
    add("--bounds", action="append", default=[], metavar="NAME=LOW:HIGH")
    add("--data", metavar="|".join(DATASETS), help="the target (default: simulated)")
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


def add_budget_flags(parser: argparse.ArgumentParser) -> None:
    """Add the size of a search."""
    add = parser.add_argument
    add("--budget", default=DEFAULT_BUDGET, metavar="N", help="evaluations (default: %(default)s)")
    add("--initial", metavar="N", help="points spread out first (default: 2 a parameter, plus 4)")


def values_from(arguments: argparse.Namespace) -> list[str]:
    """Return the `name=value` texts of the preset, then of `--set`."""
    preset = get_model(arguments.model).preset(arguments.preset) if arguments.preset else {}
    return [write_pairs(preset), *arguments.set]


def problem_from(arguments: argparse.Namespace) -> Problem:
    """Build the problem that the flags state."""
    fields = {name: getattr(arguments, name) for name in PROBLEM_FIELDS}
    return read_problem(fields | {"set": values_from(arguments)})
