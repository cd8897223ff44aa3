"""List saved runs, or name, export, import or delete one."""

import argparse
import sys
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from abm_core import InputError
from abm_core.errors import quoted
from calibration.cli.output import note, print_json
from calibration.runs.exchange import MAX_IMPORT_BYTES, export_csv, export_json, import_json
from calibration.runs.store import Store, runs_folder

_SHOWN = [
    "id",
    "name",
    "kind",
    "model",
    "target",
    "method",
    "evaluations",
    "budget",
    "best_value",
    "status",
]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_mutually_exclusive_group().add_argument
    add("--name", nargs=2, metavar=("ID", "NAME"), help="name a run")
    add("--export", metavar="ID", help="print a run: its history as CSV, or all of it with --json")
    add("--import", dest="imported", metavar="FILE", help="add a run exported as JSON")
    add("--delete", metavar="ID", help="remove a run for good")
    parser.add_argument("--json", action="store_true", help="print JSON")


def execute(arguments: argparse.Namespace) -> None:
    store = Store(runs_folder())
    if arguments.name is not None:
        store.rename(*arguments.name)
    elif arguments.export is not None:
        sys.stdout.write((export_json if arguments.json else export_csv)(store, arguments.export))
    elif arguments.imported is not None:
        run_id = import_json(store, _content(arguments.imported))
        print_json({"id": run_id}) if arguments.json else print(run_id)
    elif arguments.delete is not None:
        store.delete(arguments.delete)
    else:
        _list(store, as_json=arguments.json)


def _list(store: Store, *, as_json: bool) -> None:
    runs = [asdict(each) | {"status": each.status} for each in store.summaries()]
    for run in runs:
        del run["active_until"], run["done"], run["out_of_reach"]
        if run["fault"]:
            note(run["fault"])
    if as_json:
        print_json({"runs": runs})
    else:
        print(pd.DataFrame(runs)[_SHOWN].to_string(index=False) if runs else "No run is saved yet.")


def _content(path: str) -> bytes:
    try:
        with Path(path).open("rb") as file:
            return file.read(MAX_IMPORT_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {quoted(path)} ({error.strerror}).") from None
