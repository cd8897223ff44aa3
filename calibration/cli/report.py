"""Write a saved run, with its checks, as one HTML file that opens offline."""

import argparse
import sys
from pathlib import Path

from calibration.cli.check import add_effort_flag, add_only_flag
from calibration.cli.flags import add_moved_flags, add_worker_flags, model_of_run
from calibration.cli.output import print_json, writable, write_file
from calibration.cli.what_if import add_change_flags, change_from
from calibration.report.document import write_report
from calibration.runs.store import load_run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("id", metavar="ID", help="as `fitscape runs` lists it")
    add("-o", "--output", metavar="FILE", help="or - to print it (default: fitscape-ID.html)")
    add("--tables", metavar="FOLDER", help="also write each table there, as LaTeX and CSV")
    add_moved_flags(parser)
    add("--json", action="store_true", help="print the files' paths as JSON")
    add_change_flags(parser)
    add_only_flag(parser)
    add_effort_flag(parser)
    add_worker_flags(parser)


def execute(arguments: argparse.Namespace) -> None:
    run = load_run(arguments.id, model_of_run(arguments.moved, arguments.moments))
    path = writable(arguments.output or f"fitscape-{run.id}.html")
    change, values = change_from(arguments)
    written = write_report(
        run,
        effort=arguments.effort,
        progress=True,
        change=change,
        values=values,
        outcomes=arguments.outcomes,
        only=arguments.only,
    )
    tables = written.tables if arguments.tables else {}
    files = {Path(arguments.tables, name): text for name, text in tables.items()}
    for file, text in files.items():
        write_file(file, text)
    if arguments.output == "-":
        sys.stdout.write(written.html())
        return
    write_file(path, written.html())
    if arguments.json:
        print_json({"path": str(path), "tables": list(map(str, files))})
    else:
        print(path, *files, sep="\n")
