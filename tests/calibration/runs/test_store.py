import sqlite3
from contextlib import closing

import pytest

from calibration import Problem, Run, calibrate
from calibration.runs.store import load_run, runs_folder, save_run
from tests.helpers import refused


@pytest.fixture
def saved():
    run_id = save_run(calibrate(Problem("ar1", length=50), "lhs", 3))
    return runs_folder() / f"{run_id}.sqlite"


def test_a_run_keeps_its_data_and_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("FITSCAPE_HOME", str(tmp_path / "odd name?#"))
    run = calibrate(Problem("ar1", data="us-gdp"), "bo", 3, 3, seed=4, kernel="rbf", warp=False)
    loaded = load_run(save_run(run))
    assert (loaded.problem, loaded.method) == (run.problem, run.method)
    assert loaded.history.equals(run.history)
    assert save_run(run) == loaded.id
    assert [path.stem for path in (tmp_path / "odd name?#" / "runs").iterdir()] == [run.id]


@pytest.mark.parametrize(("run_id", "message"), [("0" * 12, "no saved run"), ("a/b", "not a run")])
def test_an_unknown_id_is_refused(run_id, message):
    with refused(message):
        load_run(run_id)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("PRAGMA user_version = 99", "newer Fitscape"),
        ("DROP TABLE steps", "Cannot use"),
        ("DELETE FROM head", "damaged"),
        ("UPDATE head SET json = '{}'", "damaged"),
        ("UPDATE steps SET json = '{' WHERE number = 2", "damaged"),
    ],
)
def test_a_damaged_run_is_refused(saved, damage, message):
    with closing(sqlite3.connect(saved)) as database, database:
        database.execute(damage)
    with refused(message):
        load_run(saved.stem)


def test_a_file_of_another_kind_is_refused(saved):
    saved.write_text("not a database")
    with refused("Cannot use"):
        load_run(saved.stem)


def test_a_home_that_cannot_be_written_is_refused(saved, monkeypatch):
    monkeypatch.setenv("FITSCAPE_HOME", str(saved))
    with refused("Cannot use"):
        save_run(Run(Problem("ar1")))
