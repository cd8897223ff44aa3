import numpy as np
import pytest
from arch.bootstrap import CircularBlockBootstrap
from arch.covariance.kernel import Bartlett
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from statsmodels.stats.sandwich_covariance import S_hac_simple

from abm_core.statistics import Statistics
from calibration.objectives.weights import (
    bootstrap_covariance,
    circular_blocks,
    newey_west_covariance,
)

ALPHA, LENGTH = 0.5, 4000
MOMENTS = Statistics.bind(("mean", "variance", "acf_1"), ["x"])
TARGET = lfilter([1], [1, -ALPHA], np.random.default_rng(0).standard_normal((20, LENGTH, 1)), 1)


@pytest.mark.parametrize(
    "estimate",
    [lambda target, moments: bootstrap_covariance(target, moments, 0), newey_west_covariance],
    ids=["bootstrap", "newey-west"],
)
def test_covariances_equal_bartletts_formulas_for_an_ar1(estimate):
    rest = 1 - ALPHA**2
    variances = np.array([1 / (1 - ALPHA) ** 2, 2 * (1 + ALPHA**2) / rest**3, rest])
    between = 2 * ALPHA / rest / np.sqrt(variances[1] * variances[2])
    scaled = LENGTH * estimate(TARGET, MOMENTS) / np.sqrt(np.outer(variances, variances))
    # 500 resamples give a variance to 6%, so this is three standard errors.
    assert_allclose(scaled, [[1, 0, 0], [0, 1, between], [0, between, 1]], atol=0.19)


def test_newey_west_equals_statsmodels():
    influence = MOMENTS.contributions(TARGET[0])
    bandwidth = Bartlett(influence / influence.std(axis=0)).bandwidth
    expected = S_hac_simple(
        influence - influence.mean(axis=0),
        int(np.ceil(bandwidth)),
        lambda lags: 1 - np.arange(lags + 1) / (bandwidth + 1),
    )
    assert_allclose(newey_west_covariance(TARGET[:1], MOMENTS), expected / len(influence) ** 2)


def test_the_bootstrap_follows_its_seed_and_not_its_batches(monkeypatch):
    target = TARGET[:1, :200]
    first = bootstrap_covariance(target, MOMENTS, 1)
    monkeypatch.setattr("calibration.objectives.weights._STORED_VALUES", 7000)
    assert_array_equal(bootstrap_covariance(target, MOMENTS, 1), first)
    assert not np.array_equal(bootstrap_covariance(target, MOMENTS, 2), first)


@pytest.mark.parametrize(("length", "block"), [(1000, 63), (21, 7), (9, 1), (1, 2)])
def test_resamples_are_those_of_arch(length, block):
    theirs = CircularBlockBootstrap(block, np.arange(length), seed=np.random.default_rng(3))
    rng = np.random.default_rng(3)
    ours = np.vstack([circular_blocks(length, block, count, rng) for count in (3, 1, 5)])
    assert_array_equal(ours, [theirs.update_indices() for _ in ours])
