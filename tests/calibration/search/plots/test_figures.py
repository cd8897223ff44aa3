import numpy as np
import pytest

from abm_core import Parameter
from calibration import Problem, calibrate
from calibration.search.plots.beliefs import map_row
from calibration.search.plots.convergence import convergence_figure
from calibration.search.plots.slices import search_curves, search_maps
from calibration.search.snapshot import Snapshot
from calibration.surfaces import grid_points

PROBLEM = Problem("franke-westerhoff", ["alpha_0", "sigma_c"], length=200)


def named(figure, name):
    return next(trace for trace in figure.data if trace.name == name)


@pytest.fixture(scope="module")
def run():
    return calibrate(PROBLEM, "bo", budget=12, initial=8)


def test_the_maps_of_a_step_are_those_that_chose_its_point(run):
    snapshot = Snapshot(run, 11)
    (view,) = snapshot.slices([[0, 1]], 7, simulate=True)
    figure = search_maps(snapshot, view)
    truth, mean, doubt, gain = (t.customdata.T.ravel() for t in figure.data if "z" in t)
    rows = grid_points(view.axes, [0, 1], PROBLEM.held)
    explanation, unit = run.search.explain(10), PROBLEM.to_unit(rows)
    np.testing.assert_array_equal(truth, PROBLEM.evaluate(rows).values)
    np.testing.assert_allclose(mean, explanation.believe(unit).centre)
    np.testing.assert_allclose(doubt, explanation.believe(unit).deviation)
    np.testing.assert_allclose(gain, explanation.criterion.at(unit))
    assert named(figure, "Next point").x[0] == run.history["alpha_0"][11]
    assert (len(named(figure, "Initial points").x), len(named(figure, "Chosen points").x)) == (8, 2)


def test_slices_pass_through_the_best_point(run):
    snapshot = Snapshot(run, 12)
    views = snapshot.slices([[0], [1]], 5, simulate=True)
    best = run.history.loc[run.history["value"].iloc[:11].idxmin()]
    rows = [[best["alpha_0"], value] for value in views[1].axes[0]]
    np.testing.assert_array_equal(views[1].simulated, PROBLEM.evaluate(rows).values)
    assert named(search_curves(snapshot, views), "Best so far").x[0] == best["alpha_0"]


def test_convergence_is_the_running_minimum_beside_the_middle_guess(run):
    figure = convergence_figure(run, count=10)
    expected = run.history["value"].cummin().iloc[:10]
    np.testing.assert_allclose(named(figure, run.method.title).y, expected)
    assert named(figure, "Guessing the middle").y[0] == PROBLEM.middle_loss


def test_a_long_meaning_is_left_out_where_titles_would_run_into_each_other():
    wordy = Parameter("calm", 0, 1, 0.5, meaning="chance of changing one's mind all alone")
    rows = [map_row(["a"] * n, [wordy, wordy], [np.arange(2.0)] * 2, 300) for n in (1, 4)]
    assert [row.layout.xaxis.title.text for row in rows] == [wordy.label, "calm"]
