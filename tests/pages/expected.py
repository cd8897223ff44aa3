"""For each page, numbers in its chart against the same numbers computed without the page."""

import html
from itertools import combinations, islice

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from calibration import Regions, calibrate, check_equivalence
from calibration import what_if as counterfactual
from calibration.lessons import market
from calibration.lessons.landscapes import TEST_FUNCTIONS, fitness_landscape, mystery
from calibration.lessons.plots.sketches import value_scale
from calibration.problem.links import read_pairs
from calibration.runs.store import Store, load_run, runs_folder
from tests import twins
from tests.pages.driver import Page


def draws_rightly(name, /, **fields):
    """Open a page, and hold it to its own check. A new page needs one in `CHECKS`."""
    page = Page(name, **fields)
    if "Its simulations will take about" in page.text:  # on a slow machine, long work asks first
        page.press("Start")
    assert page.errors == []
    CHECKS[name](page)
    return page


def fitness_along(problem, **columns):
    """The fitness where some free parameters take these values, and the rest are held."""
    points = np.tile(problem.held, (len(next(iter(columns.values()))), 1))
    for name, values in columns.items():
        points[:, problem.free.index(name)] = values
    return problem.evaluate(points).values


def assert_equal_but_for_clipping(drawn, expected):
    """A chart brings values that are off its scale to the edge. Some must be on it."""
    low, high = np.nanmin(drawn), np.nanmax(drawn)
    assert ((drawn > low) & (drawn < high)).any()
    assert_allclose(drawn, np.clip(expected, low, high), rtol=1e-6, atol=1e-12)


def assert_cells(trace, problem, values=None, names=()):
    """Some cells of a map, by default of the first two parameters, to each side of the diagonal."""
    last = len(trace.x) - 1
    across, up = np.array([[0, 1, 3, 4, 6, 8], [5, 3, 4, 7, 2, 1]]) * last // 8
    first, second = names or problem.free[:2]
    expected = fitness_along(problem, **{first: trace.x[across], second: trace.y[up]})
    assert np.isfinite(expected).any()
    if values is None:
        assert_allclose(trace.customdata[up, across], expected, rtol=1e-9)
    else:
        assert_equal_but_for_clipping(values[up, across], expected)


