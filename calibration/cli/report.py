"""Write a saved run, with its checks, as one HTML file that opens offline."""

import argparse
import sys
from pathlib import Path

from abm_core import InputError, get_model
from abm_core.errors import quoted
from calibration.cli.check import add_effort_flag
from calibration.cli.flags import add_worker_flags
from calibration.cli.output import print_json
from calibration.report.document import write_report
from calibration.runs.store import load_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("id", metavar="ID", help="as `fitscape runs` lists it")
    add("-o", "--output", metavar="FILE", help="or - to print it (default: fitscape-ID.html)")
    add("--tables", metavar="FOLDER", help="also write each table there, as LaTeX and CSV")
    add("--model", dest="moved", metavar="FILE", help="the model's file, if it has moved")
    add("--json", action="store_true", help="print the files' paths as JSON")
    add_effort_flag(parser)
    add_worker_flags(parser)


def execute(arguments: argparse.Namespace) -> None:
    run = load_run(arguments.id, get_model(arguments.moved) if arguments.moved else None)
    path = Path(arguments.output or f"fitscape-{run.id}.html")
    if not path.parent.is_dir() or path.is_dir():
        raise InputError(f"Cannot write {quoted(path)}: name a file in a folder that exists.")
    written = write_report(run, effort=arguments.effort, progress=True)
    tables = written.tables if arguments.tables else {}
    files = {Path(arguments.tables, name): text for name, text in tables.items()}
    for file, text in files.items():
        _write(file, text)
    if arguments.output == "-":
        sys.stdout.write(written.html())
        return
    _write(path, written.html())
    if arguments.json:
        print_json({"path": str(path), "tables": list(map(str, files))})
    else:
        print(path, *files, sep="\n")


def _write(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"Cannot write {quoted(path)} ({error.strerror}).") from None
