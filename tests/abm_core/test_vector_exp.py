import numpy as np
from numba import njit
from numpy.testing import assert_array_equal, assert_array_max_ulp

from abm_core.vector_exp import exp


@njit
def exp_of_each(values):
    out = np.empty_like(values)
    for i in range(len(values)):
        out[i] = exp(values[i])
    return out


def test_exp_equals_numpy_to_the_last_places():
    values = np.concatenate([np.linspace(-708, 708, 200_001), np.linspace(-1, 1, 20_001)])
    assert_array_max_ulp(exp_of_each(values), np.exp(values), maxulp=2)


def test_exp_saturates_and_passes_nan_on():
    beyond = exp_of_each(np.array([-np.inf, -1e4, 1e4, np.inf, np.nan]))
    assert_array_equal(beyond[:4], exp_of_each(np.array([-708.0, -708, 708, 708])))
    assert np.isnan(beyond[4])