def assert_curves(traces, problem, field, names=()):
    """Some points of a curve along each parameter in turn."""
    drawn, expected = [], []
    for name, trace in zip(names or problem.free, traces, strict=False):
        some = slice(None, None, max(1, len(trace.x) // 8))
        drawn += list(getattr(trace, field)[some])
        expected += list(fitness_along(problem, **{name: trace.x[some]}))
    assert_equal_but_for_clipping(np.array(drawn), expected)


def surface(page, key="surface"):
    problem, first = page.problem, page.trace(key)
    names = [box.value for box in page.app.selectbox if box.label in ("Across", "Up")]
    if first.type == "scatter":
        curves = page.traces(key, "Fitness")
        assert len(curves) == (1 if page.fields.get("view") == "curve" else problem.dimension)
        assert_curves(curves, problem, "customdata", names)
    elif first.type == "surface":
        heights = first.z if page.fields.get("log") == "false" else 10**first.z
        assert_cells(first, problem, heights, names)
    else:
        assert_cells(first, problem, names=names)


def model(page):
    problem = page.problem
    series = problem.simulate(problem.held).series[0]
    if problem.model.accounts is not None:
        names = [output.name for output in problem.model.outputs]
        unemployment = series[0, :, names.index(problem.model.accounts.unemployment)]
        held = page.traces("economy", yaxis="y7")[0]  # the baseline, if there are two
        assert_allclose(held.y, 100 * unemployment)
    elif problem.shape == "numbers":
        means = [trace.y[0] for trace in page.traces("model_series", "Mean of the runs")]
        assert_allclose(means, problem.moments(problem.held)["simulated"])
    else:
        key = "point_path" if problem.objective.fits_path else "model_series"
        drawn = series.mean(axis=0) if problem.objective.fits_path else series[0]
        assert_allclose(page.trace(key, "Simulated").y, drawn[:, problem.experiment.outputs[0]])


def assert_search(page, run, problem):
    """Each evaluation is the fitness at the run's point, and the staircase ends at the lowest."""
    values = problem.evaluate(run.history[list(problem.free)].to_numpy()).values
    worked = np.flatnonzero(np.isfinite(values))
    dots = page.trace("convergence", "Each evaluation")
    assert_array_equal(dots.x, worked + 1)
    assert_allclose(dots.customdata, values[worked], rtol=1e-9)
    assert page.trace("convergence", run.method.title).y[-1] == pytest.approx(values[worked].min())
    if (first := page.trace("search")).type == "heatmap" and problem.dimension == 2:
        assert_cells(first, problem)


def calibration(page):
    while page.study.history["value"].isna().all():  # a dear run waits to be asked
        page.press("Step")
    assert page.study.method.name == page.fields.get("method", page.study.method.name)
    assert_search(page, page.study, page.problem)


def runs(page):
    (run_id,) = Store(runs_folder()).ids()
    run = load_run(run_id)
    assert_search(page, run, run.problem)


def checks(page):
    key, problem = "check_identification_0", page.problem
    curves = page.traces(key, "Others held") or page.traces(key, "Fitness")
    assert len(curves) == problem.dimension
    assert_curves(curves, problem, "y")


def compare(page):
    """With one run a method, the median is that run."""
    problem, budget = page.problem, int(page.fields.get("budget", 30))
    run = calibrate(problem, "random", budget)
    median = page.trace("race", "Random search", mode="lines+markers", xaxis="x")
    assert (median.x[-1], median.y[-1]) == (budget, pytest.approx(run.best_value))
    errors = problem.to_unit(run.best_point) - problem.to_unit(problem.truth)
    assert_allclose(page.trace("errors", "Random search").y, errors)


def posterior(page):
    problem, study = page.problem, page.study
    priors = page.traces("marginals", "Prior")
    assert_allclose([prior.y[50] for prior in priors], 1 / np.ptp(problem.bounds, axis=1))
    if study.draws is not None:
        densities = page.traces("marginals", fill="tozeroy")
        centres = [np.average(each.x, weights=each.y) for each in densities]
        # Smoothing is reflected at the bounds, which moves the centre a little.
        assert (np.abs(centres - study.draws.mean) < 0.25 * study.draws.sd).all()
    ground, scored = page.trace("swarm"), study.method.scored(problem)
    if scored is not None and ground.type == "contour":
        assert_cells(ground, scored)
    elif page.traces("swarm", "Fitness"):
        assert_curves([ground], scored, "y")


def regions(page):
    """The dots are those of the same search made from Python."""
    problem, shown = page.problem, page.study
    assert shown.rounds
    search = Regions(problem, budget=shown.budget)
    list(islice(search.advance(), len(shown.rounds)))
    history = search.history
    across = problem.model.showcase[0] if problem.dimension > 2 else problem.free[0]
    for name in ("Met", "Not met", "Failed"):
        drawn = [x for trace in page.traces("region", name) for x in trace.x]
        assert_allclose(drawn, history.loc[history["outcome"] == name.lower(), across])


GRID = np.linspace(0, 1, 201)[:, None]
USUAL = {"kernel": "matern52", "lengthscale": 0.15, "outputscale": 1.2**2, "noise": 1e-6}
SMOOTH = {"kernel": "rbf", "lengthscale": 0.1, "outputscale": 1.0, "noise": 1e-6}
# By lesson: its own function, its GP, and the error of its measurements.
SKETCHES = {
    "gp-conditioning": ("blank", SMOOTH, 0),
    "gp-hyperparameters": ("hills", SMOOTH | {"lengthscale": 0.02, "noise": 0.05**2}, 0.2),
    "gp-playground": ("blank", SMOOTH, 0),
    "bo-loop": ("hills", USUAL, 0),
    "bo-improvement": ("hills", USUAL, 0),
    "bo-explore": ("trap", USUAL, 0),
    "bo-playground": ("branin", USUAL, 0),
    "bo-failures-kernel": ("needle", SMOOTH | {"lengthscale": 0.5, "noise": 0.05**2}, 0),
    "bo-failures-noise": ("hills", USUAL, 0.5),
}


def measurements(landscape, points, drawn, error, count):
    """The function plus its errors at the points that worked, which must be what is drawn.

    The n-th of `count` measurements has the n-th error, and the chart does not say which failed.
    """
    errors = error * landscape.spread * np.random.default_rng(0).standard_normal(count)
    options = landscape.function(points) + np.array(list(combinations(errors, len(points))))
    shown = np.clip(options, *value_scale(landscape).edges)
    closest = np.abs(shown - drawn).sum(axis=1).argmin()
    assert_allclose(drawn, shown[closest], atol=1e-9)
    return options[closest]


def sketch(page, prefix, lesson):
    """The points lie on the lesson's function, and the curve is the textbook's GP through them."""
    usual, gp, error = SKETCHES[lesson]
    function = page.fields.get(f"{prefix}_function", usual)
    if f"{prefix}_noise" in page.fields:
        gp = gp | {"noise": max(float(page.fields[f"{prefix}_noise"]), 1e-3) ** 2}
    seen, mean = page.traces("lesson", "Points seen", xaxis="x"), page.trace("lesson", "GP mean")
    x, y = (seen[0].x, seen[0].y) if seen else np.empty((2, 0))
    points, values, centre = ((x - mean.x[0]) / np.ptp(mean.x))[:, None], y, 0.0
    failed = page.traces("lesson", "Failed", xaxis="x")
    if (given := page.fields.get(f"{prefix}_points")) is not None:
        assert_allclose(points[:, 0], [float(each) for each in given.split(",") if each])
    if function != "blank":
        landscape = TEST_FUNCTIONS.get(function) or fitness_landscape(page.problem, 1)
        # Where the model is chaotic the last bit counts, so recover each point exactly.
        places = np.vstack([points.round(4), GRID])
        points = places[np.abs(landscape.natural(places) - x).argmin(axis=0)]
        centre, count = np.nanmean(landscape.truth), len(x) + sum(len(each.x) for each in failed)
        values = measurements(landscape, points, y, error, count)
    expected, _ = twins.posterior(points=points, values=values, where=GRID, constant=centre, **gp)
    bottom, top = page.figures["lesson"]["layout"]["yaxis"]["range"]
    on_scale = np.abs(expected - (bottom + top) / 2) < 0.4 * (top - bottom)
    assert on_scale.mean() > 0.5
    assert_allclose(mean.y[on_scale], expected[on_scale], atol=1e-4)


def real_fitness(page):
    problem = page.problem
    if page.fields.get("gp_topic") == "two":
        seen = page.trace("lesson", "Points seen")
        points = problem.to_unit(np.column_stack([seen.x, seen.y]))
        assert np.isfinite(problem.evaluate(problem.from_unit(points)).values).all()
        cells = page.trace("lesson")
        expected = fitness_landscape(problem, 2).function(problem.to_unit([cells.x[5], cells.y[3]]))
        assert cells.customdata[3, 5] == pytest.approx(expected[0])
        return
    along = next(box for box in page.app.selectbox if box.label == "Along").value
    dots = page.trace("lesson", "Fitness", xaxis="x2")
    assert_equal_but_for_clipping(dots.y, fitness_along(problem, **{along: dots.x}))


def gaussian_processes(page):
    lesson = page.fields.get("gp_lesson", "two-values")
    if lesson == "two-values":  # A is seen to be 1.5, and B is 0.1 away
        bell = page.trace("lesson", "B, once A is known")
        correlation = twins.CORRELATIONS["rbf"](0.1 / 0.18)
        assert bell.y[bell.x.argmax()] == pytest.approx(1.5 * correlation, rel=1e-4)
    elif lesson == "kernels":
        matrix = page.trace("lesson", type="heatmap")
        places = matrix.x[:, None]
        assert_allclose(matrix.z, twins.correlation("rbf", places, places, 0.1), atol=1e-6)
    elif lesson == "real-fitness":
        real_fitness(page)
    else:
        sketch(page, "gp", f"gp-{lesson}")


def duel(page):
    """Nothing is drawn until the player measures, so measure one place by the link."""
    assert not page.traces("lesson", "Points seen") + page.traces("lesson", "True function")
    fitness = page.fields.get("bo_function") == "fitness"
    landscape = fitness_landscape(page.problem, 1) if fitness else mystery(1)
    measured = Page(page.name, **page.fields, bo_points="0.5").trace("lesson", "Points seen")
    assert_allclose(measured.y, landscape.function(np.array([[0.5]])))


def bayesian_optimisation(page):
    lesson = page.fields.get("bo_lesson", "loop")
    if lesson == "duel":
        duel(page)
    else:
        topic = f"-{page.fields['bo_topic']}" if lesson == "failures" else ""
        sketch(page, "bo", f"bo-{lesson}{topic}")


def equivalence(page):
    """A model against itself, unless the link changes it."""
    fields, cells = page.fields, page.trace("equivalence_mean_0", type="heatmap")
    sizes = {"points": fields.get("pair_points", 32), "runs": fields.get("pair_runs", 400)}
    found = check_equivalence(page.problem, changes=read_pairs(fields.get("changes", "")), **sizes)
    assert_allclose(cells.z, found.cards["mean"].pictures[0].figure.data[0].z)
    assert found.overall.verdict in html.unescape(page.text)


def calibration_basics(page):
    """The first lesson: the ring is at the persistence of the series that its pull gives."""
    series = market.mispricing(0.8, market.model_shocks(1)[0])
    assert_allclose(page.trace("lesson", meta="model").y, series[:200])
    persistence = np.corrcoef(series[1:], series[:-1])[0, 1]
    assert page.trace("lesson", "Your setting").y[0] == pytest.approx(persistence, abs=0.005)


def what_if(page):
    """The curve is the one that the function gives. Its own tests hold that to known answers."""
    source = load_run(page.link["run"]) if "run" in page.link else page.problem
    asked = [page.fields.get(field) for field in ("change", "to")]
    effort = page.widget("selectbox", "Effort").value
    found = counterfactual(source, *asked, outcomes=page.fields.get("outcomes"), effort=effort)
    curves = page.traces("what_if", "Average effect")
    drawn = np.array([curve.y for curve in curves], dtype=float)
    assert_allclose(drawn.T.ravel(), found.table["effect"])


CHECKS = {
    "calibration_basics": calibration_basics,
    "equivalence": equivalence,
    "start": lambda page: surface(page, "start_surface"),
    "model": model,
    "surface": surface,
    "calibrate": calibration,
    "compare": compare,
    "checks": checks,
    "what_if": what_if,
    "posterior": posterior,
    "regions": regions,
    "runs": runs,
    "gaussian_processes": gaussian_processes,
    "bayesian_optimisation": bayesian_optimisation,
}
