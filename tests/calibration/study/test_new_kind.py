"""A new kind of run needs one file and one registry line, as docs/contributing.md says."""

import json
import runpy
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from calibration import Problem
from calibration.cli import main
from calibration.runs.kinds import STUDIES
from calibration.runs.store import load_run, save_run

ROOT = Path(__file__).parents[3]
Screening = runpy.run_path(ROOT / "examples" / "screening.py", run_name="calibration.screening")[
    "Screening"
]


@pytest.fixture(autouse=True)
def _registered(monkeypatch, tmp_path):
    monkeypatch.setitem(STUDIES, Screening.kind, Screening)
    monkeypatch.setenv("FITSCAPE_HOME", str(tmp_path))


def printed(capsys, *words):
    assert main([str(word) for word in words]) == 0
    return capsys.readouterr().out


def new():
    return Screening(Problem("ar1", length=50), Screening.methods["uniform"], 25, 0)


def stopped_after_a_round():
    study = new()
    save_run(study)
    next(study.advance())
    return study.id


def test_it_has_a_command_and_is_listed_exported_imported_and_reported(capsys, tmp_path):
    command = "screening ar1 --length 50 --budget 25 --method-option at_once=5"
    made = json.loads(printed(capsys, *command.split(), "--json"))
    assert (made["points"], made["failed"], len(load_run(made["id"]).rounds)) == (25, 0, 5)
    (listed,) = json.loads(printed(capsys, "runs", "--json"))["runs"]
    assert (listed["kind"], listed["evaluations"], listed["status"]) == (
        "screening",
        25,
        "finished",
    )
    assert len(printed(capsys, "runs", "--export", made["id"]).splitlines()) == 1 + 25
    (tmp_path / "run.json").write_text(printed(capsys, "runs", "--export", made["id"], "--json"))
    copy = load_run(printed(capsys, "runs", "--import", tmp_path / "run.json").strip())
    assert copy.history.equals(load_run(made["id"]).history)
    report = printed(capsys, "report", made["id"], "-o", "-")
    assert "0 of 25 points failed." in report
    assert "fitscape screening ar1" in report


def test_it_resumes_to_the_end_that_it_would_have_reached(capsys):
    run_id = stopped_after_a_round()
    assert "0 of 25 points failed." in printed(capsys, "resume", run_id)
    assert load_run(run_id).history.equals(new().finish().history)


def test_runs_shows_its_cards():
    load_run(stopped_after_a_round()).finish()
    page = AppTest.from_file(str(ROOT / "pages" / "runs.py"), default_timeout=60).run()
    assert not page.exception
    assert any("0 of 25 points failed." in each.proto.body for each in page.get("html"))
