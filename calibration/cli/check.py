"""Check a problem at its values, or a saved run at its estimate."""

import argparse
import textwrap

from abm_core import InputError, get_model
from calibration.cli.flags import add_problem_flags, problem_from
from calibration.cli.output import print_json
from calibration.diagnostics.checks import CHECKS, check
from calibration.diagnostics.subject import EFFORTS
from calibration.runs.store import load_run
from calibration.study.card import STATUS_WORDS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_problem_flags(parser, model_optional=True)
    add = parser.add_argument
    add("--run", metavar="ID", help="a saved run; give MODEL too only if its file has moved")
    add("--only", metavar="a,b", help=f"some of {', '.join(CHECKS)}")
    add_effort_flag(parser)


def add_effort_flag(parser: argparse.ArgumentParser) -> None:
    """Add how much the checks simulate."""
    words = "how much to simulate (default: usual, or quick for a slow model)"
    parser.add_argument("--effort", metavar="|".join(EFFORTS), help=words)


def execute(arguments: argparse.Namespace) -> None:
    if arguments.run is not None:
        _refuse_problem_flags(arguments)
        source = load_run(arguments.run, get_model(arguments.model) if arguments.model else None)
    elif arguments.model is None:
        raise InputError("There is nothing to check: give a MODEL, or --run ID.")
    else:
        source = problem_from(arguments)
    checked = check(source, arguments.only, effort=arguments.effort, progress=True)
    if arguments.json:
        print_json(checked.facts)
        return
    for card in checked.cards.values():
        print(f"{card.title}: {STATUS_WORDS[card.status].lower()}")
        for words in filter(None, (card.verdict, card.advice and f"Next: {card.advice}")):
            print(textwrap.fill(words, 100, initial_indent="  ", subsequent_indent="  "))
        if card.table is not None:
            table = card.table.to_string(index=False, float_format="{:.4g}".format, na_rep="-")
            print(textwrap.indent(table, "  "))


def _refuse_problem_flags(arguments: argparse.Namespace) -> None:
    parser = argparse.ArgumentParser()
    add_problem_flags(parser, model_optional=True)
    for name, default in vars(parser.parse_args([])).items():
        if name not in ("model", "json") and getattr(arguments, name) != default:
            raise InputError("A saved run has its own problem: with --run, leave out its flags.")
