"""Every objective with every method: each pairing works, or is not offered and says why."""

import numpy as np
import pytest

from calibration import Posterior, Problem, calibrate, find_regions
from calibration.inference import SAMPLERS, samplers_for
from calibration.objectives import OBJECTIVES
from calibration.search import METHODS, methods_for
from calibration.search.plots.slices import search_maps
from calibration.search.snapshot import Snapshot
from tests.helpers import refused

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("objective", OBJECTIVES)]  # exhaustive


def problem_for(objective):
    if OBJECTIVES[objective].fits_path:
        return Problem("buckets", "D1,D3", objective=objective, length=60)
    return Problem("franke-westerhoff", "alpha_0,sigma_c", objective=objective, length=60)


@pytest.mark.parametrize("method", METHODS)
def test_a_search(objective, method):
    problem = problem_for(objective)
    if method not in methods_for(problem.objective):
        with refused(f"{method} .* {objective}"):
            calibrate(problem, method)
        return
    run = calibrate(problem, method, 8, 6)
    assert run.best_value == problem.evaluate(run.best_point).values[0]
    snapshot = Snapshot(run, 8)
    figure = search_maps(snapshot, snapshot.slices([[0, 1]], 9, simulate=True)[0], None)
    assert np.isfinite(figure.data[0].z).any()


@pytest.mark.parametrize("method", SAMPLERS)
def test_a_posterior_starts(objective, method, tmp_path):
    problem = problem_for(objective)
    if method not in samplers_for(problem):
        with refused(f"{method} .*{problem.model.name}"):
            Posterior(problem, method)
        return
    posterior = Posterior(problem, method, SAMPLERS[method].smallest_budget)
    posterior.folder = tmp_path
    next(posterior.advance())
    assert posterior.simulations > 0


def test_regions(objective):
    regions = find_regions(problem_for(objective), "best-share", 20)
    assert 0 < regions.result()["positives"] < 20
