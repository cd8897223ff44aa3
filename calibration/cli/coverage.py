"""Count how often the 95% intervals hold the truth, on targets simulated like yours."""

import argparse

from calibration.cli.check import add_effort_flag, add_source_flags, print_card, source_from
from calibration.cli.output import print_json
from calibration.diagnostics.coverage import USUAL_TARGETS, check_coverage


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_flags(parser)
    words = f"targets to simulate, each of which costs a run (default: {USUAL_TARGETS})"
    parser.add_argument("--trials", metavar="N", default=USUAL_TARGETS, help=words)
    add_effort_flag(parser)


def execute(arguments: argparse.Namespace) -> None:
    source = source_from(arguments)
    coverage = check_coverage(source, arguments.trials, effort=arguments.effort, progress=True)
    if arguments.json:
        print_json(coverage.facts | {"status": coverage.card.status})
    else:
        print_card(coverage.card)
