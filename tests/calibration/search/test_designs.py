import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from calibration.search import METHODS
from tests.helpers import searched


def design(name, size, dimension):
    return searched(METHODS[name], np.sum, dimension, size).evidence().points


def test_random_points_are_uniform():
    assert stats.kstest(design("random", 500, 2).ravel(), "uniform").pvalue > 0.001


def test_a_latin_hypercube_has_one_point_in_each_strip():
    assert_array_equal(np.sort(design("lhs", 13, 3) * 13 // 1, axis=0).T, [range(13)] * 3)


def test_sixteen_sobol_points_fill_sixteen_squares():
    assert len(np.unique(design("sobol", 16, 2) * 4 // 1, axis=0)) == 16


def test_a_grid_is_the_centres_of_equal_cells():
    assert_allclose(design("grid", 27, 3), list(itertools.product([1 / 6, 0.5, 5 / 6], repeat=3)))


@pytest.mark.parametrize(("size", "dimension"), [(15, 2), (7, 1), (20, 40)])
def test_a_grid_spends_any_budget_on_distinct_points(size, dimension):
    assert len(np.unique(design("grid", size, dimension), axis=0)) == size


@pytest.mark.parametrize("name", ["random", "lhs", "sobol", "grid"])
def test_a_design_carried_past_its_budget_repeats_no_point(name):
    assert len({tuple(METHODS[name].point(index, 9, 2, 0)) for index in range(30)}) == 30
