"""Runs outlive their process, their disk and their model's file."""

import json
import sqlite3
import subprocess
import sys
import time

import numpy as np
import pytest

from abm_core import MODELS
from calibration import Problem, Run, calibrate
from calibration.cli import main
from calibration.runs.store import Store, load_run, runs_folder, save_run
from calibration.search import METHODS
from tests.helpers import refused

PROBLEM = Problem("brock-hommes", ["g2", "g4"], length=700, repetitions=2)
MODEL = """
import numpy as np
PARAMETERS = {"scale": (0.1, 3.0, 1.0)}
def simulate(theta, length, seed):
    return theta[0] * np.random.default_rng(seed).standard_normal(length)
"""


@pytest.fixture(autouse=True)
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("FITSCAPE_HOME", str(tmp_path))
    return Store(runs_folder())


def printed(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.slow  # several processes
def test_two_processes_killed_while_writing_resume_to_the_same_histories(store, capsys):
    flags = ["calibrate", "brock-hommes", "--free=g2,g4", "--length=700", "--repetitions=2"]
    budgets = {"moment-bo": 90, "nelder-mead": 900}
    command = [sys.executable, "-m", "calibration.cli", *flags, "--method"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    processes = {
        method: subprocess.Popen([*command, method, "--budget", str(budget)], **quiet)
        for method, budget in budgets.items()
    }
    while any(process.poll() is None for process in processes.values()):
        for summary in store.summaries():
            if summary.evaluations >= 12:
                processes[summary.method].kill()
        time.sleep(0.005)
    assert len(store.summaries()) == 2
    for summary in store.summaries():
        assert 12 <= summary.evaluations < summary.budget
        assert printed(capsys, "resume", summary.id)["evaluations"] == summary.budget
        unbroken = calibrate(PROBLEM, summary.method, summary.budget)
        assert load_run(summary.id).history.equals(unbroken.history)


@pytest.mark.slow  # every method
@pytest.mark.parametrize("method", METHODS)
def test_a_run_in_batches_resumes_exactly_and_can_be_explained_and_extended(method, store):
    whole = calibrate(PROBLEM, method, 14, 5, batch=4)
    broken = Run(PROBLEM, method, 14, 5, batch=4)
    save_run(broken)
    for step in broken.advance():
        if step.number == 6:
            break
    resumed = load_run(broken.id).finish()
    assert resumed.history.equals(whole.history)
    assert resumed.search.explain(10).caption == whole.search.explain(10).caption
    if METHODS[method].takes_batches:
        assert [step.proposal.pending for step in whole.steps] == [0, 1, 2, 3] * 3 + [0, 1]
    store.extend(resumed, 16)
    assert load_run(broken.id).finish().history.iloc[:14].equals(whole.history)
    assert store.summary(broken.id).evaluations == 16


@pytest.mark.slow  # a whole search
@pytest.mark.parametrize("method", ["bo", "moment-bo"])
def test_batches_still_find_the_minimum_without_repeating_a_point(method):
    run = calibrate(Problem("ar1"), method, budget=20, batch=4)
    assert run.best["alpha"] == pytest.approx(0.55, abs=0.02)
    assert run.history["alpha"].is_unique


def test_more_budget_is_as_if_it_had_been_there_from_the_start(capsys):
    flags = ["calibrate", "ar1", "--method", "bo", "--initial", 4, "--budget"]
    short, long = printed(capsys, *flags, 6), printed(capsys, *flags, 9)
    assert printed(capsys, "resume", short["id"], "--budget", 9) == long | {"id": short["id"]}
    assert main(["resume", short["id"], "--budget", "3"]) == 2
    assert [run["evaluations"] for run in printed(capsys, "runs")["runs"]] == [9, 9]


def test_a_changed_model_is_never_mixed_in_and_its_run_still_opens(tmp_path, store, capsys):
    path = tmp_path / "noise.py"
    path.write_text(MODEL)
    run_id = printed(capsys, "calibrate", path, "--method", "lhs", "--budget", 4)["id"]
    before = load_run(run_id).history
    path.write_text(MODEL.replace("theta[0] *", "2 * theta[0] *"))
    assert main(["resume", run_id, "--budget", "6"]) == 2
    assert "has changed" in capsys.readouterr().err
    assert load_run(run_id).history.equals(before)
    assert store.summary(run_id).budget == 4

    (tmp_path / "moved").mkdir()
    (moved := tmp_path / "moved" / "noise.py").write_text(MODEL)
    assert printed(capsys, "resume", run_id, "--budget", 6, "--model", moved)["evaluations"] == 6


def test_given_its_models_a_store_never_runs_the_file_that_a_run_names(tmp_path, store):
    path, witness = tmp_path / "noise.py", tmp_path / "ran"
    path.write_text(MODEL)
    run_id = save_run(calibrate(Problem(str(path)), "lhs", 3))
    path.write_text(f"{MODEL}\nopen({str(witness)!r}, 'w').close()")
    assert "not loaded" in store.load(run_id, MODELS).problem.model.unavailable
    assert not witness.exists()


def test_a_full_disk_stops_a_run_and_keeps_its_steps(store, monkeypatch):
    run = Run(Problem("ar1", length=50), "random", 200)
    save_run(run)
    connect = sqlite3.connect

    def on_a_small_disk(*arguments, **options):
        database = connect(*arguments, **options)
        database.execute("PRAGMA max_page_count = 8")
        return database

    with monkeypatch.context() as patch, refused("disk is full.*resume"):
        patch.setattr(sqlite3, "connect", on_a_small_disk)
        run.finish()
    assert 0 < store.summary(run.id).evaluations == len(run.steps) < 200
    assert load_run(run.id).finish().history.equals(calibrate(run.problem, "random", 200).history)


def test_the_second_writer_of_one_run_is_stopped_and_can_catch_up(store):
    first = Run(Problem("ar1", length=50), "sobol", 5)
    second = load_run(save_run(first))
    first.finish()
    with refused("Another process"):
        second.finish()
    store.catch_up(second)
    np.testing.assert_array_equal(second.best_point, first.best_point)


def test_a_damaged_run_is_listed_and_harms_no_other(store, capsys):
    good, bad = (save_run(calibrate(Problem("ar1", length=50), "lhs", 3)) for _ in range(2))
    path = store.folder / f"{bad}.sqlite"
    path.write_bytes(path.read_bytes()[:5000])
    listed = {run["id"]: run["status"] for run in printed(capsys, "runs")["runs"]}
    assert listed == {good: "finished", bad: "damaged"}
    assert main(["runs", "--delete", bad]) == 0
    assert store.ids() == [good]
