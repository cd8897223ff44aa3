"""The `fitscape` command. Results go to standard output, progress to standard error."""

import argparse
import os
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from abm_core.errors import InputError, known_name
from abm_core.lazy import load
from calibration.cli import launch, simulating, sources
from calibration.cli.output import standard_streams

# Each is a module here, with _ for -, and is imported only when it is the one that is run.
COMMANDS = (
    "simulate",
    "data",
    "problem",
    "surface",
    "calibrate",
    "compare",
    "check",
    "coverage",
    "equivalence",
    "posterior",
    "regions",
    "what-if",
    "runs",
    "resume",
    "report",
    "cache",
)
_KINDS = "calibration.runs.kinds"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message[0].upper()}{message[1:]}: see {self.prog} --help.")


def _commands(every_kind: bool) -> dict[str, str | None]:
    """Each command and its line of help. A kind of run is one too, with or without a module."""
    commands = {name: sources.summary_of(name.replace("-", "_")) for name in COMMANDS}
    if every_kind or _KINDS in sys.modules or None in commands.values():
        for kind in load(_KINDS).STUDIES.values():
            commands[kind.command()] = commands.get(kind.command()) or kind.__doc__
    return commands


def _command(name: str) -> Any:
    """What has the command's `add_arguments` and `execute`."""
    if name in COMMANDS and sources.summary_of(module := name.replace("-", "_")):
        return load(f"{__name__}.{module}")
    kinds = {kind.command(): kind for kind in load(_KINDS).STUDIES.values()}
    return load(f"{__name__}.study").PlainCommand(kinds[name])


def build_parser(words: Sequence[str] | None = None) -> argparse.ArgumentParser:
    """Describe every command, or in full only those among some `words`.

    Flags cannot be shortened, so a new one breaks no script.
    """
    parser = _Parser(
        prog="fitscape",
        description="With no command, start the dashboard.",
        allow_abbrev=False,
    )
    launch.add_arguments(parser)
    parser.set_defaults(execute=launch.execute)
    commands = parser.add_subparsers(metavar="COMMAND")
    for name, summary in _commands(words is None or _may_name_a_kind(words)).items():
        listed = summary and summary.replace("%", "%%")
        own = commands.add_parser(name, help=listed, description=summary, allow_abbrev=False)
        if words is None or name in words:
            (command := _command(name)).add_arguments(own)
            own.set_defaults(execute=command.execute)
    return parser


def _may_name_a_kind(words: Sequence[str]) -> bool:
    """Whether there is no listed command, but a word that is neither a flag nor a flag's value."""
    takes_value = re.compile(r"--(?!no-)[^=]+").fullmatch
    pairs = zip(["", *words], words, strict=False)
    bare = any(not word.startswith("-") and not takes_value(last) for last, word in pairs)
    return bare and not set(words) & set(COMMANDS)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. A user's mistake gives one line and the exit code 2."""
    with standard_streams():
        return _run(list(sys.argv[1:] if argv is None else argv))


def _run(words: list[str]) -> int:
    try:
        command = "fitscape"
        if words and not words[0].startswith("-"):
            command += f" {known_name('command', words[0], _commands(words[0] not in COMMANDS))}"
        sources.refuse_unknown_flags(words, command)
        arguments = build_parser(words).parse_args(words)
        with simulating.as_flagged(arguments):
            arguments.execute(arguments)
            sys.stdout.flush()
            if "unsaid" in arguments:
                load(f"{__name__}.flags").say_problem(arguments)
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
