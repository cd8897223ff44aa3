import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import Matern

from calibration import Problem, calibrate, check
from calibration.emulators.gp import GaussianProcess
from calibration.validation.errors import emulator_card, fresh_errors, left_out_errors

NOISE = 1e-4
RNG = np.random.default_rng(0)
POINTS, KERNEL = RNG.random((100, 2)), Matern(0.25, nu=2.5)
COVARIANCE = KERNEL(POINTS) + NOISE * np.eye(100)
VALUES = np.linalg.cholesky(COVARIANCE) @ RNG.normal(size=100)


@pytest.mark.parametrize(
    ("lengthscale", "status"), [(0.25, "pass"), (1.0, "fail"), (0.08, "caution")]
)
def test_a_deliberately_wrong_gp_is_flagged_and_the_right_one_is_not(lengthscale, status):
    given = {"lengthscale": [lengthscale], "outputscale": [1], "noise": [NOISE], "constant": [0]}
    gp = GaussianProcess(POINTS[:50], VALUES[:50], hyperparameters=given, plain=True)
    mean, covariance = gp.joint(POINTS[50:])
    errors = fresh_errors(VALUES[50:] - mean, covariance + NOISE * np.eye(50))
    assert emulator_card(errors).status == status


def test_left_out_errors_are_those_of_refitting_without_each_point():
    errors = left_out_errors(VALUES, COVARIANCE)
    for row in (0, 41, 99):
        rest = np.arange(100) != row
        gp = GaussianProcessRegressor(KERNEL, alpha=NOISE, optimizer=None)
        (mean,), (sd,) = gp.fit(POINTS[rest], VALUES[rest]).predict(POINTS[[row]], return_std=True)
        assert_allclose(errors.standardised[row], (VALUES[row] - mean) / np.sqrt(sd**2 + NOISE))
    assert_allclose(np.square(errors.pivoted).sum(), VALUES @ np.linalg.solve(COVARIANCE, VALUES))


def test_a_run_whose_gp_ignores_a_rough_surfaces_noise_is_flagged():
    problem = Problem("brock-hommes", "g2,b2", noise="independent", length=100, repetitions=1)
    run = calibrate(problem, "bo", 40, 40, kernel="additive", noise="fixed", warp=False)
    assert check(run, "emulator").cards["emulator"].status == "fail"


def test_errors_are_drawn_against_the_prediction_and_each_parameter():
    problem, units = Problem("buckets", "D1,H2"), np.random.default_rng(0).random((9, 2))
    values, covariance = units[:, 0] - 0.5, np.eye(9) + 0.5
    errors = left_out_errors(values, covariance).at(problem, units)
    by_prediction, _, by_second = emulator_card(errors).pictures[1].figure.data[::3]
    assert_allclose(by_prediction.x[0], 0.5 * np.linalg.solve(covariance[1:, 1:], values[1:]).sum())
    assert_allclose([by_second.x, by_second.y], [1.5 * units[:, 1], errors.standardised])
