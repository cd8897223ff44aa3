import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist

from abm_core import Model, Output, Parameter, Simulation
from calibration import Problem, calibrate
from calibration.objectives.evaluation import mean_square
from calibration.objectives.msm import MSM
from calibration.search import METHODS, method_for
from calibration.search.base import Proposal
from calibration.search.loop import Search
from calibration.study.saved_parts import describe_part, find_part
from tests.helpers import refused, searched

METHOD = METHODS["moment-bo"]


class Garch(Model):
    """An autoregression with GARCH shocks. It fails in the 45% of its box where a + b > 0.9."""

    name = title = "garch"
    parameters = (
        Parameter("slope", -0.9, 0.9, 0.3),
        Parameter("floor", 0.01, 1, 0.15),
        Parameter("a", 0, 0.7, 0.2),
        Parameter("b", 0, 1, 0.6),
    )
    outputs = (Output("x"),)

    def simulate(self, points, seeds, length, burn_in=0):
        noise = np.array([np.random.default_rng(s).standard_normal(length) for s in seeds])
        slope, floor, a, b = points.T[:, :, None]
        series = np.empty((len(points), len(seeds), length, 1))
        variance = shock = level = 0
        for step in range(length):
            variance = floor + a * shock**2 + b * variance
            shock = np.sqrt(variance) * noise[:, step]
            series[:, :, step, 0] = level = slope * level + shock
        failed = np.flatnonzero(a + b > 0.9).tolist()
        series[failed] = np.nan
        return Simulation(series, dict.fromkeys(failed, "too persistent"))


def tell(search, proposal, function, total=mean_square):
    residuals = np.atleast_2d(function(proposal.point))
    search.tell(proposal, float(total(residuals)), residuals=residuals)


def solved(function, dimension, budget, initial=None, total=mean_square, method=METHOD):
    search = Search(method, dimension, budget, initial, total=total)
    for _ in range(budget):
        tell(search, search.ask(), function, total)
    return search


def valley(point):
    """Rosenbrock's residuals on [-2, 2]², which vanish at (1, 1)."""
    x, y = 4 * point - 2
    return np.array([10 * (y - x**2), 1 - x])


def test_it_is_the_default_for_msm():
    assert method_for(MSM(), None) is METHOD


def test_it_follows_a_curved_valley_to_its_end():
    assert_allclose(solved(valley, 2, 40).evidence().best, 0.75, atol=0.005)


@pytest.mark.parametrize("size", [1e-30, 1, 1e30])
def test_it_finds_the_least_squares_solution_in_any_units(size):
    matrix = np.random.default_rng(0).standard_normal((6, 3))
    target = matrix @ [0.3, 0.5, 0.7] + 0.1
    search = solved(lambda x: size * (matrix @ x - target), 3, 30)
    assert_allclose(search.evidence().best, np.linalg.lstsq(matrix, target)[0], atol=0.01)


def test_it_minimises_a_median_when_asked():
    centres = np.array([[0.2], [0.3], [0.9]])
    search = solved(lambda x: x - centres, 1, 20, total=MSM(aggregate="median").total)
    assert_allclose(search.evidence().best, 0.25, atol=0.01)


@pytest.mark.parametrize("function", [lambda x: x + 1, lambda x: x, np.zeros_like])
def test_no_point_is_repeated_even_with_nothing_left_to_gain(function):
    evidence = solved(function, 1, 30).evidence()
    assert pdist(evidence.points).min() > 0
    assert evidence.values.min() == mean_square(function(np.zeros((1, 1))))


def test_it_takes_a_long_history_of_many_parameters_residuals_and_failures():
    rng = np.random.default_rng(0)
    matrix, search = rng.standard_normal((10, 40, 33)), Search(METHOD, 33, 1000)

    def gaps(point):
        return matrix @ (point - 0.4) + (np.nan if point[0] > 0.7 else 0)

    for point in rng.random((995, 33)):
        tell(search, Proposal(point), gaps)
    before = np.nanmin(search.evidence().values)
    for _ in range(5):
        tell(search, search.ask(), gaps)
    assert np.nanmin(search.evidence().values) < before / 2


def test_a_step_needs_only_json_memory_and_survives_a_stale_one():
    evidence = solved(valley, 2, 14).evidence()

    def after(memory):
        proposals = [*evidence.proposals[:-1], Proposal(evidence.points[-1], memory)]
        return METHOD.propose(
            replace(evidence, proposals=proposals), np.random.default_rng(0)
        ).point

    assert_array_equal(after(json.loads(json.dumps(evidence.memory))), after(evidence.memory))
    for memory in ({}, evidence.proposals[8].memory):
        assert np.abs(after(memory) - 0.5).max() <= 0.5


