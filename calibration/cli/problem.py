"""Say what is matched to what, as which shape, by which statistics, and what is left out."""

import argparse

from calibration.cli.flags import add_problem_flags, stated_problem
from calibration.cli.output import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_flags(parser)


def execute(arguments: argparse.Namespace) -> None:
    problem = stated_problem(arguments)
    summary = problem.summary()
    if not arguments.json:
        print(summary)
        return
    print_json(
        {
            "shape": problem.shape,
            "outputs": problem.outputs,
            "objective": problem.objective.name,
            "settings": problem.objective.settings,
            "free": problem.free,
            "length": problem.length,
            "repetitions": problem.repetitions,
            "summary": dict(summary.lines),
            "warnings": summary.warnings,
        }
    )
