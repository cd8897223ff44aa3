import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from calibration import MSM, Problem, surface
from calibration.plots.swept import swept_figure
from calibration.surfaces.swept import sweeping


def swept(problem, names, name, through=None):
    *_, last = sweeping(problem, names, name, 5, 4, problem.held if through is None else through)
    assert last.progress == 1
    return last


@pytest.mark.parametrize("weights", ["diagonal", "two-step"])
def test_the_slice_at_the_held_value_is_the_ordinary_one(weights):
    problem = Problem("franke-westerhoff", "alpha_0", length=100, objective=MSM(weights=weights))
    sweep = swept(problem, ["alpha_0"], "chi")
    assert sweep.stops[sweep.home] == problem.fixed["chi"]
    assert_array_equal(sweep.slices[sweep.home].values, surface(problem, 5).values)


def test_every_slice_is_scored_against_the_one_target_through_the_cut():
    problem = Problem("franke-westerhoff", "alpha_0,sigma_c", length=100)
    whole = Problem("franke-westerhoff", "alpha_0,sigma_c,chi", length=100)
    sweep = swept(problem, ["alpha_0"], "chi", np.array([0.0, 3.0]))
    for stop, each in zip(sweep.stops, sweep.slices, strict=True):
        expected = whole.evaluate([[alpha, 3.0, stop] for alpha in each.axes[0]]).values
        assert_allclose(each.values, expected, rtol=1e-12)


@pytest.mark.parametrize(("names", "field"), [(["g4"], "y"), (["g4", "g2"], "z")])
def test_each_frame_is_its_own_figure_with_its_failures_and_on_one_scale(names, field):
    sweep = swept(Problem("brock-hommes", "g4,g2"), names, "g3")
    assert any(each.failed.any() for each in sweep.slices)
    figures = [swept_figure(sweep.slices, k, "heatmap") for k in range(len(sweep.stops))]
    table = figures[0][1].tables[0]
    for (figure, _), frame, each in zip(figures, table.values, sweep.slices, strict=True):
        assert_array_equal(figure.data[0][field], frame)
        assert_array_equal(np.isnan(frame).T, each.failed)
    tops = {f.data[0].zmax if field == "z" else f.layout.yaxis.range[1] for f, _ in figures}
    assert len(tops) == 1
