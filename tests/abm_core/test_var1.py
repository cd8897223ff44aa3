import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from abm_core.models.var1 import VAR1
from calibration import MSM, Problem
from tests.helpers import refused


@pytest.mark.parametrize("size", [2, 3, 4])
@pytest.mark.parametrize("rho", [0, 0.25, 0.5])
def test_least_squares_recovers_the_matrix_and_the_noise(size, rho):
    model = VAR1(size)
    x = model.simulate(model.point({"rho": rho})[None], [0], 50_000).series[0, 0]
    transposed = np.linalg.lstsq(x[:-1], x[1:])[0]
    assert_allclose(transposed.T.ravel(), model.point()[:-1], atol=0.025)
    noise = np.cov((x[1:] - x[:-1] @ transposed).T)
    assert_allclose(noise, rho + (1 - rho) * np.eye(size), atol=0.03)


def test_rho_is_free_only_by_name_and_a_row_may_lack_it():
    assert (Problem("var1").dimension, Problem("var1", "b11,rho").free) == (16, ("b11", "rho"))
    model = VAR1()
    draws = np.random.default_rng(0).standard_normal(5)
    for row in (model.point(), model.point()[:16]):
        first = model.simulate(row[None], [0], 1).series[0, 0, 0]
        assert_array_equal(first, 0.5**0.5 * draws[0] + 0.5**0.5 * draws[1:])
    failed = model.simulate(model.point({"rho": -0.1})[None], [0], 5)
    assert failed.failures == {0: "rho must be from 0 to 1"}


def test_a_problem_saved_before_rho_opens():
    problem = Problem("var1", "b11", length=100, objective=MSM(weights="two-step"))
    plain = json.loads(problem.to_json())
    for part in ("fixed", "bounds", "scales"):
        del plain[part]["rho"]
    plain["first_step"].pop()
    assert Problem.from_json(json.dumps(plain)).to_json() == problem.to_json()


def test_it_has_two_to_four_variables():
    with refused("from 2 to 4"):
        VAR1(5)
