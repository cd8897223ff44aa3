"""Synthetic likelihood, against posteriors that are known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from abm_core import Model, Output, Parameter, Simulation
from calibration import MSM, Problem, infer
from calibration.inference.synthetic.likelihood import held_out_runs, log_likelihoods
from tests.helpers import Fragile
from tests.kinds import Readings

NAME = "synthetic-likelihood"
slow = pytest.mark.slow  # statistical


class Unlucky(Model):
    """White noise about a level, which is also the chance that a run fails."""

    name = title = "unlucky"
    parameters = (Parameter("level", 0, 0.6, 0.3),)
    outputs = (Output("x"),)

    def simulate(self, points, seeds, length, burn_in=0):
        rngs = list(map(np.random.default_rng, seeds))
        luck, noise = min(r.random() for r in rngs), [r.normal(size=(length, 1)) for r in rngs]
        failed = np.flatnonzero(points[:, 0] > luck).tolist()
        series = points[:, :, None, None] + 50 * np.array(noise)
        return Simulation(series, dict.fromkeys(failed, "bad luck"))


def agrees(draws, mean, sd):
    assert abs(draws.mean[0] - mean) < 0.25 * sd
    assert 0.85 < draws.sd[0] / sd < 1.2


def test_the_likelihood_is_the_predictive_law_of_a_normal_sample():
    gaps = np.random.default_rng(0).normal(size=(3, 30, 4)) @ np.tri(4) + 0.5
    gaps[1, :10], gaps[2, :25] = np.nan, np.nan
    expected = []
    for own in (gaps[0], gaps[1, 10:]):
        n = len(own)
        shape = np.cov(own.T) * (n - 1) * (n + 1) / (n * (n - 4))
        law = stats.multivariate_t(own.mean(axis=0), shape, df=n - 4)
        expected.append(law.logpdf(np.zeros(4)) + np.log(n / 30))
    assert_allclose(log_likelihoods(gaps), [*expected, -np.inf], atol=1e-5)


def test_a_count_that_never_varies_has_no_more_than_probability_one():
    gaps = np.zeros((2, 400, 1))
    gaps[1, :, 0] = np.random.default_rng(0).integers(-2, 3, 400)
    sure, spread = np.exp(log_likelihoods(gaps))
    assert sure == pytest.approx(1, abs=0.01)
    assert spread < 0.3


def test_held_out_runs_tell_a_right_likelihood_from_one_that_is_too_sure():
    rng = np.random.default_rng(0)

    def coverage(widening):
        scores = rng.normal(size=(48, 1))
        noise = rng.normal(size=(1, 40, 5))
        noise[:, :5] *= widening
        return held_out_runs(scores, 2 * scores[:, None] + noise, rng).coverage[0]

    assert np.mean([coverage(1) for _ in range(150)]) == pytest.approx(0.95, abs=0.02)
    assert np.mean([coverage(2) for _ in range(50)]) < 0.85


@slow
def test_it_mixes_and_finds_the_exact_posterior_under_a_strong_prior():
    problem = Problem("ar1", noise="independent", objective=MSM(moments=("variance", "acf_1")))
    x = problem.experiment.target.ravel()
    precision = x[:-1] @ x[:-1] + 0.03**-2
    draws = infer(problem, NAME, priors={"alpha": "normal:0.5:0.03"}).draws
    agrees(draws, (x[:-1] @ x[1:] + 0.5 * 0.03**-2) / precision, precision**-0.5)
    assert draws.warnings == []
    assert draws.effective_size[0] > 500


@slow
def test_a_published_number_s_error_adds_to_the_model_s_noise():
    fixed = {"variance": 1, "window": 1}
    problem = Problem(Readings(), "level", fixed=fixed, targets={"mean": (3, 0.2)}, length=25)
    agrees(infer(problem, NAME, 1500).draws, 3, (0.2**2 + 1 / 25) ** 0.5)


@slow
def test_a_path_s_errors_add_to_the_model_s_noise():
    data = {"x": 3 + np.arange(24) / 10, "se": 1.0}
    problem = Problem(
        Readings(trend=True),
        "level",
        fixed={"variance": 1, "window": 1},
        data=pd.DataFrame(data),
        errors="se",
        shape="path",
        objective=MSM(moments=("mean",)),
    )
    agrees(infer(problem, NAME, 1000).draws, 3, (2 / 24) ** 0.5)


@slow
def test_no_draw_lies_where_the_model_fails():
    problem = Problem(Fragile(), "level", fixed={"level": 0.59}, length=30, noise="independent")
    posterior = infer(problem, NAME, 500)
    assert posterior.failed > 0
    assert 0.55 < posterior.draws.points.max() <= 0.6


@slow
def test_a_point_that_fails_by_chance_is_only_that_much_less_likely():
    data = 50 * stats.norm.ppf(np.arange(0.5, 10) / 10)  # too noisy to say anything
    problem = Problem(Unlucky(), data=data, shape="sample", objective=MSM(moments=("mean",)))
    # The density is 1 - level on (0, 0.6).
    assert infer(problem, NAME, 1500).draws.mean[0] == pytest.approx(0.108 / 0.42, abs=0.025)


@slow
def test_it_says_when_the_model_cannot_match_the_moments():
    data = 5 * np.random.default_rng(0).standard_normal(500)
    assert "cannot match these moments" in infer(Problem("ar1", data=data), NAME, 1000).draws.caveat
