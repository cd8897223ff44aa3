import numpy as np
import pytest

from calibration import Problem, calibrate, surface
from calibration.plots import style
from calibration.plots.scales import FitnessScale
from calibration.plots.series import contributions_figure, series_figure
from calibration.plots.surfaces import surface_figure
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


def test_a_map_puts_each_value_at_its_own_point():
    cells = surface_figure(surface(PROBLEM, 9)).data[0]
    value = PROBLEM.evaluate([[cells.x[2], cells.y[7]]]).values[0]
    assert cells.customdata[7][2] == value
    assert cells.z[7][2] == pytest.approx(np.log10(value))


def test_a_curve_shows_the_range_of_its_repetitions():
    curve = surface(Problem("ar1", noise="independent", bounds={"alpha": (0.1, 0.8)}), 9)
    outline = named(surface_figure(curve), "Range of repetitions").y
    np.testing.assert_allclose(outline[:9], curve.repetitions.min(axis=1))
    np.testing.assert_allclose(outline[9:18], curve.repetitions.max(axis=1)[::-1])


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


def test_the_bars_of_a_point_add_up_to_its_fitness():
    bars = contributions_figure(PROBLEM.moments([0.1, 3.0])).data[0]
    assert sum(bars.x) == pytest.approx(PROBLEM.evaluate([[0.1, 3.0]]).values[0])


def test_a_long_series_is_thinned_without_losing_its_extremes():
    series = np.random.default_rng(0).standard_normal(100_000)
    drawn = series_figure(series, series, "x").data[0].y
    assert len(drawn) <= 6000
    assert (drawn.min(), drawn.max()) == (series.min(), series.max())


@pytest.mark.parametrize(
    "values", [[], [np.nan], [0.0], [5.0, 5.0], [0, 1e-30, 1, 1e308], [-3, 4], [1, 1 + 1e-12]]
)
@pytest.mark.parametrize("log", [True, False])
def test_any_values_get_a_scale_with_room_and_ticks(values, log):
    scale = FitnessScale.of(values, log=log)
    assert np.isfinite(scale.axis()["range"]).all()
    assert scale.low < scale.high
    assert scale.ticks()["tickvals"]


def test_names_stay_text_in_a_figure():
    assert style.text('<a href="x">%{y}') == '&lt;a href="x"&gt;&#37;{y}'
