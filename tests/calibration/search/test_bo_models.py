"""What `bo` can assume about the surface: its noise, and that parameters do not interact."""

import numpy as np
import pytest
import torch
from botorch.sampling.pathwise import draw_matheron_paths
from numpy.testing import assert_allclose

from calibration import Problem, calibrate
from calibration.emulators.choices import ACQUISITIONS
from calibration.emulators.gp import GaussianProcess, torch_session
from calibration.emulators.mahalanobis import mahalanobis_kernel
from calibration.emulators.warp import Warp
from calibration.search import METHODS
from tests import twins
from tests.helpers import searched

MARKET = Problem("franke-westerhoff", ["alpha_n", "alpha_0"], length=200, repetitions=4)
WHERE = np.random.default_rng(0).random((50, 2))


@pytest.mark.parametrize("warp", [True, False])
@pytest.mark.parametrize("noise", ["fixed", "repetitions"])
def test_known_noise_gives_the_closed_form(noise, warp):
    run = calibrate(MARKET, "bo", 11, 10, noise=noise, warp=warp)
    evidence = run.search.evidence(10)
    scale = Warp.suited_to(evidence.values, active=warp)
    y = scale.forward(evidence.values)
    step = 1e-6 * evidence.values
    slope = (scale.forward(evidence.values + step) - y) / step
    errors = slope * evidence.repetitions.std(axis=1, ddof=1) / 2 * (noise == "repetitions")
    fitted = run.steps[10].proposal.memory["hyperparameters"]
    mean, deviation = twins.posterior(
        "matern52",
        evidence.points,
        (y - y.mean()) / y.std(ddof=1),
        WHERE,
        noise=np.maximum(errors**2 / y.var(ddof=1), 1e-6),
        **{name: np.array(value) for name, value in fitted.items()},
    )
    belief = run.search.explain(10).believe(WHERE)
    assert_allclose(belief.centre, scale.inverse(y.mean() + y.std(ddof=1) * mean), rtol=1e-4)
    assert_allclose(belief.deviation, y.std(ddof=1) * deviation, rtol=1e-4)


def test_with_one_repetition_the_noise_is_fitted():
    problem = Problem("ar1", length=50, repetitions=1)
    fitted, asked = (calibrate(problem, "bo", 6, 4, noise=n) for n in ("fitted", "repetitions"))
    assert asked.history.equals(fitted.history)


@pytest.mark.slow  # exhaustive pairing
@pytest.mark.parametrize("acquisition", ACQUISITIONS)
def test_the_additive_kernel_works_with_every_acquisition(acquisition):
    settings = {"kernel": "additive", "acquisition": acquisition, "noise": "fixed"}
    method = METHODS["bo"].with_settings(settings)
    values = searched(method, lambda x: 1 + np.sum((x - 0.3) ** 2), 2, 12, 8).evidence().values
    assert values[8:].min() < values[:8].min()


def test_the_additive_kernel_learns_a_sum_from_fewer_points():
    points = np.random.default_rng(0).random((260, 6))
    values = np.sin(6 * points).sum(axis=1)
    additive, joint = (
        np.std(GaussianProcess(points[:60], values[:60], k).fit().predict(points)[0] - values)
        for k in ("additive", "matern52")
    )
    assert additive < joint / 4


@pytest.mark.slow  # statistical
@pytest.mark.parametrize("kernel", ["additive", mahalanobis_kernel("matern52", 2)])
def test_thompson_samples_of_our_own_kernels_follow_the_posterior(kernel):
    fitted = {"lengthscale": [0.4, 1.0], "shear": [2.0]}
    gp = GaussianProcess(WHERE[:5], np.sin(5 * WHERE[:5]).sum(axis=1), kernel, fitted)
    # The paths of one call share their random frequencies, so it takes many calls.
    with torch_session(), torch.random.fork_rng(devices=[]), torch.no_grad():
        torch.manual_seed(0)
        paths = [draw_matheron_paths(gp.model, torch.Size([10])) for _ in range(20)]
        draws = torch.cat([path(torch.tensor(WHERE)) for path in paths]).numpy()
    mean, deviation = gp.predict(WHERE)
    assert (np.abs(draws.mean(axis=0) - mean) < 4 * deviation / np.sqrt(200)).all()
    assert_allclose(draws.std(axis=0), deviation, rtol=0.2)
