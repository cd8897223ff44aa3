import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import gaussian_kde

from calibration import Problem, calibrate
from calibration.objectives.density import log_density
from calibration.objectives.kde import CONSTANT, KDE
from calibration.search import methods_for
from tests.helpers import Fragile, refused

SAMPLES = {
    "normal": lambda rng: rng.normal(size=10_000),
    "fat tails": lambda rng: rng.standard_t(1.5, 10_000),
    "hard edges": lambda rng: rng.random(3000),
    "two points": lambda rng: rng.integers(2, size=500) * 1.0,
    "far from zero": lambda rng: 1e6 + rng.normal(size=500),
    "two values": lambda rng: np.array([0.0, 1.0]),
}


@pytest.mark.parametrize("kind", SAMPLES)
def test_each_density_is_scipys_to_a_thousandth_tails_included(kind):
    rng = np.random.default_rng(0)
    sample = SAMPLES[kind](rng)
    where = sample.mean() + sample.std() * np.r_[np.linspace(-8, 8, 300), rng.standard_t(1, 200)]
    assert_allclose(log_density(sample, where), gaussian_kde(sample).logpdf(where), 1e-9, 1e-3)


def test_fitness_is_minus_the_summed_log_density_of_the_pooled_series():
    problem = Problem(
        "franke-westerhoff", "sigma_f", objective="kde", noise="independent", length=300
    )
    series, target = problem.simulate([0.5]).series[0, ..., 0], problem.experiment.target[0, :, 0]
    found = problem.evaluate([0.5])
    assert found.values[0] < 0
    assert_allclose(found.values[0], -gaussian_kde(series.ravel()).logpdf(target).sum())
    assert_allclose(found.repetitions[0], [-gaussian_kde(s).logpdf(target).sum() for s in series])


def test_several_targets_are_averaged_and_several_outputs_added():
    problem = Problem(Fragile(), objective="kde", length=50, repetitions=3)
    series, target = problem.simulate([0.2, 1.5]).series[0], problem.experiment.target
    logs = [gaussian_kde(series[..., k].ravel()).logpdf(target[..., k].ravel()) for k in (0, 1)]
    assert_allclose(problem.evaluate([0.2, 1.5]).values[0], -np.sum(logs) / 3)


def test_a_far_target_is_large_and_finite_but_a_constant_series_fails():
    found = Problem(Fragile(), objective="kde", length=50).evaluate([[0.3, 1e-9], [0.3, 0]])
    assert 1e15 < found.values[0] < np.inf
    assert found.failures == {1: CONSTANT}


def test_a_search_finds_a_negative_minimum_and_moment_bo_is_refused():
    problem = Problem("franke-westerhoff", "sigma_f", objective="kde", length=300)
    lowest = problem.evaluate(np.linspace(0, 1, 101)).values.min()
    assert calibrate(problem, budget=15).best_value < lowest + 1 < 0
    assert "moment-bo" not in methods_for(problem.objective)
    with refused("kde has none"):
        calibrate(problem, "moment-bo")


def test_the_median_is_that_of_each_repetitions_own_density():
    problem = Problem("ar1", objective=KDE(aggregate="median"), length=50, noise="independent")
    target, runs = problem.experiment.target[0, :, 0], problem.simulate([0.3]).series[0, :, :, 0]
    each = [-gaussian_kde(run).logpdf(target).sum() for run in runs]
    assert problem.evaluate([0.3]).values[0] == pytest.approx(np.median(each), rel=1e-5)