def test_the_explanation_matches_the_function_where_it_was_simulated():
    search = solved(lambda x: np.array([x - 0.2, x - 0.6]), 2, 12)
    explanation, seen = search.explain(11), search.evidence(11)
    assert_allclose(explanation.believe(seen.points).centre, seen.values, rtol=0.02)
    assert_allclose(explanation.believe_residuals(seen.points).centre, seen.points - 0.4, atol=0.01)
    assert explanation.criterion.at(np.array([[0.95, 0.95]])) == 0


def two_valleys(point):
    """Both lie where the first residual vanishes. Only the far end of the narrow one is exact."""
    x, y = point
    return np.array(
        [300 * (x - 0.3) * (x - 0.9) / (1 + 9 * (0.9 - x) ** 2), 3 * (0.9 - x), y - 0.4]
    )


@pytest.mark.slow  # statistical
def test_the_global_step_leaves_a_wide_valley_for_a_deeper_one():
    for seed in range(10):
        search = Search(METHOD, 2, 40, 4, seed)
        for point in 0.6 * np.random.default_rng(seed).random((4, 2)):
            tell(search, Proposal(point), two_valleys)
        for _ in range(36):
            tell(search, search.ask(), two_valleys)
        assert_allclose(search.evidence().best, [0.9, 0.4], atol=0.02)


def test_a_global_step_is_explained_by_the_surface_that_chose_it():
    search = solved(lambda x: np.append(np.sin(9 * x) + x, 1), 2, 25)
    steps = [i for i, each in enumerate(search.proposals) if each.memory.get("draw") is not None]
    assert steps
    anywhere = np.random.default_rng(0).random((200, 2))
    for index in steps:
        shown = search.explain(index).criterion
        assert shown.label == "A drawn surface"
        assert shown.at(search.proposals[index].point[None]) <= np.quantile(
            shown.at(anywhere), 0.05
        )


def test_a_search_without_residuals_is_refused():
    with refused("emulates residuals"):
        searched(METHOD, np.sum, 1, 4, 2)


@pytest.mark.slow  # statistical
def test_it_recovers_a_model_that_fails_in_much_of_its_box():
    problems = [Problem(Garch(), length=200, repetitions=3, seed=seed) for seed in range(5)]
    runs = [calibrate(problem, METHOD, 50, seed=problem.seed) for problem in problems]
    assert np.median([run.loss for run in runs]) < 0.02
    assert np.mean([run.failed for run in runs]) < 0.45 * 50


@pytest.mark.slow  # statistical
def test_it_recovers_eight_parameters_of_franke_westerhoff():
    free = "beta,phi,chi,alpha_n,alpha_0,alpha_p,sigma_f,sigma_c"
    problems = [
        Problem("franke-westerhoff", free, length=100, repetitions=3, seed=s) for s in range(3)
    ]
    losses = [calibrate(p, METHOD, 100, 25, p.seed, design="random").loss for p in problems]
    # Fitness is exactly 0 along a line that reaches 0.135 from the truth.
    assert np.median(losses) < 0.14


def test_without_the_global_step_it_starts_again_and_still_believes_in_its_best():
    restarting = METHOD.with_settings({"global_step": False})
    search = solved(lambda x: np.append(x - 0.4, 1), 2, 30, method=restarting)
    assert search.proposals[-1].memory["since"] > search.plan.initial
    assert_allclose(search.explain(29).believe(np.array([[0.4, 0.4]])).centre, 1, rtol=0.01)


@pytest.mark.parametrize("pull", [False, True])
def test_idle_parameters_stay_near_the_middle_only_if_the_user_asks(pull):
    target = np.array([0.2, 0.85])
    search = Search(METHOD.with_settings({"pull": pull}), 20, 40, 15, 0, mean_square)
    for _ in range(40):
        proposal = search.ask()
        residuals = 10 * (proposal.point[None, :2] - target) + [[0.5], [-0.5]]
        search.tell(proposal, mean_square(residuals), residuals=residuals)
    evidence = search.evidence(40)
    assert_allclose(evidence.best[:2], target, atol=0.02)
    assert (np.std(evidence.best[2:] - 0.5) < np.sqrt(1 / 12) / 2) == pull


def test_a_run_saved_before_the_pull_was_a_setting_keeps_it():
    saved = {"name": "moment-bo", "settings": {"design": "sobol"}}
    assert find_part(saved, "method", METHODS, None).pull
    assert not find_part(describe_part(METHOD), "method", METHODS, None).pull


def test_the_belief_shown_passes_through_every_point_and_narrows_there():
    run = calibrate(Problem("brock-hommes", "g2,b2", noise="independent", length=200), budget=40)
    evidence, believe = run.search.evidence(), run.emulator().believe
    worked = ~evidence.failed
    at_points = believe(evidence.points[worked])
    assert_allclose(at_points.centre, evidence.values[worked], rtol=1e-4)
    elsewhere = believe(np.random.default_rng(0).random((200, 2)))
    assert at_points.deviation.max() < 0.01 * np.median(elsewhere.deviation)
