"""Change a parameter or sweep it, and see the outcomes with their doubt."""

import argparse

from calibration.cli.check import add_effort_flag, add_source_flags, print_card, source_from
from calibration.cli.output import print_json
from calibration.counterfactuals.pairs import what_if
from calibration.counterfactuals.wording import what_if_card


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_flags(parser)
    add_change_flags(parser)
    add = parser.add_argument
    add("--draws", metavar="N", help="settings of the free parameters (default: by the effort)")
    add("--pairs", metavar="N", help="pairs of runs for each draw (default: by the effort)")
    add_effort_flag(parser)


def add_change_flags(parser: argparse.ArgumentParser) -> None:
    """Add what is changed, and what is measured."""
    add = parser.add_argument
    words = "a parameter, and its values as a,b or low:high[:count] (default: a few near its own)"
    add("--change", metavar="NAME[=VALUES]", help=words)
    add("--outcomes", metavar="a,b", help="statistics of any output, such as unemployment:mean")


def change_from(arguments: argparse.Namespace) -> tuple[str | None, str | None]:
    """The parameter's name and its values, as far as they are given."""
    name, _, values = (arguments.change or "").partition("=")
    return name.strip() or None, values or None


def execute(arguments: argparse.Namespace) -> None:
    found = what_if(
        source_from(arguments),
        *change_from(arguments),
        outcomes=arguments.outcomes,
        effort=arguments.effort,
        draws=arguments.draws,
        repetitions=arguments.pairs,
        progress=True,
    )
    if arguments.json:
        print_json(found.facts)
    else:
        print_card(what_if_card(found, every_value=True), advising="")
