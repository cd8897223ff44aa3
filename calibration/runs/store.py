"""Saved runs: one SQLite file each, so that damage to one cannot reach another.

The file's `user_version` is the format version. `head` holds one JSON row that describes the
run, and `steps` one JSON row for each evaluation, committed as it happens.
"""

import json
import os
import platform
import re
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from datetime import UTC, datetime
from functools import cache, partial
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from abm_core import InputError
from abm_core.errors import quoted
from calibration.problem import Problem
from calibration.runs.run import Run, Step
from calibration.search.base import Proposal

FORMAT_VERSION = 1
_LIBRARIES = ("fitscape", "numpy", "scipy", "numba", "torch", "botorch", "gpytorch", "arch")


def runs_folder() -> Path:
    """Return the folder of saved runs, under `FITSCAPE_HOME` or `~/.fitscape`."""
    return Path(os.environ.get("FITSCAPE_HOME") or Path.home() / ".fitscape").expanduser() / "runs"


def save_run(run: Run) -> str:
    """Save a run and every step that it takes from now on. Return its id."""
    if run.id is not None:
        return run.id
    run_id = secrets.token_hex(6)
    path = _path(run_id)
    head = {
        "kind": "calibration",
        "created": datetime.now(UTC).isoformat(),
        "versions": _versions(),
        "problem": json.loads(run.problem.to_json()),
        "method": {"name": run.method.name, "settings": run.method.settings},
        "plan": asdict(run.search.plan),
        "budget": run.budget,
    }
    # The file takes its name only when whole, so a kill leaves no half-made run.
    draft = path.with_suffix(".part")
    with _opened(draft, "rwc") as database:
        database.executescript(
            f"PRAGMA user_version = {FORMAT_VERSION};"
            "CREATE TABLE head (json TEXT NOT NULL);"
            "CREATE TABLE steps (number INTEGER PRIMARY KEY, json TEXT NOT NULL);"
        )
        database.execute("INSERT INTO head VALUES (?)", [json.dumps(head)])
        database.executemany("INSERT INTO steps VALUES (?, ?)", map(_row, run.steps))
    draft.rename(path)
    run.id, run.recorder = run_id, partial(_append, path)
    return run_id


def load_run(run_id: str) -> Run:
    """Open a saved run. Advancing it adds to the same file."""
    path = _path(run_id)
    if not path.exists():
        raise InputError(f"There is no saved run {quoted(run_id)}.")
    with _opened(path) as database:
        if database.execute("PRAGMA user_version").fetchone()[0] > FORMAT_VERSION:
            raise InputError(f"Run {run_id} was saved by a newer Fitscape: upgrade to open it.")
        try:
            run = _read(database)
        except InputError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"The saved run at {path} is damaged: delete it.") from error
    run.id, run.recorder = run_id, partial(_append, path)
    return run


def _read(database: sqlite3.Connection) -> Run:
    head = json.loads(database.execute("SELECT json FROM head").fetchone()[0])
    rows = database.execute("SELECT number, json FROM steps ORDER BY number").fetchall()
    plan, method = head["plan"], head["method"]
    problem = Problem.from_json(json.dumps(head["problem"]))
    run = Run(
        problem, method["name"], plan["budget"], plan["initial"], plan["seed"], **method["settings"]
    )
    for number, text in rows:
        run.add(_step(number, json.loads(text)))
    run.budget = head["budget"]
    return run


def _path(run_id: str) -> Path:
    if not re.fullmatch(r"[0-9a-f]{12}", run_id):
        raise InputError(f"{quoted(run_id)} is not a run's id, which is 12 letters and digits.")
    return runs_folder() / f"{run_id}.sqlite"


@contextmanager
def _opened(path: Path, mode: str = "rw") -> Iterator[sqlite3.Connection]:
    """One transaction, with storage faults worded for the user."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        address = f"{path.absolute().as_uri()}?mode={mode}"
        with closing(sqlite3.connect(address, uri=True, timeout=30)) as database, database:
            yield database
    except (sqlite3.Error, OSError) as error:
        raise InputError(f"Cannot use the saved run at {path} ({error}).") from error


def _append(path: Path, step: Step) -> None:
    with _opened(path) as database:
        database.execute("INSERT INTO steps VALUES (?, ?)", _row(step))


def _row(step: Step) -> tuple[int, str]:
    plain = {
        "point": step.proposal.point.tolist(),
        "memory": step.proposal.memory,
        "initial": step.proposal.initial,
        "value": _listed(step.value),
        "repetitions": _listed(step.repetitions),
        "residuals": None if step.residuals is None else _listed(step.residuals),
        "failure": step.failure,
        "seconds": step.seconds,
    }
    return step.number, json.dumps(plain)


def _step(number: int, plain: dict[str, Any]) -> Step:
    return Step(
        number,
        Proposal(np.array(plain["point"], dtype=float), plain["memory"], plain["initial"]),
        float(np.array(plain["value"], dtype=float)),
        np.array(plain["repetitions"], dtype=float),
        None if plain["residuals"] is None else np.array(plain["residuals"], dtype=float),
        plain["failure"],
        plain["seconds"],
    )


def _listed(values: Any) -> Any:
    return np.where(np.isnan(values), np.array(None), values).tolist()


@cache
def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return versions
