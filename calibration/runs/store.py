"""Saved runs: one SQLite file each, so that damage to one cannot reach another.

The file's `user_version` is the format version. `head` holds one JSON row that describes the
run, and `steps` one JSON row for each evaluation or round, committed as it happens.
"""

import json
import re
import secrets
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, cast

from abm_core import InputError, Model
from abm_core.errors import quoted
from calibration.runs import record
from calibration.runs.database import DiskError, opened
from calibration.runs.record import Plain
from calibration.search.run import Run
from calibration.study.base import Storable, Study
from calibration.study.home import home_folder

MAX_NAME = 200
_ID = re.compile(r"[0-9a-f]{12}")
_QUIET_SECONDS = 8.0
_TICK_SECONDS = 2.5  # FAT, the coarsest disk, counts time in steps of 2 s
_DAY_SECONDS = 86_400  # more than a file server's clock is likely to be behind


@dataclass(frozen=True)
class Summary:
    """A line in the list of runs. If `fault` is set, the run cannot be read."""

    id: str
    name: str = ""
    created: str = ""
    model: str = ""
    free: tuple[str, ...] = ()
    target: str = ""
    method: str = ""
    evaluations: int = 0
    budget: int = 0
    best_value: float | None = None
    active_until: float = 0.0
    fault: str = ""
    kind: str = Run.kind
    done: bool = False
    out_of_reach: bool = False  # whether the fault is the disk's, and not the file's

    @property
    def status(self) -> str:
        """A run counts as running if its file was written about as lately as a step takes."""
        if self.fault:
            return "unreadable" if self.out_of_reach else "damaged"
        if self.done:
            return "finished"
        return "running" if time.time() < self.active_until else "unfinished"


def runs_folder() -> Path:
    """Return the folder of the user's own saved runs."""
    return home_folder() / "runs"


def save_run(run: Study) -> str:
    """Save a run, and every step that it takes from now on, under `FITSCAPE_HOME` or ~/.fitscape.

    Args:
        run: of any kind, finished or not. Saving it again changes nothing.

    Returns:
        Its id, which `load_run` and the commands take.

    Raises:
        InputError: if the file cannot be written.

    Example:
        >>> from fitscape import Problem, Run, load_run, save_run
        >>> run = Run(Problem("ar1", length=200), "sobol", budget=8)
        >>> run_id = save_run(run)
        >>> run.finish().best == load_run(run_id).best
        True
    """
    return Store(runs_folder()).save(run)


def load_run(run_id: str, model: Model | None = None) -> Any:
    """Open a saved run. Advancing it adds to the same file.

    Args:
        run_id: what `save_run` returned, or `fitscape runs` lists.
        model: the run's own, from `get_model`, if it was an object or its file has moved.

    Returns:
        A run of the kind that was saved, such as a `Run` or a `Posterior`. If its model is missing
        or has changed, it can be read but not continued.

    Raises:
        InputError: if there is no such run, or its file is damaged or of a later format.

    Example:
        >>> from fitscape import Problem, Run, load_run, save_run
        >>> run_id = save_run(Run(Problem("ar1", length=200), "sobol", budget=8))
        >>> run = load_run(run_id)
        >>> run.spent, run.finish().spent
        (0, 8)
    """
    return Store(runs_folder()).open(run_id, None if model is None else {model.name: model})


@dataclass(frozen=True)
class Store:
    """A folder of runs."""

    folder: Path

    def ids(self) -> list[str]:
        """Every run's id."""
        return [path.stem for path in self.folder.glob("*.sqlite") if _ID.fullmatch(path.stem)]

    def summaries(self) -> list[Summary]:
        """Every run, newest first. A damaged one is listed with its fault."""
        return sorted(map(self.summary, self.ids()), key=lambda each: each.created, reverse=True)

    def summary(self, run_id: str) -> Summary:
        """One run's line in the list."""
        try:
            status = self._existing(run_id).stat()
            stamp = (self._path(run_id), status.st_mtime_ns, status.st_size)
            return _kept_summary(*stamp) if _is_settled(*stamp) else _summary(*stamp[:2])
        except (InputError, OSError) as error:
            sound = isinstance(error, DiskError | OSError)
            return Summary(run_id, fault=str(error), out_of_reach=sound)

    def save(self, run: Study) -> str:
        """Save a run and every step that it takes from now on. Return its id."""
        if run.id is None:
            run.id = self.create(record.head_of(run), record.rows_of(run))
            self._attach(run, run.id)
        return run.id

    def create(self, head: Plain, rows: Iterable[Plain]) -> str:
        """Write a record under a new id."""
        run_id = secrets.token_hex(6)
        path = self._path(run_id)
        # The file takes its name only when whole, so a kill leaves no half-made run.
        draft = path.with_suffix(".part")
        try:
            with opened(draft, "rwc") as database:
                database.executescript(
                    f"BEGIN; PRAGMA user_version = {record.FORMAT_VERSION};"
                    "CREATE TABLE head (json TEXT NOT NULL);"
                    "CREATE TABLE steps (number INTEGER PRIMARY KEY, json TEXT NOT NULL);"
                )
                database.execute("INSERT INTO head VALUES (?)", [json.dumps(head)])
                _insert(database, rows)
            draft.rename(path)
        finally:
            with suppress(OSError):
                draft.unlink()
        return run_id

    def read(self, run_id: str, after: int = 0) -> tuple[Plain, list[Plain]]:
        """Return a run's head, and its rows after the first `after`."""
        with _reading(self._existing(run_id)) as (database, head):
            query = "SELECT json FROM steps WHERE number > ? ORDER BY number"
            return head, [json.loads(text) for (text,) in database.execute(query, [after])]

    def open(self, run_id: str, models: Mapping[str, Model] | None = None) -> Study:
        """Open a run. Its model is sought among `models` or, with None, in its own file."""
        with record.damage_as(_damaged(run_id)):
            run = record.restore(*self.read(run_id), models)
        self._attach(run, run_id)
        return run

    def load(self, run_id: str, models: Mapping[str, Model] | None = None) -> Run:
        """As `open`, for a run that must be a calibration."""
        if (run := self.open(run_id, models)).kind != Run.kind:
            raise InputError(f"Run {run_id} is of the kind {run.kind}: choose a calibration.")
        return cast(Run, run)

    def catch_up(self, run: Study) -> None:
        """Take in whatever another process has added to a run."""
        head, rows = self.read(str(run.id), after=len(run.rounds))
        with record.damage_as(_damaged(str(run.id))):
            run.name = str(head["name"])
            if head["budget"] > run.budget:
                run.extend(head["budget"])
            run.add_rows(rows)

    def rename(self, run_id: str, name: str) -> None:
        """Give a run a name."""
        self._amend(run_id, name=checked_name(name))

    def extend(self, run: Study, budget: int) -> None:
        """Raise a run's budget, on disk too."""
        run.extend(budget)
        self._amend(str(run.id), budget=run.budget)

    def delete(self, run_id: str) -> None:
        """Remove a run for good."""
        path = self._existing(run_id)
        try:
            path.unlink()
            path.with_suffix(".sqlite-journal").unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"Cannot delete run {run_id} ({error.strerror}).") from error

    def _attach(self, run: Study, run_id: str) -> None:
        run.id, run.folder = run_id, self.folder.parent
        run.recorder = partial(_append, self._path(run_id))

    def _amend(self, run_id: str, **changes: Any) -> None:
        with _reading(self._existing(run_id), "BEGIN IMMEDIATE") as (database, head):
            database.execute("UPDATE head SET json = ?", [json.dumps(head | changes)])

    def _path(self, run_id: str) -> Path:
        if not _ID.fullmatch(run_id):
            raise InputError(f"{quoted(run_id)} is not a run's id, which is 12 letters and digits.")
        return self.folder / f"{run_id}.sqlite"

    def _existing(self, run_id: str) -> Path:
        if not (path := self._path(run_id)).exists():
            raise InputError(f"There is no saved run {quoted(run_id)}.")
        return path


def checked_name(name: str) -> str:
    """Return a run's name on one line, without control characters."""
    if len(name) > MAX_NAME:
        raise InputError(f"A run's name can have {MAX_NAME} characters, not {len(name):,}.")
    return "".join(letter if letter.isprintable() else " " for letter in name).strip()


def _is_settled(path: Path, written_ns: int, size: int) -> bool:
    """Whether the disk's clock has moved on, so that another write would change the stamp."""
    if time.time() - written_ns / 1e9 > _DAY_SECONDS:
        return True
    return time.monotonic() - _first_seen(path, written_ns, size) > _TICK_SECONDS


@lru_cache(maxsize=4096)
def _first_seen(path: Path, written_ns: int, size: int) -> float:
    return time.monotonic()


@lru_cache(maxsize=4096)
def _kept_summary(path: Path, written_ns: int, size: int) -> Summary:
    return _summary(path, written_ns)


def _summary(path: Path, written_ns: int) -> Summary:
    with _reading(path) as (database, head):
        count, best, slowest = database.execute(
            "SELECT count(*), min(json_extract(json, '$.value')), "
            "max(json_extract(json, '$.seconds')) FROM steps"
        ).fetchone()
        last = database.execute("SELECT json FROM steps WHERE number = ?", [count]).fetchone()
        row, problem = json.loads(last[0]) if last else {}, head["problem"]
        # A row that does not count the budget itself stands for one evaluation.
        spent = int(row.get("spent", count))
        done = bool(row.get("done", spent >= head["budget"]))
        return Summary(
            path.stem,
            checked_name(head["name"]),
            str(head["created"]),
            str(problem["model"]),
            tuple(problem["free"]),
            str(problem["data"]["name"]) if problem["data"] else "simulated",
            str(head["method"]["name"]),
            spent,
            int(head["budget"]),
            best if isinstance(best, int | float) else None,
            written_ns / 1e9 + _QUIET_SECONDS + 2 * (slowest or 0) * head.get("batch", 1),
            kind=str(head["kind"]),
            done=done,
        )


def _damaged(run_id: str) -> str:
    return f"The saved run {run_id} is damaged: restore it from a copy, or delete it."


@contextmanager
def _reading(path: Path, begin: str = "BEGIN") -> Iterator[tuple[sqlite3.Connection, Plain]]:
    with opened(path) as database, record.damage_as(_damaged(path.stem)):
        database.execute(begin)
        record.check_version(database.execute("PRAGMA user_version").fetchone()[0])
        yield database, json.loads(database.execute("SELECT json FROM head").fetchone()[0])


def _append(path: Path, rounds: Iterable[Storable]) -> None:
    with opened(path) as database:
        _insert(database, (each.to_row() for each in rounds))


def _insert(database: sqlite3.Connection, rows: Iterable[Plain]) -> None:
    numbered = ((row["number"], json.dumps(row)) for row in rows)
    database.executemany("INSERT INTO steps VALUES (?, ?)", numbered)
