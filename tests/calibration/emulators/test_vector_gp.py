import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal, norm

from calibration.emulators.failures import chance_of_success
from calibration.emulators.vector_gp import VectorGP
from tests import twins

POINTS, WHERE = np.random.default_rng(0).random((2, 30, 3))
SETTINGS = np.log([[0.3, 0.8, 2.0, 1e-2], [1.0, 0.2, 0.5, 1e-4]])


def outputs(points):
    return np.column_stack([np.sin(4 * points[:, 0]), 100 + 50 * points[:, 0] * points[:, 1]])


def by_hand(logs):
    """The correlation with its noise, and each output's most likely variance."""
    among = twins.correlation("matern52", POINTS, POINTS, np.exp(logs[:3]))
    among += np.exp(logs[3]) * np.eye(30)
    centred = outputs(POINTS) - outputs(POINTS).mean(axis=0)
    return among, np.diag(centred.T @ np.linalg.solve(among, centred)) / 30


@pytest.mark.parametrize("logs", SETTINGS)
def test_each_output_has_the_closed_form_posterior(logs):
    predicted = np.array(VectorGP(POINTS, outputs(POINTS), logs).predict(WHERE))
    for column, (y, variance) in enumerate(zip(outputs(POINTS).T, by_hand(logs)[1], strict=True)):
        expected = twins.posterior(
            "matern52",
            POINTS,
            y,
            WHERE,
            lengthscale=np.exp(logs[:3]),
            outputscale=variance,
            noise=np.exp(logs[3]) * variance,
            constant=y.mean(),
        )
        assert_allclose(predicted[..., column], expected)


def test_the_cost_is_minus_the_log_posterior_up_to_a_constant():
    gp = VectorGP(POINTS, outputs(POINTS))
    prior, constants = norm(gp.hyperparameters, [1, 1, 1, 3]), []
    for logs in SETTINGS:
        among, variances = by_hand(logs)
        likelihood = sum(
            multivariate_normal.logpdf(y - y.mean(), cov=variance * among)
            for y, variance in zip(outputs(POINTS).T, variances, strict=True)
        )
        constants.append(gp.cost(logs)[0] + likelihood + prior.logpdf(logs).sum())
    assert_allclose(*constants)


@pytest.mark.parametrize("logs", SETTINGS)
def test_the_gradient_equals_finite_differences(logs):
    gp = VectorGP(POINTS, outputs(POINTS))
    numerical = approx_fprime(logs, lambda at: gp.cost(at)[0], 1e-6)
    assert_allclose(gp.cost(logs)[1], numerical, rtol=1e-4)


def test_fitting_finds_the_input_that_does_not_matter():
    gp = VectorGP(POINTS, outputs(POINTS)).fit()
    assert gp.hyperparameters[:3].argmax() == 2
    errors = (gp.predict(WHERE)[0] - outputs(WHERE)) / outputs(WHERE).std(axis=0)
    assert np.sqrt(np.mean(errors**2)) < 0.05


def test_repeated_points_and_a_constant_output_are_fitted():
    points = np.tile(POINTS[:5], (4, 1))
    values = np.column_stack([points[:, 0], np.full(20, 7.0)])
    assert_allclose(VectorGP(points, values).fit().predict(points)[0], values, atol=1e-3)


def test_success_is_likely_only_on_the_side_where_simulations_worked():
    chance = chance_of_success(POINTS, POINTS[:, 0] > 0.5)
    assert_allclose(chance(np.array([[0.1, 0.5, 0.5], [0.9, 0.5, 0.5]])), [1, 0], atol=0.05)
    assert chance_of_success(POINTS, np.zeros(30, bool)) is None


def test_the_gradient_with_bends_equals_finite_differences():
    gp = VectorGP(POINTS, outputs(POINTS), warp_inputs=True, weight=0.5)
    at = np.append(SETTINGS[0], [1.5, -2.0, 0.1])
    assert_allclose(gp.cost(at)[1], approx_fprime(at, lambda x: gp.cost(x)[0], 1e-6), rtol=1e-3)


def test_bends_stretch_the_end_where_the_output_is_steep():
    values = np.log(POINTS[:, :1] + 0.02) + np.log(1.02 - POINTS[:, 1:2])
    warp_inputs = VectorGP(POINTS, values, warp_inputs=True).fit().hyperparameters[4:]
    assert warp_inputs[0] > 1
    assert warp_inputs[1] < -1


def test_drawn_functions_have_the_posteriors_mean_and_deviation():
    rng = np.random.default_rng(0)
    points, unseen = rng.random((12, 3)), rng.random((6, 3))
    gp = VectorGP(points, np.sin(3 * points[:, :2]) * [1, 50], warp_inputs=True).fit()
    draws = np.array([gp.drawn(rng)(unseen) for _ in range(3000)])
    mean, deviation = gp.predict(unseen)
    assert (np.abs(draws.mean(axis=0) - mean) < 4 * deviation / np.sqrt(3000)).all()
    np.testing.assert_allclose(draws.std(axis=0), deviation, rtol=0.15)
