import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from calibration import MSM, Problem, calibrate
from calibration.problem import first_step
from fitscape import load_run, save_run

DATA = lfilter([1], [1, -0.8], np.random.default_rng(0).standard_normal(3000))
TWO_STEP = MSM(moments="acf_1,acf_2", weights="two-step")


def test_the_weights_invert_bartletts_covariance_at_the_estimate_not_at_the_defaults():
    problem = Problem("ar1", data=DATA, objective=TWO_STEP)
    (a,) = problem.experiment.first_step()
    assert a == pytest.approx(0.8, abs=0.03)
    known = (1 - a * a) * np.array([[1, 2 * a], [2 * a, 1 + 3 * a * a]]) / len(DATA)
    root = problem.prepare().root_weights
    assert_allclose(np.linalg.inv(root.T @ root), known, rtol=0.2)


def test_a_saved_run_keeps_its_weights_even_if_the_first_search_changes(monkeypatch):
    run = calibrate(Problem("ar1", data=DATA, objective=TWO_STEP), "sobol", 4)
    save_run(run)
    monkeypatch.setattr(first_step, "_searched", lambda problem: (0.1,))
    loaded = load_run(run.id)
    assert loaded.problem == run.problem
    assert_array_equal(loaded.problem.evaluate(run.best_point).values, [run.best_value])
    assert json.loads(loaded.problem.to_json())["first_step"][0] > 0.7


def test_moments_that_repeat_each_other_do_no_harm():
    objective = MSM(moments="variance,sd,acf_1", weights="two-step")
    run = calibrate(Problem("ar1", data=DATA, objective=objective), "nelder-mead", 30)
    assert run.best["alpha"] == pytest.approx(0.8, abs=0.03)
