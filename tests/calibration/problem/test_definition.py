import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from abm_core import MODELS
from calibration import MSM, Problem
from tests.helpers import Fragile, refused


def test_columns_follow_the_order_of_free():
    problem = Problem("franke-westerhoff", ["sigma_c", "chi"], bounds={"chi": (1, 3)}, length=50)
    assert_array_equal(problem.bounds, [[0, 5], [1, 3]])
    assert_array_equal(problem.truth, [2.087, 1.5])
    assert_allclose(problem.to_unit([[1, 2]]), [[0.2, 0.5]])
    assert_allclose(problem.from_unit([[0.2, 0.5]]), [[1, 2]])
    assert problem.loss([2.087 + 1.5, 1.5 + 0.8]) == pytest.approx(0.5)
    swapped = problem.replace(free=["chi", "sigma_c"])
    assert problem.evaluate([1, 2]).values == swapped.evaluate([2, 1]).values


def test_guessing_the_middle_has_its_known_loss():
    without_mu = Problem("franke-westerhoff", MODELS["franke-westerhoff"].names[1:])
    assert without_mu.middle_loss == pytest.approx(0.975, abs=5e-4)
    assert Problem("brock-hommes").middle_loss == pytest.approx(1.308, abs=5e-4)


def test_real_data_sets_the_length_and_has_no_truth():
    problem = Problem("ar1").replace(data="sp500")
    assert (problem.length, problem.noise) == (5030, "independent")
    assert (problem.truth, problem.loss([0.5])) == (None, None)
    assert problem.replace(data=None) == Problem("ar1")


def test_columns_of_data_are_matched_to_outputs_by_name():
    table = pd.DataFrame(np.random.default_rng(0).normal([0, 5], size=(50, 2)))
    table.columns = ["first", "second"]
    values = [
        Problem(Fragile(), data=table[order]).evaluate([0.5, 1]).values
        for order in (["first", "second"], ["second", "first"])
    ]
    assert_allclose(*values)


@pytest.mark.parametrize("data", [None, "us-gdp", np.sin(np.arange(40))])
def test_a_problem_is_immutable_plain_data(data):
    problem = Problem(
        "brock-hommes",
        ["g2", "b3"],
        fixed={"beta": 10},
        bounds={"g2": (0.1, 1 / 3)},
        data=data,
        objective=MSM(moments=["mean", "acf_7"], rolling=True),
        seed=3,
        burn_in=5,
    )
    assert {problem, Problem.from_json(problem.to_json()), pickle.loads(pickle.dumps(problem))} == {
        problem
    }
    assert problem != problem.replace(fixed={"r": 0.02})
    with pytest.raises(AttributeError):
        problem.seed = 4
    with pytest.raises(TypeError):
        problem.fixed["beta"] = 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "franke-westerhof"}, "did you mean 'franke-westerhoff'"),
        ({"model": None}, "Unknown model"),
        ({"free": ["alhpa"]}, "did you mean 'alpha'"),
        ({"free": []}, "No parameter is free"),
        ({"free": "alpha,alpha"}, "twice"),
        ({"free": 3}, "list of names"),
        ({"fixed": {"Alpha": 1}}, "did you mean 'alpha'"),
        ({"fixed": {"alpha": np.nan}}, "finite number"),
        ({"fixed": [0.5]}, "dict"),
        ({"bounds": {"alpha": (1, 0)}}, "reversed"),
        ({"bounds": {"alpha": (1, 1)}}, "equal"),
        ({"bounds": {"alpha": (0, np.inf)}}, "finite number"),
        ({"bounds": {"alpha": (-1e308, 1e308)}}, "too far apart"),
        ({"bounds": {"alpha": 1}}, "a low and a high"),
        ({"bounds": {"alpha": (0, [1, 2])}}, "finite number"),
        ({"bounds": np.array([[0, 1]])}, "dict"),
        ({"objective": "mms"}, "did you mean 'msm'"),
        ({"noise": "share"}, "did you mean 'shared'"),
        ({"noise": "shared", "data": "us-gdp"}, "cannot share"),
        ({"data": np.eye(20)[:, :2]}, "2 column"),
        ({"data": pd.DataFrame(np.eye(20)[:, :2], columns=["x", "x"])}, "Two columns"),
        ({"length": 5}, "too short"),
        ({"length": 100.5}, "whole number"),
        ({"length": 10**9}, "1,000,000"),
        ({"length": 10**6, "repetitions": 100}, "past the limit"),
        ({"repetitions": 0}, "from 1 to"),
        ({"seed": -1}, "seed"),
        ({"burn_in": -1}, "burn-in"),
    ],
)
def test_bad_problems_are_refused(arguments, message):
    with refused(message):
        Problem(**{"model": "ar1"} | arguments)


@pytest.mark.parametrize("action", ["evaluate", "loss"])
@pytest.mark.parametrize(
    ("points", "message"),
    [([[1, 2, 3]], r"shape \(n, 2\)"), ([1], "shape"), ([1, np.nan], "finite"), ("a", "numbers")],
)
def test_bad_points_are_refused(action, points, message):
    with refused(message):
        getattr(Problem("brock-hommes", "g2,b2"), action)(points)


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"objective": {"name": "msm"}, "data": 1}'])
def test_mangled_json_is_refused(text):
    with refused("not a saved problem"):
        Problem.from_json(text)


def test_torch_is_not_imported_until_a_gp_is_needed():
    script = (
        "import sys, calibration, calibration.cli;"
        "calibration.calibrate(calibration.Problem('ar1'), 'sobol', 3);"
        "print({'torch', 'streamlit'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
