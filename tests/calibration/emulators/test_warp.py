import numpy as np
import pytest
from numpy.testing import assert_allclose

from calibration.emulators.warp import Warp


def test_ordinary_fitness_is_warped_to_its_log():
    values = np.geomspace(0.01, 100, 9)
    assert_allclose(Warp.suited_to(values).forward(values), np.log(values), atol=1e-12)


def test_an_explosion_does_not_hide_other_differences():
    values = np.append(np.geomspace(1, 100, 9), 1e250)
    warped = Warp.suited_to(values).forward(values)
    assert_allclose(warped[:-1], np.log(values[:-1]), atol=1e-12)
    assert warped[-2] < warped[-1] < 20


@pytest.mark.parametrize("active", [True, False])
@pytest.mark.parametrize(
    "values", [[0.0], [0, 1, 5], [-900, -3, 40], [1e-200, 2e-200], [1, 2, 3, 4, 1e250]]
)
def test_a_warp_keeps_the_order_and_can_be_undone(values, active):
    warp = Warp.suited_to(np.array(values, dtype=float), active=active)
    assert (np.diff(warp.forward(values)) > 0).all()
    assert_allclose(warp.inverse(warp.forward(values)), values, atol=1e-12 * (0 in values))
