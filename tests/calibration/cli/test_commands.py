import io
import json
import shlex
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from calibration import Problem, calibrate, surface
from calibration.cli import main
from calibration.runs.store import load_run


@pytest.fixture
def fitscape(capsys):
    def run(command):
        assert main(shlex.split(command)) == 0
        return capsys.readouterr().out

    return run


def read_csv(text):
    return pd.read_csv(io.StringIO(text))


def test_simulate_prints_the_series_that_python_gives(fitscape):
    flags = "--preset BH1 --set beta=5 --length 20 --seed 3 --repetitions 2 --burn-in 4"
    table = read_csv(fitscape(f"simulate brock-hommes {flags}"))
    problem = Problem("brock-hommes", "g2,g3,beta", length=20, seed=3, repetitions=2, burn_in=4)
    assert list(table) == ["repetition", "t", "x"]
    assert_array_equal(table[["repetition", "t"]], list(np.ndindex(2, 20)))
    assert_array_equal(table["x"], problem.simulate([0.6, 0.7, 5]).series.ravel())


def test_surface_prints_the_grid_that_python_gives(fitscape):
    command = "surface franke-westerhoff --free mu,chi --bounds mu=0:100 --points 3 --data us-gdp"
    problem = Problem("franke-westerhoff", "mu,chi", bounds={"mu": (0, 100)}, data="us-gdp")
    values = surface(problem, 3).values

    result = json.loads(fitscape(f"{command} --json"))
    assert result["axes"] == {"mu": [0, 50, 100], "chi": [0, 5, 10]}
    failed = np.isnan(values)
    assert failed[-1, -1]  # it overflows
    assert not failed[0].any()  # a price that never moves is an outcome
    assert result["values"] == np.where(failed, None, values).tolist()
    assert (result["failed"], result["best_value"]) == (failed.sum(), np.nanmin(values))

    table = read_csv(fitscape(command))
    assert_array_equal(table.pivot(index="mu", columns="chi", values="fitness"), values)


def test_calibrate_prints_and_saves_the_run_that_python_gives(fitscape):
    command = "calibrate ar1 --budget 6 --initial 4 --seed 2 --method bo --method-option kernel=rbf"
    expected = calibrate(Problem("ar1", seed=2), "bo", 6, 4, seed=2, kernel="rbf")
    result = json.loads(fitscape(f"{command} --json"))
    for name in ("best", "best_value", "loss", "failed"):
        assert result[name] == getattr(expected, name)
    assert result["evaluations"] == 6
    assert load_run(result["id"]).history.equals(expected.history)
    assert f"{expected.best['alpha']:.6g}  (truth 0.55)" in fitscape(command)


def test_real_data_has_no_loss(fitscape):
    command = "calibrate ar1 --data us-gdp --method lhs --budget 3"
    assert json.loads(fitscape(f"{command} --json"))["loss"] is None
    assert "Distance to truth" not in fitscape(command)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("calibrat ar1", "did you mean 'calibrate'"),
        ("simulate", "required: MODEL"),
        ("simulate ar2", "did you mean 'ar1'"),
        ("simulate ar1 --lenght 5", "--lenght"),
        ("simulate ar1 --length 0", "from 1 to"),
        ("simulate ar1 --length ''", "whole number"),
        ("simulate ar1 --set alpha=x", "finite number"),
        ("simulate ar1 --set alpha=9", "overflowed"),
        ("simulate ar1 --preset BH1", "preset"),
        ("surface brock-hommes", "one or two"),
        ("surface ar1 --free ''", "No parameter is free"),
        ("surface ar1 --bounds alpha=1:0", "reversed"),
        ("surface ar1 --points 1000000000", "4,000,000"),
        ("surface ar1 --length 4", "too short"),
        ("surface ar1 --data sp50", "did you mean 'sp500'"),
        ("surface ar1 --bounds alpha=5:9 --points 3", "Every simulation"),
        ("surface franke-westerhoff --free chi --set mu=0", "constant"),
        ("calibrate ar1 --method sobel", "did you mean 'sobol'"),
        ("calibrate ar1 --method bo --method-option kernel=matern", "did you mean"),
        ("calibrate ar1 --budget 5000", "1,000"),
        ("calibrate ar1 --bounds alpha=5:9 --budget 4", "Every simulation"),
        ("--port 70000", "65,535"),
    ],
)
def test_a_mistake_exits_with_2_and_one_line(command, message, capsys):
    assert main(shlex.split(command)) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert err.count("\n") == 1
    shown = err.rpartition("\r")[2]  # a progress bar wipes itself
    assert shown.startswith("fitscape: ")
    assert message in shown


def test_a_reader_that_stops_early_gets_no_traceback():
    command = [sys.executable, "-m", "calibration.cli", "simulate", "ar1", "--length", "50000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"repetition,t,x\n"
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 0
