"""What the commands that make a run share, and the command of a kind that has none of its own."""

import argparse
from dataclasses import dataclass

from abm_core import MODELS
from abm_core.errors import known_name
from calibration.cli.flags import add_method_flags, add_problem_flags, problem_from, say_problem
from calibration.cli.output import print_study
from calibration.problem.links import read_pairs
from calibration.runs.store import checked_name, save_run
from calibration.study.base import Study

_DEFAULT_BUDGET = 100


def save_and_finish(study: Study, arguments: argparse.Namespace) -> None:
    """Save a new run under its `--name`, and work to its end."""
    study.prepare()
    study.name = checked_name(arguments.name)
    save_run(study)
    if study.problem.model not in MODELS.values():  # its shape was inferred, so say so at once
        say_problem(arguments)
    study.finish(progress=True)


@dataclass(frozen=True)
class PlainCommand:
    """A command that takes a problem, a method, a budget and a seed."""

    kind: type[Study]

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        add_problem_flags(parser)
        add_method_flags(parser, self.kind.methods, "a setting of the method")
        words = "(default: %(default)s)"
        parser.add_argument("--budget", default=_DEFAULT_BUDGET, metavar="N", help=words)

    def execute(self, arguments: argparse.Namespace) -> None:
        problem, methods = problem_from(arguments), self.kind.methods
        method = methods[known_name("method", arguments.method or next(iter(methods)), methods)]
        method = method.with_settings(read_pairs(arguments.method_option))
        study = self.kind(problem, method, arguments.budget, arguments.search_seed or problem.seed)
        save_and_finish(study, arguments)
        print_study(study, as_json=arguments.json)
