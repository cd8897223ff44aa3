import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose

from calibration.search import METHODS
from tests.helpers import searched

TURBO = METHODS["turbo"]


def scripted(values):
    """A search in two dimensions that is told these values, after four initial points."""
    script = iter([10.0, 11.0, 12.0, 13.0, *values])
    return searched(TURBO, lambda _: next(script), 2, 4 + len(values), 4)


def sides(search):
    return [each.memory["trust"]["side"] for each in search.proposals if not each.initial]


def test_the_region_shrinks_on_misses_and_grows_on_gains_up_to_a_limit():
    # A failure and a gain of a millionth are misses, and a miss ends a streak of gains.
    search = scripted([20, np.nan, 9.99999, 20, 9, 8, 20, *(0.5**n for n in range(10))])
    assert sides(search) == [0.8] * 4 + [0.4] * 6 + [0.8] * 3 + [1.6] * 4


@pytest.mark.slow  # a whole search
def test_a_region_that_shrinks_to_nothing_restarts_and_forgets():
    search = scripted([20.0 + n for n in range(33)])
    assert sides(search) == [*np.repeat(0.8 / 2 ** np.arange(7), 4), 0.8]
    runs = itertools.groupby(each.initial for each in search.proposals)
    assert [len(list(steps)) for _, steps in runs] == [4, 28, 4, 1]
    points = search.evidence().points
    assert len(np.unique(points, axis=0)) == len(points)
    assert "afresh" in search.explain(32).caption
    assert search.explain(36).believe(points[:1]).centre > 40


@pytest.mark.slow  # a whole search
def test_points_stay_in_the_region_that_is_shown_and_reach_the_minimum():
    search = searched(TURBO, lambda x: 0.01 + np.sum([1, 1, 9] * (x - 0.3) ** 2), 3, 35)
    for index in range(search.plan.initial, 35, 3):
        region = search.explain(index).region
        for point in (search.proposals[index].point, search.evidence(index).best):
            assert ((region.low <= point) & (point <= region.high)).all()
    assert np.argmin(region.high - region.low) == 2
    assert_allclose(search.evidence().best, 0.3, atol=0.03)
