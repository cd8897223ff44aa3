"""Carry on a saved run, or give a finished one more budget."""

import argparse
import sys

from abm_core import InputError
from calibration.cli.flags import add_moved_flags, add_worker_flags, model_of_run
from calibration.cli.output import note, print_study
from calibration.runs.record import changed_libraries
from calibration.runs.store import Store, load_run, runs_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("id", metavar="ID", help="as `fitscape runs` lists it")
    add("--budget", metavar="N", help="a larger budget, counting the evaluations so far")
    add_moved_flags(parser)
    add("--json", action="store_true", help="print the result as JSON")
    add_worker_flags(parser)


def execute(arguments: argparse.Namespace) -> None:
    store = Store(runs_folder())
    run = load_run(arguments.id, model_of_run(arguments.moved, arguments.moments))
    if run.problem.model.unavailable:
        raise InputError(run.problem.model.unavailable)
    if arguments.budget is not None:
        store.extend(run, arguments.budget)
    changed = changed_libraries(store.read(arguments.id, after=sys.maxsize)[0])
    if changed and not run.finished:
        note(f"This run began with other versions of {', '.join(changed)}; its path may differ.")
    print_study(run.finish(progress=True), as_json=arguments.json)
