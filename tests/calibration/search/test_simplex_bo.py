import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from calibration.search import METHODS
from tests.helpers import searched


def bowl(point):
    return float(np.square((point - [0.3, 0.6]) * [1, 3]).sum())


@pytest.fixture(scope="module")
def search():
    return searched(METHODS["simplex-bo"], bowl, 2, 24, 4)


def test_it_is_nelder_mead_at_first(search):
    alone = searched(METHODS["nelder-mead"], bowl, 2, 16, 4)
    assert_array_equal(search.evidence().points[:16], alone.evidence().points)
    assert search.explain(15).simplex is not None
    assert "in 1 step." in search.explain(15).caption
    assert search.evidence().values.min() < alone.evidence().values.min()


def test_the_gp_then_keeps_to_the_widened_box_of_the_search(search):
    points, values = search.evidence().points, search.evidence().values
    for step in range(16, 24):
        swept = np.vstack([points[values[:4].argmin()], points[4:step]])
        margin = 0.05 * np.ptp(swept, axis=0)
        box = np.clip([swept.min(axis=0) - margin, swept.max(axis=0) + margin], 0, 1)
        explanation = search.explain(step)
        assert explanation.believe is not None
        assert_allclose([explanation.region.low, explanation.region.high], box)
        assert_allclose(np.clip(points[step], *box), points[step])
