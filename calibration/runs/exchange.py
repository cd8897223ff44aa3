"""Runs in and out: JSON that holds everything, and CSV for a spreadsheet."""

import json
from collections.abc import Callable

import pandas as pd

from abm_core import MODELS, InputError
from calibration.runs import record
from calibration.runs.store import Store, checked_name
from calibration.study.base import Study
from calibration.study.columns import with_free_index

MAX_IMPORT_BYTES = 200 * 2**20
_NOT_A_RUN = "This file is not a run exported by Fitscape as JSON, or it is damaged."


def export_json(store: Store, run_id: str) -> str:
    """Write a whole run, but for the paths of its code."""
    head, rows = store.read(run_id)
    _forget_paths(head)
    return json.dumps({"fitscape_run": record.FORMAT_VERSION, "head": head, "steps": rows})


def export_csv(store: Store, run_id: str) -> str:
    """Write a run's history, one row an evaluation or a draw."""
    return spreadsheet_csv(store.open(run_id, MODELS).history)


def import_json(
    store: Store, content: bytes, most_budget: Callable[[Study], int] | None = None
) -> str:
    """Save an exported run under a new id. Nothing in the file can name code to run.

    `most_budget` gives the largest budget that such a run may have here.
    """
    if len(content) > MAX_IMPORT_BYTES:
        raise InputError(f"A run's file can be {MAX_IMPORT_BYTES // 2**20} MB at most.")
    with record.damage_as(_NOT_A_RUN):
        exported = json.loads(content)
        record.check_version(exported["fitscape_run"])
        head = exported["head"]
        _forget_paths(head)
        head["name"] = checked_name(head["name"])
        run = record.restore(head, exported["steps"], MODELS)
        run.check_rounds()
        kept = {
            "created": pd.Timestamp(head["created"]).isoformat(),
            "versions": dict(head["versions"]),
        }
    if most_budget is not None and run.budget > (most := most_budget(run)):
        raise InputError(f"This run's budget is past the limit here, of {most:,}.")
    return store.create(record.head_of(run) | kept, record.rows_of(run))


def spreadsheet_csv(table: pd.DataFrame, *, index: bool = True) -> str:
    """Write CSV in which no text can be taken for a formula, and which Excel reads as UTF-8."""
    table = with_free_index(table) if index else table
    text = str(table.map(_inert).rename(columns=_inert).to_csv(index=index, lineterminator="\n"))
    return text if text.isascii() else f"\N{BYTE ORDER MARK}{text}"


def _forget_paths(head: record.Plain) -> None:
    """Blank the file of each model, and of each part of a user's own, wherever it is described."""
    if "fingerprint" in head and "source" in head:
        head["source"] = ""
    for value in head.values():
        for inner in value if isinstance(value, list) else [value]:
            if isinstance(inner, dict):
                _forget_paths(inner)


def _inert(cell: object) -> object:
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell
