"""Simulations on disk, within a size. A fault of the disk only ever means simulating again."""

import contextlib
import hashlib
import json
import os
import sqlite3
import time
import zlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from abm_core.errors import InputError, quoted, whole_number
from abm_core.user_models.folders import home
from abm_core.user_models.worker.tables import ReturnedTable

SIZE_VARIABLE = "FITSCAPE_CACHE_MB"
DEFAULT_MEGABYTES = 1000
_BUSY_SECONDS = 5.0
_IN_A_QUERY = 500
_SCHEMA = """
PRAGMA auto_vacuum = FULL;
CREATE TABLE IF NOT EXISTS circumstances (id TEXT PRIMARY KEY, model TEXT, content BLOB);
CREATE TABLE IF NOT EXISTS results (
    model TEXT, length INTEGER, job TEXT, circumstances TEXT,
    used REAL, seconds REAL, about TEXT, checksum INTEGER, content BLOB
);
CREATE UNIQUE INDEX IF NOT EXISTS by_job ON results (model, job, circumstances);
CREATE INDEX IF NOT EXISTS by_circumstances ON results (circumstances, length);
CREATE INDEX IF NOT EXISTS by_use ON results (used);
"""


class SimulationJob(NamedTuple):
    """One series to simulate."""

    theta: tuple[float, ...]
    length: int
    seed: int


class Circumstances(NamedTuple):
    """What some results depend on: `stamps` of a model's inputs, and perhaps `unseen` ones."""

    stamps: Mapping[str, str]
    unseen: bool


class CacheUsage(NamedTuple):
    """What the cache holds."""

    path: str
    simulations: int
    megabytes: float
    most_megabytes: int


def most_megabytes() -> int:
    """The cache's size. It is 0 if the cache is off."""
    return whole_number(SIZE_VARIABLE, os.environ.get(SIZE_VARIABLE) or DEFAULT_MEGABYTES, 0, 10**9)


def usage() -> CacheUsage:
    """Say what the cache holds."""
    count = size = 0
    with _opened() as database:
        for (count,) in _rows(database, "SELECT count(*) FROM results"):  # noqa: B007
            size = _file().stat().st_size
    return CacheUsage(str(_file()), count, size / 1e6, most_megabytes())


def clear() -> None:
    """Forget every simulation."""
    try:
        _remove()
    except OSError as error:
        raise InputError(f"Cannot remove {quoted(_file())} ({error.strerror}).") from None


class ResultStore:
    """The results of one version of one model, which `key` names."""

    def __init__(self, key: str) -> None:
        self._key = key
        self._known: dict[str, Circumstances] = {}

    def circumstances(self) -> dict[str, Circumstances]:
        """All that it has results under, by id."""
        found = {}
        with _opened() as database:
            query = "SELECT id, content FROM circumstances WHERE model = ?"
            for name, content in _rows(database, query, self._key):
                with contextlib.suppress(zlib.error, ValueError, TypeError):
                    known = self._known.get(name)
                    found[name] = known or Circumstances(*json.loads(zlib.decompress(content)))
        self._known = found
        return found

    def read(
        self, jobs: Sequence[SimulationJob], under: Collection[str]
    ) -> dict[SimulationJob, ReturnedTable]:
        """Those that it has under any of some circumstances."""
        named = {json.dumps(job): job for job in jobs}
        names, found, used = list(named), {}, []
        with _opened() as database:
            for start in range(0, len(names), _IN_A_QUERY):
                some = names[start : start + _IN_A_QUERY]
                query = (
                    "SELECT rowid, job, circumstances, about, checksum, content FROM results "
                    f"WHERE model = ? AND job IN ({','.join('?' * len(some))})"
                )
                for row, job, made, about, checksum, content in _rows(
                    database, query, self._key, *some
                ):
                    if made in under and checksum == _checksum(job, about, content):
                        found[named[job]] = _table(about, content)
                        used.append((time.time(), row))
            if database and used:
                database.executemany("UPDATE results SET used = ? WHERE rowid = ?", used)
        return found

    def oldest(self, length: int, under: Collection[str]) -> SimulationJob | None:
        """The first of a length that was simulated under any of some circumstances."""
        query = "SELECT rowid, job FROM results WHERE circumstances = ? AND length = ? ORDER BY 1"
        with _opened() as database:
            firsts = [row for n in under for row in _rows(database, f"{query} LIMIT 1", n, length)]
            if firsts:
                theta, _, seed = json.loads(min(firsts)[1])
                return SimulationJob(tuple(theta), length, seed)
        return None

    def seconds(self, length: int, under: Collection[str]) -> list[float]:
        """What some of those of a length took to simulate."""
        query = "SELECT seconds FROM results WHERE circumstances = ? AND length = ? LIMIT 100"
        with _opened() as database:
            return [row[0] for name in under for row in _rows(database, query, name, length)]
        return []

    def write(
        self, results: Mapping[SimulationJob, ReturnedTable], seconds: float, made: Circumstances
    ) -> None:
        """Keep results that took so many seconds each, dropping the longest unused for room."""
        most = most_megabytes() * 10**6
        text = json.dumps(made, sort_keys=True).encode()
        name = hashlib.sha256(self._key.encode() + text).hexdigest()[:32]
        rows = []
        for job, table in results.items():
            if table.values.nbytes < most / 2:
                about = json.dumps([table.values.shape, *table[1:]])
                label, content = json.dumps(job), table.values.tobytes()
                kept = (time.time(), seconds, about, _checksum(label, about, content), content)
                rows.append((self._key, job.length, label, name, *kept))
        with _opened(create=True) as database:
            if database and rows:
                database.executemany("REPLACE INTO results VALUES (?,?,?,?,?,?,?,?,?)", rows)
                if not _rows(database, "SELECT 1 FROM circumstances WHERE id = ?", name):
                    described = (name, self._key, zlib.compress(text))
                    database.execute("INSERT INTO circumstances VALUES (?,?,?)", described)
                _make_room(database, most)

    def forget(self) -> None:
        """Drop all its results."""
        with _opened() as database:
            for table in ("results", "circumstances"):
                _rows(database, f"DELETE FROM {table} WHERE model = ?", self._key)


