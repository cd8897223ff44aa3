"""A run that a release saved still opens whole, with its own settings, and carries on."""

import io
import json

import pandas as pd
import pytest

from calibration.runs.store import load_run
from tests.release import observe
from tests.release.observe import differences, fitscape

EXACT = 1e-9  # machines differ in the last digits
FITTED = 1e-6  # and more so where an emulator or a regression is solved again
# These load torch, XGBoost or ArviZ.
SLOW = ("bo", "moment-bo", "turbo", "rembo", "alebo", "simplex", "emulated", "basis", "begrs")
SLOW += ("regions", "abc", "mcmc")


def cases(pattern):
    return [
        pytest.param(
            release,
            path,
            id=f"{release.name}-{path.stem}",
            marks=[pytest.mark.slow] * path.stem.startswith(SLOW),
        )
        for release in observe.RELEASES
        for path in sorted(release.glob(pattern))
    ]


every_run = pytest.mark.parametrize(("release", "dump"), cases("runs/*.sql"))


def recorded(dump):
    return observe.read(dump.with_suffix(".json"))


def exported(run_id):
    return json.loads(fitscape("runs", "--export", run_id, "--json"))


def assert_keeps_its_settings(run, head):
    assert (run.name, run.budget) == (head["name"], head["budget"])
    method = {"name": run.method.name, "settings": observe.plain(dict(run.method.settings))}
    assert differences(head["method"], method) == []
    assert differences(head["problem"], json.loads(run.problem.to_json())) == []
    if "criterion" in head:
        criterion = {"name": run.criterion.name, "settings": observe.plain(run.criterion.settings)}
        assert differences(head["criterion"], criterion) == []
    if "batch" in head:
        assert run.batch == head["batch"]


@every_run
def test_a_run_opens_with_its_settings_history_and_result(dump, ids):
    run, then = load_run(ids[dump.stem]), recorded(dump)
    assert_keeps_its_settings(run, observe.stored(dump)[0])
    tolerance = EXACT if then["exact"] else FITTED
    assert differences(then["opened"], observe.state_of(run), tolerance) == []
    if run.finished:
        printed = json.loads(fitscape("resume", run.id, "--json"))
        assert differences(then["printed"], printed, tolerance) == []


@every_run
def test_its_problem_gives_the_fitness_that_it_did(dump, ids):
    problem = load_run(ids[dump.stem]).problem
    assert differences(recorded(dump)["fitness"], observe.fitness_of(problem), EXACT) == []
    head, rows = observe.stored(dump)
    if head["kind"] == "calibration":
        again = problem.evaluate(problem.from_unit([row["point"] for row in rows]))
        assert differences([row["value"] for row in rows], observe.plain(again.values), EXACT) == []


@every_run
def test_a_run_is_exported_as_it_was_stored_and_imports_again(dump, ids, tmp_path):
    head, rows = observe.stored(dump)
    head["model"]["source"] = ""  # an export never holds a path
    whole = exported(ids[dump.stem])
    assert whole["steps"] == rows
    assert differences(head, whole["head"]) == []

    csv = io.StringIO(fitscape("runs", "--export", ids[dump.stem]))
    table = observe.plain(pd.read_csv(csv).to_dict("list"))
    if "failure" in table:  # pandas reads empty text as missing
        table["failure"] = [reason or "" for reason in table["failure"]]
    assert differences(recorded(dump)["opened"]["history"], table, FITTED) == []

    # The file that the release itself would have exported.
    file = tmp_path / "export.json"
    old = {"fitscape_run": observe.format_of(dump), "head": head, "steps": rows}
    file.write_text(json.dumps(old), encoding="utf-8")
    again = exported(fitscape("runs", "--import", file).strip())
    assert again["steps"] == rows
    assert differences(head, again["head"]) == []


@pytest.mark.parametrize(("release", "dump"), cases("runs/*-unfinished.sql"))
def test_an_unfinished_run_resumes_to_the_end_that_it_had(dump, ids):
    run_id, then = ids[dump.stem], recorded(dump)
    head, rows = observe.stored(dump)
    printed = json.loads(fitscape("resume", run_id, "--json"))
    run, steps = load_run(run_id), exported(run_id)["steps"]
    assert run.finished
    assert len(steps) > len(rows)
    assert steps[: len(rows)] == rows
    assert_keeps_its_settings(run, head)
    if then["exact"]:
        assert differences(then["resumed"], observe.state_of(run), EXACT) == []
        assert differences(then["printed"], printed, EXACT) == []


@pytest.mark.parametrize("release", observe.RELEASES, ids=lambda release: release.name)
def test_every_run_is_listed(release, ids):
    listed = {run["id"]: run for run in json.loads(fitscape("runs", "--json"))["runs"]}
    for name, run_id in ids.items():
        head, _ = observe.stored(release / "runs" / f"{name}.sql")
        then = {key: head[key] for key in ("name", "kind", "budget")}
        then |= {"model": head["model"]["name"], "method": head["method"]["name"]}
        assert differences(then, listed[run_id]) == []
        # One whose file is this new may count as running.
        states = ("unfinished", "running") if name.endswith("unfinished") else ("finished",)
        assert listed[run_id]["status"] in states


@pytest.mark.usefixtures("ids")
@pytest.mark.parametrize(("release", "file"), cases("exports/*.json"))
def test_an_exported_study_imports_whole_and_carries_on(file, tmp_path):
    saved = observe.read(file)
    study = load_run(fitscape("runs", "--import", file).strip())
    assert study.finished
    assert exported(study.id)["steps"] == saved["steps"]
    assert_keeps_its_settings(study, saved["head"])
    then = observe.figures_of(saved["result"])
    assert differences(then, observe.plain(study.result()), FITTED) == []

    saved["steps"].pop()
    (shorter := tmp_path / "shorter.json").write_text(json.dumps(saved), encoding="utf-8")
    study = load_run(fitscape("runs", "--import", shorter).strip())
    assert not study.finished
    assert study.finish().finished
