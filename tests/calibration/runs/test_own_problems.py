"""A run on any shape of target is saved, reported, and made again by the report's command."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from abm_core.user_models import moment_functions
from calibration import MSM, Problem, calibrate
from calibration.cli import main
from calibration.report.command import DATA_FILE, command_for, needs_file, target_table
from calibration.runs.exchange import export_json
from calibration.runs.store import Store, load_run, runs_folder, save_run
from tests.helpers import refused
from tests.own_models import autoregression

EXAMPLES = Path(__file__).parents[3] / "examples" / "problems"
CASES = pd.read_csv(EXAMPLES / "epidemic.csv")
MOMENTS = "def moments(series):\n    return {'range': series['x'].max() - series['x'].min()}\n"
PROBLEMS = {
    "path": lambda: Problem("./epidemic.py", data=CASES),
    "late path with errors": lambda: Problem(
        "./epidemic.py", data=CASES.assign(ill=CASES.ill.mask(CASES.day < 5), se=9.0), errors="se"
    ),
    "numbers": lambda: Problem("./wealth.py", targets={"gini": (0.3, 0.01), "top10": 0.2}),
    "sample": lambda: Problem("./wealth.py", data=np.random.default_rng(0).gamma(3, 1 / 3, 200)),
    "two outputs": lambda: Problem("./two_markets.py", scales={"variance": "linear"}, length=80),
    "panel": lambda: Problem("ar1", data=[autoregression(0.5, rows, rows) for rows in (30, 50)]),
    "own moments": lambda: Problem(
        "ar1", objective=MSM(moments=[Path("mine.py"), "sd"]), length=80
    ),
}


@pytest.fixture(autouse=True)
def _beside_the_examples(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.getbasetemp() / "own problems"
    shutil.copytree(EXAMPLES, folder, dirs_exist_ok=True)
    (folder / "mine.py").write_text(MOMENTS)
    monkeypatch.chdir(folder)


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_reopens_and_its_command_makes_it_again(name, capsys):
    problem = PROBLEMS[name]()
    run = calibrate(problem, "sobol", 4)
    assert load_run(save_run(run)).problem == problem
    if needs_file(problem):
        target_table(problem).to_csv(DATA_FILE, index=False)
    assert main([*shlex.split(command_for(problem, run))[1:], "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["best_value"] == pytest.approx(run.best_value)
    assert "Target: " in printed.err


def forget_moments(monkeypatch):
    """As in a new process."""
    monkeypatch.setattr(moment_functions, "_ENTRIES", {})
    monkeypatch.setattr(moment_functions, "_FILES", {})


def test_own_moments_are_fingerprinted_and_no_export_can_load_them(monkeypatch):
    run = calibrate(PROBLEMS["own moments"](), "sobol", 2)
    store, run_id = Store(runs_folder()), save_run(run)
    assert "mine.py" not in export_json(store, run_id)
    forget_moments(monkeypatch)
    assert (
        "moments 'mine' have changed or are not" in store.open(run_id, {}).problem.model.unavailable
    )
    assert load_run(run_id).problem == run.problem
    forget_moments(monkeypatch)
    Path("mine.py").write_text(MOMENTS.replace("max()", "mean()"))
    changed = load_run(run_id)
    assert changed.best_value == run.best_value
    changed.extend(3)
    with refused("have changed"):
        changed.finish()


def test_the_command_and_python_give_one_summary(capsys):
    assert main(["problem", "./epidemic.py", "--data", "epidemic.csv"]) == 0
    summary = str(Problem("./epidemic.py", data=Path("epidemic.csv")).summary())
    assert capsys.readouterr().out.strip() == summary
    assert "16 rows of epidemic.csv. Taken as a path" in summary
    assert "Column 'ill' to output 'ill'" in summary
