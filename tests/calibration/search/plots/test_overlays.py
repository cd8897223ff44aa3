import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from calibration import Problem, calibrate
from calibration.search.plots.slices import search_curves, search_maps
from calibration.search.snapshot import Snapshot

PROBLEM = Problem("franke-westerhoff", ["alpha_0", "sigma_c", "phi"], length=100, repetitions=2)


def named(figure, name):
    return next(trace for trace in figure.data if trace.name == name)


def figures(snapshot):
    (view,) = snapshot.slices([[0, 1]], 9, simulate=True)
    curves = search_curves(snapshot, snapshot.slices([[1]], 9, simulate=True))
    return view, search_maps(snapshot, view), curves


def test_the_trust_region_is_a_box_on_maps_and_a_span_on_curves():
    snapshot = Snapshot(calibrate(PROBLEM, "turbo", 7, 6), 7)
    region = snapshot.explanation.region
    corners = PROBLEM.from_unit([region.low, region.high])
    _, maps, curves = figures(snapshot)
    assert_array_equal(np.unique(named(maps, "Trust region").x), corners[:, 0])
    assert_array_equal(np.unique(named(maps, "Trust region").y), corners[:, 1])
    assert_array_equal(named(curves, "Trust region").x[:2], corners[:, 1])


def test_a_reflection_runs_from_the_worst_corner_to_the_next_point():
    run = calibrate(PROBLEM, "nelder-mead", 6, 2)
    _, maps, curves = figures(Snapshot(run, 6))
    corners = run.history.loc[[run.history["value"].iloc[:2].idxmin(), 3, 4, 5]]
    way = run.history.loc[[corners["value"].idxmax(), 6]]
    assert_array_equal(named(maps, "Move").x, way["alpha_0"])
    assert_array_equal(named(curves, "Move").x, way["sigma_c"])
    assert set(named(curves, "Corners").x) == set(corners["sigma_c"])


@pytest.mark.parametrize("method", ["rembo", "alebo"])
def test_an_embedding_shows_the_fitness_of_its_lifted_points(method):
    run = calibrate(PROBLEM, method, 9, 8, dimensions=2)
    whole = Snapshot(run, 9)
    embedding, snapshot = whole.explanation.embedding, whole.embedded
    view, maps, curves = figures(snapshot)
    lifted = embedding.polytope.lift(np.stack(np.meshgrid(*view.axes, indexing="ij"), -1) / 2 + 0.5)
    outside = (np.abs(lifted - 0.5) > 0.5 + 1e-9).any(axis=-1)
    assert outside.any()
    assert_array_equal(view.barred, outside & (method == "alebo"))
    expected = PROBLEM.evaluate(PROBLEM.from_unit(lifted[~view.barred])).values
    assert_allclose(view.simulated[~view.barred], expected)
    assert np.isnan(view.belief.centre[view.barred]).all()
    assert not {"Failed", "Failed cells"} & {trace.name for trace in maps.data + curves.data}
    assert named(maps, "Edge of the box").contours.start == 1
    assert_allclose(PROBLEM.from_unit(embedding.polytope.lift(snapshot.next / 2 + 0.5)), whole.next)


@pytest.mark.slow  # exhaustive
@pytest.mark.parametrize("method", ["turbo", "rembo", "alebo", "nelder-mead"])
def test_every_step_in_one_dimension_can_be_drawn(method):
    run = calibrate(Problem("ar1", length=50), method, 9, 2)
    for number in (0, 1, 3, 4, 9):
        snapshot = Snapshot(run, number)
        shown = snapshot.embedded or snapshot
        assert search_curves(shown, shown.slices([[0]], 5, simulate=True)).data
    assert snapshot.explanation.caption.endswith(".")


def test_a_slice_that_misses_the_polytope_is_blank_and_not_failed():
    snapshot = Snapshot(calibrate(PROBLEM, "alebo", 7, 6), 7).embedded
    (view,) = snapshot.slices([[0, 1]], 2, simulate=True)
    assert view.barred.all()
    assert "Failed cells" not in {trace.name for trace in search_maps(snapshot, view).data}
