"""Runs on network shares, on disks with no locks, and on those with a coarse clock."""

import os
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import PurePosixPath, PureWindowsPath

import pytest
from filelock import SoftFileLock

from calibration import Problem, Run, calibrate
from calibration.runs import database, store
from calibration.runs.store import Store
from tests.helpers import refused


def fault(name):
    error = sqlite3.OperationalError("disk I/O error")
    error.sqlite_errorname = name
    return error


@pytest.fixture
def run():
    return Run(Problem("ar1", length=50), "sobol", 4)


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (PureWindowsPath(r"\\server\my share\a.sqlite"), "file:////server/my%20share/a.sqlite"),
        (PureWindowsPath(r"C:\é#\a.sqlite"), "file:///C:/%C3%A9%23/a.sqlite"),
        (PurePosixPath("/a?/b%.sqlite"), "file:///a%3F/b%25.sqlite"),
    ],
)
def test_a_path_of_any_form_has_a_uri(path, uri):
    assert database.uri_of(path) == uri


@pytest.mark.skipif(sys.platform == "win32", reason="only Unix reads //folder as /folder")
def test_sqlite_opens_the_uri_of_a_share(tmp_path):
    share = PureWindowsPath(f"/{tmp_path}/a.sqlite")
    assert share.drive.startswith("\\\\")
    with closing(sqlite3.connect(database.uri_of(share), uri=True)) as connection:
        connection.execute("CREATE TABLE t (x)")
    assert (tmp_path / "a.sqlite").exists()


@pytest.fixture(params=["SQLITE_BUSY", "SQLITE_IOERR_LOCK"], ids=["ENOLCK", "ENOSYS"])
def no_locks(request, monkeypatch):
    connect = sqlite3.connect

    def connect_without_locks(address, **options):
        if "nolock=1" not in address:
            raise fault(request.param)
        return connect(address, **options)

    monkeypatch.setattr(sqlite3, "connect", connect_without_locks)


@pytest.mark.usefixtures("no_locks")
def test_without_locks_a_run_is_saved_while_it_is_read(tmp_path, run):
    runs = Store(tmp_path)
    run_id = runs.save(run)
    with ThreadPoolExecutor(1) as thread:
        finishing = thread.submit(run.finish)
        seen = {runs.summary(run_id).fault for _ in range(20)}
        finishing.result()
    assert seen == {""}
    assert runs.open(run_id).history.equals(run.history)
    assert [path.name for path in tmp_path.iterdir()] == [f"{run_id}.sqlite"]


@pytest.mark.usefixtures("no_locks")
def test_a_run_that_another_holds_is_not_called_damaged(tmp_path, monkeypatch, run):
    monkeypatch.setattr(database, "_WAIT_SECONDS", 0.01)
    run_id = Store(tmp_path).save(run)
    with SoftFileLock(tmp_path / f"{run_id}.lock"), ThreadPoolExecutor(1) as thread:
        summary = thread.submit(Store(tmp_path).summary, run_id).result()
    assert (summary.status, "in use" in summary.fault) == ("unreadable", True)


@pytest.mark.parametrize(
    ("name", "words"), [("SQLITE_IOERR_READ", "Cannot use"), ("SQLITE_FULL", "free some disk")]
)
def test_only_a_fault_in_writing_blames_a_full_disk(tmp_path, monkeypatch, run, name, words):
    run_id = Store(tmp_path).save(run)

    def connect(*_, **__):
        raise fault(name)

    monkeypatch.setattr(sqlite3, "connect", connect)
    with refused(words):
        Store(tmp_path).open(run_id)
    assert Store(tmp_path).summary(run_id).status == "unreadable"


def test_a_run_that_ends_within_one_tick_of_the_clock_is_finished(tmp_path, monkeypatch):
    runs = Store(tmp_path)
    run = calibrate(Problem("ar1", length=50), "sobol", 1)
    run.extend(2)
    file = tmp_path / f"{runs.save(run)}.sqlite"
    before = file.stat()
    assert not runs.summary(run.id).done
    run.finish()
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert file.stat().st_size == before.st_size
    assert runs.summary(run.id).status == "finished"
    monkeypatch.setattr(store, "_TICK_SECONDS", 0)
    assert runs.summary(run.id) is runs.summary(run.id)
    assert runs.summary(run.id).status == "finished"
