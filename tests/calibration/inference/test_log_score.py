import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from abm_core import Model, Output, Parameter, Simulation
from calibration import Problem
from calibration.inference.log_score import FREEDOM, one_step_scores
from tests.helpers import Fragile, refused

SHAPE = np.array([[1, 0.06], [0.06, 0.01]])


class FatTails(Model):
    """A VAR whose errors have the very law that the score takes them to have."""

    name = title = "fat-tails"
    parameters = (Parameter("a", 0, 0.9, 0.6),)
    outputs = (Output("x"), Output("y"))

    def simulate(self, points, seeds, length, burn_in=0):
        laws = (stats.multivariate_t([1, 2], SHAPE, FREEDOM, seed=seed) for seed in seeds)
        series = np.tile([law.rvs(length) for law in laws], (len(points), 1, 1, 1))
        for step in range(1, length):
            series[:, :, step] += points[:, :, None] * series[:, :, step - 1]
        return Simulation(series)


@pytest.mark.parametrize("start", [1, 150])
def test_the_score_is_the_exact_density_of_a_model_that_has_one(start):
    problem = Problem(FatTails(), length=200, shape="series", noise="independent")
    scores = one_step_scores(problem, {"true": {}, "wrong": {"a": 0.5}}, runs=100, start=start)
    x = problem.experiment.target[0]
    errors = (x[1:] - 0.6 * x[:-1] - [1, 2])[start - 1 :]
    alone = stats.t(FREEDOM, scale=np.sqrt(np.diag(SHAPE))).logpdf(errors).mean(axis=0)
    joint = stats.multivariate_t(shape=SHAPE, df=FREEDOM).logpdf(errors).mean()
    assert_allclose(scores.loc["true"], -np.append(alone, joint) / np.log(2), atol=0.02)
    assert list(scores.columns) == ["x", "y", "all"]
    assert scores.loc["wrong", "all"] > scores.loc["true", "all"] + 1


def test_what_has_no_score_gets_one_sentence():
    problem = Problem(Fragile(), length=50)
    with refused("fails at the setting 'high'"):
        one_step_scores(problem, {"high": {"level": 0.9}})
    with refused("no density"):
        one_step_scores(problem, {"still": {"spread": 0}})
    with refused("from 1 to 49"):
        one_step_scores(problem, {}, start=50)
    with refused("one series"):
        one_step_scores(Problem("buckets", objective="sse"), {})
