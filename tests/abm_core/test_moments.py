import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from abm_core.datasets import as_dataset
from abm_core.moment_kernels import LANES
from abm_core.moments import DEFAULT_MOMENTS, USUAL_MOMENTS, MomentSet
from tests import twins
from tests.helpers import refused


def fat_tailed(*shape):
    return np.random.default_rng(0).standard_t(5, shape) + 0.3


@pytest.mark.parametrize("length", [102, 128, 1001])
def test_moments_equal_statsmodels_and_scipy(length):
    series = fat_tailed(2, 2, length)
    expected = twins.moments(USUAL_MOMENTS, series)
    assert_allclose(MomentSet(USUAL_MOMENTS).of(series), expected, rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("lag", [1, 2, 15, 16, 17, 64, 250])
def test_any_lag_equals_statsmodels(lag):
    series, name = fat_tailed(600), f"acf_abs_{lag}"
    assert_allclose(MomentSet((name,)).of(series), [twins.moment(name, series)], atol=1e-12)


def test_the_sp500_has_its_known_moments():
    returns = as_dataset("sp500").values[:, 0]
    known = {
        "variance": 1.448940947e-4,
        "kurtosis": 11.1691961,
        "acf_1": -0.07008395209,
        "acf_abs_1": 0.2442569403,
        "acf_sq_1": 0.2080540523,
        "acf_abs_5": 0.3307077295,
        "acf_sq_5": 0.3218284237,
    }
    assert len(returns) == 5030
    assert tuple(known) == DEFAULT_MOMENTS
    assert_allclose(MomentSet().of(returns), list(known.values()), rtol=1e-8)


def test_a_large_level_does_not_cancel_the_spread():
    series = 1e6 + fat_tailed(500)
    assert_allclose(MomentSet().of(series), twins.moments(DEFAULT_MOMENTS, series), rtol=1e-7)


def test_a_series_gives_the_same_bits_in_any_lane():
    series = fat_tailed(2 * LANES + 3, 50)
    assert_array_equal(MomentSet().of(series), [MomentSet().of(row) for row in series])


@pytest.mark.parametrize(("names", "window"), [(DEFAULT_MOMENTS, 6), (("mean", "acf_9"), 10)])
def test_rolling_moments_are_the_mean_over_windows(names, window):
    series = fat_tailed(40)
    windows = np.array([series[start : start + window] for start in range(41 - window)])
    expected = twins.moments(names, windows).mean(axis=0)
    assert_allclose(MomentSet(names, rolling=True).of(series), expected, rtol=1e-10)


def test_a_constant_series_has_no_moment_that_needs_spread():
    measured = MomentSet(("mean", "variance", "kurtosis", "acf_1")).of(np.full(50, 0.1))
    assert_array_equal(measured, [0.1, 0, np.nan, np.nan])


@pytest.mark.parametrize("blow_up", [1e200, np.inf, np.nan])
def test_an_overflow_is_infinite(blow_up):
    assert_array_equal(MomentSet().of(np.append(fat_tailed(50), blow_up)), np.inf)


@pytest.mark.parametrize("name", ["mean", "mean_abs", "variance", "skewness", "kurtosis"])
def test_contributions_equal_the_jackknife(name):
    series, rows = np.random.default_rng(0).gamma(4, size=100_000) - 3, range(8)
    whole = twins.moment(name, series)
    jackknife = [len(series) * (whole - twins.moment(name, np.delete(series, i))) for i in rows]
    assert_allclose(MomentSet((name,)).contributions(series)[rows, 0], jackknife, rtol=0.01)


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ((), "No moment"),
        (("varaince",), "did you mean 'variance'"),
        (("acf_1", "acf_01"), "twice"),
        (("acf_0",), "from 1 to 250"),
        (("acf_sq_251",), "from 1 to 250"),
    ],
)
def test_bad_moments_are_refused(names, message):
    with refused(message):
        MomentSet(names)
