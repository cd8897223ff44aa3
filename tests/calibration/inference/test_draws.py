import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.signal import lfilter

from calibration import Problem
from calibration.inference.adjustment import adjusted
from calibration.inference.draws import Draws
from calibration.inference.metropolis import Chains
from calibration.inference.priors import Prior
from tests.helpers import refused

PROBLEM = Problem("franke-westerhoff", "chi,alpha_0,phi")
PRIOR = Prior.of(PROBLEM, {"chi": "normal:1:2", "alpha_0": "beta:2:5"})
LAWS = stats.truncnorm(-0.5, 4.5, 1, 2), stats.beta(2, 5, -1, 2), stats.uniform()


def test_priors_are_scipys_laws_on_the_bounds():
    points = PRIOR.sample(4000, np.random.default_rng(0))
    for column, law in zip(points.T, LAWS, strict=True):
        assert stats.kstest(column, law.cdf).pvalue > 0.001
    assert_allclose(PRIOR.from_scores(PRIOR.to_scores(points)), points, atol=1e-9)
    logs = sum(law.logpdf(column) for column, law in zip(points.T, LAWS, strict=True))
    assert_allclose(PRIOR.log_density(points), logs)
    assert PRIOR.log_density(np.array([[1, 0, 1.01]])) == -np.inf
    assert Prior.of(PROBLEM, PRIOR.texts) == PRIOR


def test_chains_on_a_flat_likelihood_give_back_the_prior_up_to_its_bounds():
    rng = np.random.default_rng(0)
    chains = Chains.starting(PRIOR, PRIOR.sample(60, rng), np.zeros(60))
    path = chains.walk(lambda x: np.zeros(len(x)), PRIOR, range(900), 300, rng)
    draws = Draws.of_chains(path[:, 300:])
    assert_allclose(draws.mean, [law.mean() for law in LAWS], atol=0.08)
    assert_allclose(draws.sd, [law.std() for law in LAWS], rtol=0.05)


@pytest.mark.parametrize(
    ("priors", "words"),
    [
        ({"chee": "uniform"}, "did you mean 'chi'"),
        ({"chi": "gauss:0:1"}, "Unknown prior"),
        ({"chi": "normal:1"}, "write normal:MEAN:SD"),
        ({"chi": "normal:1:0"}, "above 0"),
        ({"chi": "beta:x:1"}, "finite number"),
        ({"chi": "normal:1:1e-300"}, "one value"),
        (["normal"], "as a dict"),
    ],
)
def test_a_bad_prior_is_refused(priors, words):
    with refused(words):
        Prior.of(PROBLEM, priors)


def test_effective_size_is_that_of_an_autoregression_and_chains_apart_are_flagged():
    chains = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(4, 9000, 1)), axis=1)
    mixed = Draws.of_chains(chains)
    assert_allclose(mixed.effective_size, 36_000 * 0.2 / 1.8, rtol=0.15)
    assert mixed.warnings == []
    assert "chains disagree" in Draws.of_chains(chains + np.arange(4)[:, None, None]).warnings[0]
    assert Draws.of_chains(np.ones((4, 500, 1))).warnings != []


def test_weighted_draws_and_their_worth():
    draws = Draws(np.array([[0.0], [1], [3]]), np.array([0.5, 0.25, 0.25]))
    assert (draws.mean, draws.sd**2, draws.effective_size) == pytest.approx((1, 1.5, 8 / 3))
    assert draws.interval.tolist() == [[0, 3]]
    assert "worth only 3" in draws.warnings[0]


def test_only_the_non_linear_adjustment_follows_a_curve_and_a_changing_spread():
    rng = np.random.default_rng(0)
    gaps, weights = rng.uniform(-2, 1, (4000, 1)), np.full(4000, 1 / 4000)
    scores = 1 + gaps + gaps**2 + 0.1 * np.exp(gaps / 2) * rng.normal(size=gaps.shape)
    moved, _ = adjusted(scores, gaps, weights, "non-linear")
    assert_allclose([moved.mean(), moved.std()], [1, 0.1], atol=0.01)
    assert adjusted(scores, gaps, weights, "linear")[0].std() > 0.5
