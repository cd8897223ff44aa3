import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize, rosen

from calibration.search import METHODS
from tests.helpers import searched

SIMPLEX = METHODS["nelder-mead"]
SURFACES = {
    "valley": lambda x: rosen(4 * x - 2),
    "rugged": lambda x: np.sum((x - 0.5) ** 2) + 0.2 * np.sum(np.sin(90 * x)),
    "failing": lambda x: np.nan if x[0] > 0.6 else np.sum((x - 0.58) ** 2),
    "near a bound": lambda x: np.sum((x - 0.93) ** 2),
}


def scipy_path(function, simplex):
    """The distinct points that SciPy tries."""
    path = []

    def recorded(point):
        if not any(np.abs(point - seen).max() < 1e-12 for seen in path):
            path.append(point.copy())
        return np.nan_to_num(function(point), nan=1e300)

    options = {"initial_simplex": simplex, "maxfev": 200, "xatol": 0, "fatol": 0}
    minimize(recorded, simplex[0], method="Nelder-Mead", bounds=[(0, 1)] * 3, options=options)
    return np.array(path)


def test_every_move_follows_scipy_until_a_restart():
    compared = []
    for function in SURFACES.values():
        for seed in range(5):
            search = searched(SIMPLEX, function, 3, 80, 6, seed)
            moves = [each.memory["move"] for each in search.proposals[9:]]
            moves = moves[: [*moves, "build"].index("build")]
            path = np.vstack([search.evidence(6).best, search.evidence(9 + len(moves)).points[6:]])
            assert_allclose(path, scipy_path(function, path[:4])[: len(path)], atol=1e-9)
            compared += moves
    assert set(compared) == {"reflect", "expand", "outside", "inside", "shrink"}
    assert len(compared) > 1000


def test_a_collapsed_simplex_restarts_and_finds_a_deeper_basin():
    def basins(x):
        return min((x[0] - 0.2) ** 2, 100 * (x[0] - 0.9) ** 2 - 0.5)

    for seed in range(5):
        assert_allclose(searched(SIMPLEX, basins, 1, 400, 2, seed).evidence().best, 0.9, atol=1e-3)


@pytest.mark.parametrize("minimum", [[0, 1], [0, 0.4], [0.02, 0.97]])
def test_a_minimum_on_or_beside_a_bound_is_found_with_no_point_tried_twice(minimum):
    evidence = searched(SIMPLEX, lambda x: np.sum((x - minimum) ** 2), 2, 150).evidence()
    assert_allclose(evidence.best, minimum, atol=1e-3)
    assert len(np.unique(evidence.points, axis=0)) == 150


def test_a_flat_surface_is_explored():
    points = searched(SIMPLEX, lambda x: 1.0, 2, 200).evidence().points
    assert len(np.unique(points, axis=0)) == 200
