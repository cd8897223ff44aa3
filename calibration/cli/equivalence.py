"""Say whether two models are the same, and where they differ."""

import argparse
import textwrap

from calibration.cli.check import print_card
from calibration.cli.flags import add_problem_flags, stated_problem
from calibration.cli.output import print_json
from calibration.equivalence.trial import USUAL_MARGIN, USUAL_POINTS, USUAL_RUNS
from calibration.equivalence.verdict import check_equivalence
from calibration.problem.links import read_pairs


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_flags(parser)
    add = parser.add_argument
    add("second", metavar="SECOND", nargs="?", help="the other model (default: the first again)")
    words = "a value that the second alone has"
    add("--change", action="append", default=[], metavar="NAME=VALUE", help=words)
    words = "the second's name for a parameter or an output"
    add("--map", action="append", default=[], metavar="FIRST=SECOND", help=words)
    add("--points", default=USUAL_POINTS, metavar="N", help="(default: %(default)s)")
    words = "of each model at each point (default: %(default)s)"
    add("--runs", default=USUAL_RUNS, metavar="R", help=words)
    words = "the gap that matters, in standard deviations of a run (default: %(default)s)"
    add("--margin", default=USUAL_MARGIN, metavar="M", help=words)


def execute(arguments: argparse.Namespace) -> None:
    found = check_equivalence(
        stated_problem(arguments),
        arguments.second,
        changes=read_pairs(arguments.change),
        mapping=read_pairs(arguments.map),
        points=arguments.points,
        runs=arguments.runs,
        margin=arguments.margin,
        progress=True,
    )
    if arguments.json:
        print_json(found.facts)
        return
    overall = found.overall
    print(*(textwrap.fill(words, 100) for words in (overall.verdict, overall.advice)), sep="\n")
    for card in found.cards.values():
        print_card(card)
