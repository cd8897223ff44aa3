"""Runs in and out: JSON that holds everything, and CSV for a spreadsheet."""

import json

import pandas as pd

from abm_core import MODELS, InputError
from calibration.runs import record
from calibration.runs.run import Run
from calibration.runs.store import Store, checked_name
from calibration.runs.study import Study

MAX_IMPORT_BYTES = 200 * 2**20
_NOT_A_RUN = "This file is not a run exported by Fitscape as JSON, or it is damaged."


def export_json(store: Store, run_id: str) -> str:
    """Write a whole run, but for the path of its model's file."""
    head, rows = store.read(run_id)
    _forget_paths(head)
    return json.dumps({"fitscape_run": record.FORMAT_VERSION, "head": head, "steps": rows})


def export_csv(store: Store, run_id: str) -> str:
    """Write a run's history, one row an evaluation or a draw."""
    return spreadsheet_csv(store.open(run_id, MODELS).history)


def import_json(store: Store, content: bytes, most_budget: int | None = None) -> str:
    """Save an exported run under a new id. Nothing in the file can name code to run."""
    if len(content) > MAX_IMPORT_BYTES:
        raise InputError(f"A run's file can be {MAX_IMPORT_BYTES // 2**20} MB at most.")
    with record.damage_as(_NOT_A_RUN):
        exported = json.loads(content)
        record.check_version(exported["fitscape_run"])
        head = exported["head"]
        _forget_paths(head)
        head["name"] = checked_name(head["name"])
        run = record.restore(head, exported["steps"], MODELS)
        if isinstance(run, Study) and run.rounds:
            run.result()  # reads every round, so that damage shows now
        kept = {
            "created": pd.Timestamp(head["created"]).isoformat(),
            "versions": dict(head["versions"]),
        }
    if most_budget is not None and isinstance(run, Run) and run.budget > most_budget:
        raise InputError(f"This run's budget is past the limit here, of {most_budget:,}.")
    return store.create(record.head_of(run) | kept, record.rows_of(run))


def spreadsheet_csv(table: pd.DataFrame) -> str:
    """Write CSV in which no text can be taken for a formula."""
    return str(table.map(_inert).rename(columns=_inert).to_csv(lineterminator="\n"))


def _forget_paths(head: record.Plain) -> None:
    for part in (head, *head.get("rivals", ())):
        part["model"]["source"] = ""


def _inert(cell: object) -> object:
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell
