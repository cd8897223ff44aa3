import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from calibration import Problem
from calibration.regions.criteria import CRITERIA, criteria_for, criterion_for
from calibration.regions.criteria.growth import subbotin_shape
from calibration.regions.criteria.ks import p_value
from tests.helpers import EVERY_MODEL, TOO_HIGH, Fragile, refused


class Economy:
    """A user's model of a level, whose growth rates have a known mean and shape."""

    PARAMETERS = {"drift": (0, 0.05, 0.03), "tails": (0.5, 3, 0.7)}  # noqa: RUF012
    OUTPUTS = ("gdp",)

    @staticmethod
    def simulate(theta, length, seed):
        shocks = stats.gennorm.rvs(theta[1], size=length, random_state=seed)
        return np.exp(np.cumsum(theta[0] + 0.005 * shocks))


@pytest.mark.parametrize("shape", [0.5, 1, 2, 3])
def test_the_subbotin_shape_is_scipys(shape):
    samples = stats.gennorm.rvs(shape, 3, 0.01, size=(3, 1000), random_state=0)
    expected = [stats.gennorm.fit(row, floc=np.median(row))[0] for row in samples]
    assert_allclose(subbotin_shape(samples), expected, rtol=0.02)


def test_a_constant_has_no_fat_tails():
    assert subbotin_shape(np.ones((1, 50)))[0] > 2


@pytest.mark.parametrize("digits", [1, 9])
def test_the_p_value_is_that_of_scipys_statistic_with_ties_too(digits):
    rng = np.random.default_rng(0)
    one, other = (np.sort(rng.normal(0, s, n).round(digits)) for s, n in ((1, 500), (1.2, 750)))
    test = stats.ks_2samp(one, other)
    assert p_value(one, other) == pytest.approx(stats.kstwobign.sf(300**0.5 * test.statistic))
    assert p_value(one, other) == pytest.approx(test.pvalue, rel=0.15)


def test_growth_needs_both_speed_and_tails_on_a_users_level():
    problem, criterion = Problem(Economy(), length=2000), CRITERIA["growth"]
    points = np.array([[0.03, 0.7], [0.01, 0.7], [0.03, 2]])
    values = criterion.measure(problem, points).values
    assert_allclose(values, points, rtol=0.1)
    assert_array_equal(criterion.margins(values, values) >= 0, [True, False, False])
    alone = CRITERIA["growth-only"]
    values = alone.measure(problem, points).values
    assert_array_equal(alone.margins(values, values) >= 0, [True, False, True])


def test_what_does_not_suit_is_not_offered_and_says_why():
    assert list(criteria_for(Problem(Economy()))) == [
        "best-share",
        "fitness",
        "growth",
        "growth-only",
    ]
    assert "trends" in CRITERIA["ks"].unsuitable(Problem(Economy(), shape="series"))
    assert "a path" in CRITERIA["ks"].unsuitable(Problem(Economy()))
    assert "stays above 0" in CRITERIA["growth"].unsuitable(Problem("ar1"))
    with refused("did you mean 'gdp'"):
        CRITERIA["growth"].with_settings({"output": "gpd"}).unsuitable(Problem(Economy()))


@pytest.mark.parametrize("model", EVERY_MODEL)
def test_a_model_opens_on_its_own_criterion(model):
    usual = {"islands": "growth", "brock-hommes-2": "ks"}.get(model, "best-share")
    assert criterion_for(Problem(model, length=100), None).name == usual


@pytest.mark.parametrize("name", CRITERIA)
def test_a_failure_keeps_its_reason_and_never_passes(name):
    criterion, problem = CRITERIA[name], Problem(Fragile(), length=50)
    values, failures = criterion.measure(problem, np.array([[0.9, 1], [0.3, 1]]))
    assert failures[0] == TOO_HIGH
    assert np.isnan(criterion.margins(values, values[1:])[0])
