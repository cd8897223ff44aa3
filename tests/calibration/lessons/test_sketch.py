import math

import numpy as np
import pytest
from scipy.stats import multivariate_normal, norm

from calibration import Problem
from calibration.lessons.landscapes import BLANK, TEST_FUNCTIONS, fitness_landscape
from calibration.lessons.plots.bo import improvement_figure
from calibration.lessons.plots.sketches import sketch_figure
from calibration.lessons.searches import Optimiser, finished_sketch
from calibration.lessons.sketch import TRIED_LENGTHSCALES, TRIED_NOISES, Assumptions, Sketch

X, Y = np.array([0.1, 0.35, 0.4, 0.8]), np.array([0.5, -1.0, -0.7, 1.2])
GRID = BLANK.grid[:, 0]
USUAL = Assumptions("matern52", (0.15,), signal=1.2)


def rbf(a, b):
    return np.exp(-0.5 * ((a - b) / 0.2) ** 2)


def periodic(a, b):
    return np.exp(-2 * np.sin(math.pi * (a - b) / 0.25) ** 2)


def linear(a, b):
    return 0.1 + 6 * (a - 0.5) * (b - 0.5)


FORMULAS = {
    "rbf": rbf,
    "matern12": lambda a, b: np.exp(-np.abs(a - b) / 0.2),
    "linear+periodic": lambda a, b: linear(a, b) + periodic(a, b),
    "rbf*periodic": lambda a, b: rbf(a, b) * periodic(a, b),
}


def sketch_of(kernel="rbf"):
    return Sketch(BLANK, Assumptions(kernel, (0.2,), signal=1.5, noise=0.1), X[:, None], Y)


@pytest.mark.parametrize("kernel", FORMULAS)
def test_mean_band_likelihood_and_improvement_are_the_closed_forms(kernel):
    def k(a, b):
        return 1.5**2 * FORMULAS[kernel](a[:, None], b[None])

    covariance = k(X, X) + 0.01 * np.eye(4)
    weights = np.linalg.solve(covariance, k(X, GRID))
    mean, sd = Y @ weights, np.sqrt(np.diag(k(GRID, GRID) - k(GRID, X) @ weights))
    sketch = sketch_of(kernel)
    np.testing.assert_allclose(sketch.belief.centre, mean, atol=1e-6)
    np.testing.assert_allclose(sketch.belief.deviation, sd, atol=1e-6)
    likelihood = sketch.log_likelihoods(np.array([0.2]), np.array([0.1]))
    assert likelihood[0, 0] == pytest.approx(multivariate_normal(cov=covariance).logpdf(Y))
    u = (Y.min() - mean) / sd
    expected = sd * (u * norm.cdf(u) + norm.pdf(u))
    np.testing.assert_allclose(sketch.suggest("ei").values, expected, atol=1e-6)


def test_samples_have_the_posteriors_mean_and_spread():
    sketch = sketch_of()
    errors = (sketch.samples(4000) - sketch.belief.centre) / sketch.belief.deviation
    assert np.abs(errors.mean(axis=0)).max() < 4 / math.sqrt(4000)
    assert np.abs(errors.std(axis=0) - 1).max() < 4 / math.sqrt(8000)


def test_with_no_points_the_belief_is_the_prior():
    belief = Sketch(BLANK, Assumptions(signal=2), np.empty((0, 1)), np.empty(0)).belief
    np.testing.assert_allclose([belief.centre, belief.deviation], [[0] * 201, [2] * 201])


@pytest.mark.parametrize("lengthscale", [0.005, 5])
def test_the_same_point_twice_without_noise_gives_their_average(lengthscale):
    sketch = Sketch(BLANK, Assumptions(lengthscales=(lengthscale,)), np.full((2, 1), 0.5), Y[:2])
    assert sketch.belief.centre[100] == pytest.approx(-0.25, abs=1e-4)
    figure = sketch_figure(sketch, sketch.suggest("ei"), samples=sketch.samples(3))
    assert all(np.isfinite(trace.y[:-1]).all() for trace in figure.data)


def test_fitting_climbs_at_least_to_the_top_of_the_map():
    sketch = Sketch.observing(TEST_FUNCTIONS["hills"], Assumptions(), np.linspace(0, 1, 15), 0.2)
    fitted = sketch.fitted(signal=False)
    reached = sketch.log_likelihoods(np.array(fitted.lengthscales), np.array([fitted.noise]))
    assert reached[0, 0] >= sketch.log_likelihoods(TRIED_LENGTHSCALES, TRIED_NOISES).max() - 1e-6


def test_fitting_gives_the_fast_direction_the_short_lengthscale():
    points = np.random.default_rng(0).random((40, 2))
    across, up = Sketch.observing(TEST_FUNCTIONS["furrows"], USUAL, points).fitted().lengthscales
    assert 2 * across < up


def test_the_shaded_tail_holds_the_chance_and_the_expectation_of_improving():
    sketch = sketch_of()
    figure = improvement_figure(sketch, sketch.suggest("ei"), 0.55, 400)
    tail = next(trace for trace in figure.data if trace.name == "Would beat the best")
    density, heights = tail.x[:-2], tail.y[:-2]
    chance, gain = (sketch.suggest(rule).values[110] for rule in ("pi", "ei"))
    assert np.trapezoid(density, heights) == pytest.approx(chance, rel=5e-3)
    assert np.trapezoid(density * (Y.min() - heights), heights) == pytest.approx(gain, rel=5e-3)


def test_greed_is_trapped_where_expected_improvement_is_not():
    start, trap = (0.05, 0.17, 0.33, 0.55), TEST_FUNCTIONS["trap"]
    greedy = finished_sketch(Optimiser(trap, USUAL, "ucb", 0), start, 8)
    curious = finished_sketch(Optimiser(trap, USUAL), start, 8)
    assert greedy.points[np.argmin(greedy.values), 0] == pytest.approx(0.22, abs=0.03)
    assert curious.points[np.argmin(curious.values), 0] == pytest.approx(0.8, abs=0.03)


def test_a_models_landscape_keeps_the_order_of_its_fitness_and_its_failures():
    problem = Problem("brock-hommes", ["g4", "g2"])
    landscape = fitness_landscape(problem, 1)
    values = problem.replace(free=["g4"]).evaluate(landscape.axes(landscape.truth)[0]).values
    worked = ~np.isnan(values)
    np.testing.assert_array_equal(~np.isnan(landscape.truth), worked)
    assert 0 < worked.sum() < len(values)
    assert (np.diff(landscape.truth[worked][np.argsort(values[worked])]) >= 0).all()


@pytest.mark.parametrize("kernel", ["rbf", "matern12", "linear", "periodic"])
@pytest.mark.parametrize("lengthscale", [0.005, 5])
def test_samples_pass_through_crowded_points_at_the_ends_of_the_sliders(kernel, lengthscale):
    points = np.array([[0.2], [0.2], [0.2], [0.2001]])
    sketch = Sketch(BLANK, Assumptions(kernel, (lengthscale,), signal=10), points, np.ones(4))
    np.testing.assert_allclose(sketch.samples(6)[:, 40], 1, atol=0.01)
