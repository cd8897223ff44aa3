import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from calibration import Problem, surface
from calibration.surfaces import grid_points, refine
from tests.helpers import TOO_HIGH, Fragile, refused

PAIR = Problem("franke-westerhoff", "sigma_c,alpha_0", fixed={"sigma_c": 1, "alpha_0": 0.2})
PAIR = PAIR.replace(length=60, repetitions=2)
TRIO = PAIR.replace(free="sigma_c,chi,alpha_0")


def test_rows_follow_the_first_parameter_and_the_minimum_is_the_truth():
    grid = surface(PAIR, 6)
    assert_allclose(grid.axes, [[0, 1, 2, 3, 4, 5], [-1, -0.6, -0.2, 0.2, 0.6, 1]])
    expected = [[PAIR.evaluate([a, b]).values[0] for b in grid.axes[1]] for a in grid.axes[0]]
    assert_array_equal(grid.values, expected)
    assert_allclose(grid.minimum, PAIR.truth)


def test_one_parameter_keeps_each_repetition():
    problem = Problem("ar1", length=60)
    grid, expected = surface(problem, 41), problem.evaluate(np.linspace(0, 1, 41))
    assert_array_equal(grid.values, expected.values)
    assert_array_equal(grid.repetitions, expected.repetitions)


@pytest.mark.parametrize(
    ("points", "sides"), [(2, [2]), (33, [3, 5, 9, 17, 33]), (36, [4, 6, 10, 19, 36])]
)
def test_coarse_grids_come_first_and_no_point_is_simulated_twice(points, sides, monkeypatch):
    evaluate, simulated = Problem.evaluate, []

    def counted(problem, rows):
        simulated.extend(rows)
        return evaluate(problem, rows)

    monkeypatch.setattr(Problem, "evaluate", counted)
    stages = list(refine(PAIR, PAIR.free, points))
    assert len(simulated) == points**2
    assert all(a.progress < b.progress for a, b in itertools.pairwise(stages))
    assert stages[-1].progress == 1
    drawn = {len(stage.values): stage for stage in stages if stage.values.size}
    assert list(drawn) == sides
    for stage in drawn.values():
        assert_array_equal([axis[[0, -1]] for axis in stage.axes], PAIR.bounds)
        expected = PAIR.evaluate(grid_points(stage.axes, [0, 1], PAIR.held)).values
        assert_array_equal(stage.values.ravel(), expected)


def test_a_stage_with_nothing_to_show_has_not_failed():
    first = next(refine(PAIR, PAIR.free, 33))
    first.check()
    with refused("no point yet"):
        _ = first.minimum


def test_a_zoomed_slice_holds_the_other_parameters_where_it_is_told():
    window = {"alpha_0": (0, 0.5)}
    *_, grid = refine(TRIO, ["alpha_0", "sigma_c"], 3, np.array([9, 4.0, 9]), window)
    assert_array_equal(grid.point([0.25, 5]), [5, 4, 0.25])
    assert grid.values[1, 2] == TRIO.evaluate([5, 4, 0.25]).values[0]


def test_failed_cells_are_nan_and_never_the_minimum():
    grid = surface(Problem(Fragile(), "level", length=50), 5)
    assert list(np.isnan(grid.values)) == [False, False, False, True, True]
    assert grid.failures == (TOO_HIGH,)
    assert_array_equal(grid.minimum, [0.25])


@pytest.mark.parametrize(
    ("problem", "points", "message"),
    [
        (TRIO, 5, "one or two"),
        (PAIR, 1, "from 2 to 2,000"),
        (PAIR, 2001, "from 2 to 2,000"),
        (Problem(Fragile(), bounds={"level": (0.7, 1)}), 3, f"Every simulation .*{TOO_HIGH}"),
        ("ar1", 5, "Problem"),
    ],
)
def test_bad_surfaces_are_refused(problem, points, message):
    with refused(message):
        surface(problem, points)


@pytest.mark.parametrize(
    ("names", "window", "message"),
    [
        ([], None, "one or two"),
        (TRIO.free, None, "one or two"),
        (["chi", "chi"], None, "two different"),
        (["ci"], None, "did you mean 'chi'"),
        (["chi"], {"chi": (2, 1)}, "reversed"),
        (["chi"], {"chi": (0, np.nan)}, "finite"),
    ],
)
def test_bad_slices_are_refused_before_any_work(names, window, message):
    with refused(message):
        refine(TRIO, names, 5, window=window)
