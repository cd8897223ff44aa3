"""Opens a run's SQLite file on any disk, and words what goes wrong there."""

import os
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path, PurePath
from urllib.parse import quote

from filelock import SoftFileLock, Timeout

from abm_core import InputError

_WAIT_SECONDS = 30
_LOCK_FAULTS = {"SQLITE_BUSY", "SQLITE_PERM"}
_LOCK_FAULTS |= {f"SQLITE_IOERR_{each}LOCK" for each in ("", "RD", "UN", "CHECKRESERVED")}
_DAMAGE = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")
_HAS_LOCKS: dict[Path, bool] = {}


class DiskError(InputError):
    """A run is out of reach for now, though its file may be sound."""


def uri_of(path: PurePath) -> str:
    """SQLite refuses a host in a URI, so a network share's name goes in the path."""
    text = quote(os.fsencode(path.as_posix()), safe="/:")
    return f"file://{text}" if text.startswith("/") else f"file:///{text}"


@contextmanager
def opened(path: Path, mode: str = "rw") -> Iterator[sqlite3.Connection]:
    """One transaction, with storage faults worded for the user."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        address = f"{uri_of(path.absolute())}?mode={mode}"
        with ExitStack() as held:
            if not _has_locks(path.absolute().parent):
                held.enter_context(SoftFileLock(path.with_suffix(".lock"), _WAIT_SECONDS))
                address += "&nolock=1"
            database = sqlite3.connect(address, uri=True, timeout=_WAIT_SECONDS)
            with closing(database), database:
                yield database
    except sqlite3.IntegrityError:
        raise InputError(
            f"Another process is continuing run {path.stem}: leave it to that one."
        ) from None
    except Timeout:
        raise DiskError(
            f"Run {path.stem} is in use: if no other computer has it open, delete "
            f"{path.stem}.lock beside it."
        ) from None
    except (sqlite3.Error, OSError) as error:
        raise _worded(error, path.stem) from error


def _worded(error: Exception, run_id: str) -> InputError:
    cause = error.strerror if isinstance(error, OSError) else str(error)
    name = getattr(error, "sqlite_errorname", "")
    if name in ("SQLITE_FULL", "SQLITE_IOERR_WRITE", "SQLITE_IOERR_FSYNC"):  # a quota gives these
        return DiskError(
            f"Cannot write run {run_id} ({cause}): free some disk space and resume it, "
            "as its earlier steps are safe."
        )
    kind = InputError if name.startswith(_DAMAGE) else DiskError
    return kind(f"Cannot use the saved run {run_id} ({cause}).")


def _has_locks(folder: Path) -> bool:
    """Try on a new file, which nothing else can be holding. Some network disks have no locks."""
    if folder not in _HAS_LOCKS:
        probe = folder / f"{secrets.token_hex(6)}.probe"
        try:
            with closing(sqlite3.connect(uri_of(probe), uri=True, timeout=0)) as database:
                database.execute("BEGIN EXCLUSIVE")
            _HAS_LOCKS[folder] = True
        except sqlite3.Error as error:
            if error.sqlite_errorname not in _LOCK_FAULTS:
                return True  # the folder cannot be written, which says nothing of its locks
            _HAS_LOCKS[folder] = False
        finally:
            with suppress(OSError):
                probe.unlink()
    return _HAS_LOCKS[folder]