def _file() -> Path:
    return home() / "cache" / "simulations-1.sqlite"  # another layout takes another number


def _remove() -> None:
    for ending in ("", "-journal"):
        Path(f"{_file()}{ending}").unlink(missing_ok=True)


@contextlib.contextmanager
def _opened(create: bool = False) -> Iterator[sqlite3.Connection | None]:
    """One transaction, which is given up in silence if it fails. None if there is no file."""
    database = None
    try:
        database = _connect(create)
    except (OSError, sqlite3.Error) as error:
        _remove_if_damaged(error)
    try:
        with contextlib.closing(database) if database else contextlib.nullcontext():
            yield database
            if database:
                database.commit()
    except (OSError, sqlite3.Error) as error:
        _remove_if_damaged(error)


def _connect(create: bool) -> sqlite3.Connection | None:
    if create:
        _file().parent.mkdir(parents=True, exist_ok=True)
    elif not _file().exists():
        return None
    with contextlib.ExitStack() as unless_sound:
        database = sqlite3.connect(_file(), timeout=_BUSY_SECONDS)
        unless_sound.callback(database.close)
        # What a power cut spoils fails its checksum, so nothing need wait for the disk.
        database.execute("PRAGMA synchronous = OFF")
        if not _rows(database, "SELECT 1 FROM sqlite_master WHERE name = 'by_use'"):
            database.executescript(_SCHEMA)
        unless_sound.pop_all()
    return database


def _remove_if_damaged(error: Exception) -> None:
    if type(error) is sqlite3.DatabaseError:  # a full, locked or read-only disk has a subclass
        with contextlib.suppress(OSError):
            _remove()


def _rows(database: sqlite3.Connection | None, query: str, *values: object) -> list[tuple]:
    return database.execute(query, values).fetchall() if database else []


def _make_room(database: sqlite3.Connection, most: int) -> None:
    def size() -> int:
        pages, free, each = (
            _rows(database, f"PRAGMA {name}")[0][0]
            for name in ("page_count", "freelist_count", "page_size")
        )
        return (pages - free) * each

    oldest = "DELETE FROM results WHERE rowid = (SELECT rowid FROM results ORDER BY used LIMIT 1)"
    unused = "NOT EXISTS (SELECT 1 FROM results WHERE results.circumstances = circumstances.id)"
    if size() > most:
        while size() > most and database.execute(oldest).rowcount:
            pass
        database.execute(f"DELETE FROM circumstances WHERE {unused}")


def _checksum(job: str, about: str, content: bytes) -> int:
    return zlib.crc32(content, zlib.crc32(f"{job}{about}".encode()))


def _table(about: str, content: bytes) -> ReturnedTable:
    shape, names, unread, numbers = json.loads(about)
    values = np.frombuffer(content).reshape(shape)
    return ReturnedTable(values, tuple(names), tuple(unread), numbers)
