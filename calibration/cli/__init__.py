"""The `fitscape` command. Results go to standard output, progress to standard error."""

import argparse
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from abm_core import InputError, workers
from abm_core.errors import known_name
from calibration.cli import (
    calibrate,
    check,
    compare,
    coverage,
    data,
    launch,
    posterior,
    problem,
    regions,
    report,
    resume,
    runs,
    simulate,
    surface,
    what_if,
)
from calibration.cli.flags import say_problem
from calibration.cli.output import standard_streams
from calibration.cli.study import PlainCommand
from calibration.runs.kinds import STUDIES

COMMANDS = {
    "simulate": simulate,
    "data": data,
    "problem": problem,
    "surface": surface,
    "calibrate": calibrate,
    "compare": compare,
    "check": check,
    "coverage": coverage,
    "posterior": posterior,
    "regions": regions,
    "what-if": what_if,
    "runs": runs,
    "resume": resume,
    "report": report,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}: see {self.prog} --help.")


def _commands() -> dict[str, tuple[Any, str | None]]:
    """Each command and its line of help. A kind of run with no module here gets a plain one."""
    commands: dict[str, tuple[Any, str | None]] = {n: (m, m.__doc__) for n, m in COMMANDS.items()}
    for kind in STUDIES.values():
        commands.setdefault(kind.command(), (PlainCommand(kind), kind.__doc__))
    return commands


def build_parser() -> argparse.ArgumentParser:
    """Describe every command. Flags cannot be shortened, so a new one breaks no script."""
    parser = _Parser(
        prog="fitscape",
        description="With no command, start the dashboard.",
        allow_abbrev=False,
    )
    launch.add_arguments(parser)
    parser.set_defaults(execute=launch.execute)
    commands = parser.add_subparsers(metavar="COMMAND")
    for name, (command, words) in _commands().items():
        own = commands.add_parser(name, help=words, description=words, allow_abbrev=False)
        command.add_arguments(own)
        own.set_defaults(execute=command.execute)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. A user's mistake gives one line and the exit code 2."""
    with standard_streams():
        return _run(list(sys.argv[1:] if argv is None else argv))


def _run(words: list[str]) -> int:
    try:
        if words and not words[0].startswith("-"):
            known_name("command", words[0], _commands())
        arguments = build_parser().parse_args(words)
        with workers.using(vars(arguments).get("workers"), vars(arguments).get("scheduler")):
            arguments.execute(arguments)
        sys.stdout.flush()
        say_problem(arguments)
    except InputError as error:
        print("fitscape:", *str(error).split(), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("fitscape: stopped. `fitscape runs` lists what can be resumed.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        # The reader, such as `head`, has had enough; Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
