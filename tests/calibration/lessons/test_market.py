"""The course on calibration: its numbers against theory, and each claim that its text makes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import kurtosis
from statsmodels.tsa.stattools import acf

from calibration.lessons import market
from calibration.lessons.plots import basics


def table(scene, role, field):
    return next(t.values for t in scene()[1].tables if (t.role, t.field) == (role, field))


def test_the_moments_are_those_of_scipy_and_statsmodels():
    series = market.observed(0.5)
    changes = np.diff(series)
    expected = [series.std(), acf(series)[1], kurtosis(changes, fisher=False), acf(abs(changes))[1]]
    assert_allclose(market.all_moments(series), expected)


def test_the_model_and_its_errors_are_those_of_an_autoregression():
    rho, days = 1 - market.TRUE_PULL, market.DAYS
    spread = (1 - rho**2) ** -0.5
    moments = market.simulated_moments(np.array(market.TRUE_PULL), market.model_shocks(400))
    assert_allclose(moments, [spread, rho], rtol=0.015)
    bartlett = [spread * np.sqrt((1 + rho**2) / (1 - rho**2) / 2), np.sqrt(1 - rho**2)]
    assert_allclose(market.standard_errors(), bartlett / np.sqrt(days), rtol=0.15)


def test_the_surface_is_the_sum_of_the_squared_gaps_of_a_simulation_with_that_news():
    figure, frames = basics.surface_scene()
    cell = frames.place("pull", 0.4), frames.place("news", 1.2)
    series = market.mispricing(0.4, 1.2 * market.model_shocks(10))
    gaps = market.gaps(market.fitted_moments(series).mean(axis=0))
    assert_allclose([table(basics.surface_scene, f"gap{k}", "x")[cell][1] for k in (0, 1)], gaps)
    contour = next(trace for trace in figure.data if trace.type == "contour")
    assert contour.customdata.T[cell] == pytest.approx((gaps**2).sum())


def test_a_shared_seed_smooths_the_curve_and_only_repetitions_steady_its_minimum():
    def valleys(side):
        steps = np.diff(table(basics.noise_scene, f"curve{side}", "y")[:, 0])
        return ((steps[:, :-1] < 0) & (steps[:, 1:] > 0)).sum(axis=1)

    assert valleys(0).min() > 5
    assert valleys(1).max() == 1
    lowest = table(basics.noise_scene, "lowest1", "x")
    assert lowest[:, 0].std() > 2 * lowest[:, -1].std()
    assert lowest[:, -1].mean() == pytest.approx(market.best_fit(market.observed())[0], abs=0.015)


def test_each_slice_of_the_ridge_gives_its_own_answer_and_the_profile_is_flat():
    figure, frames = basics.ridge_scene()
    axis, answers = frames.stops["share"], table(basics.ridge_scene, "ring", "x")
    on_ridge = axis >= 0.4
    assert np.ptp(answers[on_ridge]) > 0.4
    assert np.ptp((answers * axis)[on_ridge]) < 0.02
    profile = next(trace.y for trace in figure.data if str(trace.name).startswith("Profile"))
    assert np.ptp(profile[on_ridge]) < 1e-6
    assert (profile <= table(basics.ridge_scene, "slice", "y").min(axis=0) + 1e-6).all()


def test_herding_shows_only_in_the_moments_that_are_not_fitted():
    gaps = np.abs([table(basics.wrong_fit_scene, f"gap{k}", "x")[:, 1] for k in range(4)])
    assert gaps[:2].max() < 0.01
    assert gaps[2:, 0].max() < 3  # the model is right here, so each is about a standard normal
    assert gaps[2:, -1].min() > 4
