"""Search for the best parameters, and save the run."""

import argparse

from abm_core.workers import worker_count
from calibration.cli.flags import (
    add_budget_flags,
    add_method_flags,
    add_problem_flags,
    problem_from,
)
from calibration.cli.output import print_study
from calibration.cli.study import save_and_finish
from calibration.problem.links import read_pairs
from calibration.search import METHODS, method_for
from calibration.search.run import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_flags(parser)
    add_budget_flags(parser)
    add_method_flags(parser, METHODS, "kernel=rbf or acquisition=thompson")


def execute(arguments: argparse.Namespace) -> None:
    problem = problem_from(arguments)
    method = method_for(problem.objective, arguments.method).with_settings(
        read_pairs(arguments.method_option)
    )
    run = Run(
        problem,
        method,
        arguments.budget,
        arguments.initial,
        arguments.search_seed or problem.seed,
        batch=worker_count(),
    )
    save_and_finish(run, arguments)
    print_study(run, as_json=arguments.json)
