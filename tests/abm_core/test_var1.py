import numpy as np
import pytest
from numpy.testing import assert_allclose

from abm_core.models.var1 import VAR1
from tests.helpers import refused


@pytest.mark.parametrize("size", [2, 3, 4])
def test_least_squares_recovers_the_matrix_and_the_noise(size):
    model = VAR1(size)
    x = model.simulate(model.point()[None], [0], 50_000).series[0, 0]
    transposed = np.linalg.lstsq(x[:-1], x[1:])[0]
    assert_allclose(transposed.T.ravel(), model.point(), atol=0.025)
    assert_allclose(np.cov((x[1:] - x[:-1] @ transposed).T), (1 + np.eye(size)) / 2, atol=0.03)


def test_it_has_two_to_four_variables():
    with refused("from 2 to 4"):
        VAR1(5)
