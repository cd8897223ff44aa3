"""Check a problem at its values, or a saved run at its estimate."""

import argparse
import textwrap

from abm_core import InputError, get_model
from calibration.cli.flags import add_problem_flags, problem_from
from calibration.cli.output import print_json
from calibration.diagnostics.checks import CHECKS, check
from calibration.diagnostics.subject import EFFORTS
from calibration.problem import Problem
from calibration.runs.store import load_run
from calibration.study.base import Study
from calibration.study.card import STATUS_WORDS, Card


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_source_flags(parser)
    add_only_flag(parser)
    add_effort_flag(parser)


def add_source_flags(parser: argparse.ArgumentParser) -> None:
    """Add what is checked: a problem, or a saved run."""
    add_problem_flags(parser, model_optional=True)
    words = "a saved run; give MODEL too only if its file has moved"
    parser.add_argument("--run", metavar="ID", help=words)


def add_only_flag(parser: argparse.ArgumentParser) -> None:
    """Add which checks to make."""
    parser.add_argument("--only", metavar="a,b", help=f"some of the checks: {', '.join(CHECKS)}")


def add_effort_flag(parser: argparse.ArgumentParser) -> None:
    """Add how much the checks simulate."""
    words = "how much to simulate (default: usual, or quick for a slow model)"
    parser.add_argument("--effort", metavar="|".join(EFFORTS), help=words)


def source_from(arguments: argparse.Namespace) -> Problem | Study:
    """Read what `add_source_flags` added."""
    if arguments.run is not None:
        _refuse_problem_flags(arguments)
        return load_run(arguments.run, get_model(arguments.model) if arguments.model else None)
    if arguments.model is None:
        raise InputError("There is nothing to check: give a MODEL, or --run ID.")
    return problem_from(arguments)


def execute(arguments: argparse.Namespace) -> None:
    checked = check(source_from(arguments), arguments.only, effort=arguments.effort, progress=True)
    if arguments.json:
        print_json(checked.facts)
        return
    for card in (*([] if arguments.only else [checked.overall]), *checked.cards.values()):
        print_card(card)


def print_card(card: Card, advising: str = "Next: ") -> None:
    """Print its words and its table."""
    print(f"{card.title}: {STATUS_WORDS[card.status].lower()}")
    for words in filter(None, (card.verdict, card.advice and f"{advising}{card.advice}")):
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
