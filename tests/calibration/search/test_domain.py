"""Searches over log, whole-number and choice parameters, under a constraint."""

import time
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.signal import lfilter

from calibration import Problem, Run, calibrate, compare
from calibration.comparison.plots import errors_figure, race_figure
from calibration.comparison.standings import exhaustion_in_words, standings
from calibration.problem.timing import seconds_per_point
from calibration.runs.store import Store, load_run, runs_folder, save_run
from calibration.search import METHODS, Method
from calibration.search.base import Proposal
from calibration.search.belief import believed_best
from calibration.search.domain import Domain
from calibration.search.snapshot import Snapshot
from tests.helpers import refused
from tests.mixed_models import Mixed, Unconstrained

DISCRETE = ["window", "shocks"]  # with the usual memory, windows 1 to 6 are feasible
EVERY_METHOD = [
    pytest.param(name, marks=[pytest.mark.slow] * ("kernel" in each.settings or "bo" in name))
    for name, each in METHODS.items()
]


class Stubborn(Method):
    name, title, summary = "stubborn", "Stubborn", "Always asks for the far corner."

    def propose(self, evidence, rng):
        return Proposal(np.ones(evidence.plan.dimension))


def problem_of(free="all", model=Mixed, **arguments):
    return Problem.quietly(model(), free=free, length=200, repetitions=2, **arguments)


def assert_all_open(run):
    assert not run.history[list(run.problem.free)].duplicated().any()
    assert run.failed == 0  # an infeasible point would count as one


@pytest.mark.parametrize("method", [*EVERY_METHOD, Stubborn()])
def test_every_method_tries_each_feasible_setting_once_and_stops(method):
    run = calibrate(problem_of(DISCRETE), method, budget=40, initial=5, batch=4)
    assert_all_open(run)
    assert (run.spent, run.exhausted, run.progress) == (18, True, 1)
    assert run.best == {"window": 3, "shocks": "heavy"}
    assert "Every feasible setting has been tried (18 in all), so the run ended" in run.in_words()
    assert run.result()["believed_best"] is None


@pytest.mark.parametrize("method", [*EVERY_METHOD, Stubborn()])
def test_every_method_spends_its_budget_on_new_feasible_points(method):
    run = calibrate(problem_of(), method, budget=20, initial=8, batch=2)
    assert_all_open(run)
    assert (run.spent, run.exhausted) == (20, False)
    for view in Snapshot(run, 20).slices([[1], [2, 3]], 9, simulate=True):
        assert not view.failed.any()
        assert np.array_equal(np.isnan(view.simulated), view.ruled_out)
    if believed := believed_best(run):
        assert run.problem.feasible([believed.point]).all()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["moment-bo", "bo"])
def test_emulating_methods_choose_open_points_themselves(method):
    run = calibrate(problem_of(DISCRETE), method, budget=12, initial=4)
    assert not any(step.proposal.moved for step in run.steps)


def test_a_moved_point_is_owned_up_to():
    run = calibrate(problem_of(DISCRETE), Stubborn(), budget=2)
    assert run.history.window[1] in (5, 6)
    assert "ruled out or tried already" in Snapshot(run, 1).explanation.caption


@pytest.mark.parametrize("method", ["random", "nelder-mead"])
def test_a_resumed_run_ends_as_an_unbroken_one_and_is_listed_as_finished(method):
    problem = problem_of(DISCRETE)
    run = Run(problem, method, budget=30, initial=4)
    run_id = save_run(run)
    for step in run.advance():
        if step.number == 9:
            break
    resumed = load_run(run_id, problem.model).finish()
    assert resumed.history.equals(calibrate(problem, method, budget=30, initial=4).history)
    assert Store(runs_folder()).summary(run_id).status == "finished"
    without_model = load_run(run_id)
    without_model.extend(60)
    assert without_model.finished
    assert without_model.best == resumed.best


def test_no_forecast_is_made_without_the_constraint_to_check_it():
    run = calibrate(problem_of(), "moment-bo", budget=10, initial=8)
    assert believed_best(run) is not None
    assert believed_best(load_run(save_run(run))) is None


def test_a_box_with_no_feasible_point_is_refused():
    for free in (["memory", "window"], DISCRETE):
        bounds = {"window": (7, 8), "memory": (0.5, 0.9)}
        run = Run(problem_of(free, bounds=bounds), "sobol")
        for work in (run.prepare, run.finish):
            with refused("No point was found within the bounds that the model's constraint"):
                work()


def test_a_tiny_feasible_region_is_found_from_the_held_point():
    class Narrow(Mixed):
        def feasible(self, points):
            return np.abs(points[:, 1] - 0.3) < 1e-5

    run = calibrate(problem_of(["variance", "memory"], Narrow), "random", budget=4)
    assert_all_open(run)


def test_history_holds_each_type_and_the_loss_of_each_scale():
    run = calibrate(problem_of(), "sobol", budget=16)
    history = run.history
    assert history.window.dtype == np.int64
    assert set(history.shocks) == {"normal", "heavy", "flat"}
    assert (history.variance < 1e-3).sum() >= 4  # a linear search would have none there
    assert history.loss.iloc[-1] == pytest.approx(run.loss)
    assert "(truth heavy)" in run.in_words()


def test_random_search_does_not_crowd_the_edge_of_a_constraint():
    run = calibrate(problem_of(["memory"], fixed={"window": 6}), "random", budget=200)
    assert run.history.memory.mean() == pytest.approx(1 / 6, abs=0.025)


def test_a_grid_has_a_row_for_each_choice():
    history = calibrate(problem_of(["memory", "shocks"], Unconstrained), "grid", budget=30).history
    assert history.groupby("shocks").memory.nunique().tolist() == [10, 10, 10]
    assert history.memory.nunique() == 10


def test_an_emulator_sees_all_choices_as_equally_far_apart():
    problem = problem_of(["shocks"])
    first, second, third = Domain.of(problem).features(problem.to_unit([[0], [1], [2]]))
    gaps = np.linalg.norm([first - second, second - third, first - third], axis=1)
    assert gaps.min() == gaps.max() > 0


def test_the_simplex_settles_the_real_values_once_it_agrees_on_a_whole_number():
    run = calibrate(problem_of(["variance", "window"]), "nelder-mead", budget=80)
    assert run.best == {"variance": pytest.approx(1e-4, rel=0.02), "window": 3}


def test_a_comparison_of_runs_that_end_early():
    comparison = compare(problem_of(DISCRETE), ["random", "nelder-mead"], runs=2, budget=25)
    assert comparison.progress == 1
    assert {trial.best_values.shape for trial in comparison.trials} == {(25,)}
    assert [each.mean_loss for each in standings(comparison)] == [0, 0]
    assert all((each.saved or 0) < 18 for each in standings(comparison))
    assert "all 18 settings" in exhaustion_in_words(comparison)
    assert race_figure(comparison).data
    assert set(errors_figure(comparison).data[0].customdata) == {"3", "heavy"}


@pytest.mark.parametrize("arguments", [{}, {"fixed": {"window": 8}, "targets": {"mean": (0, 1)}}])
def test_timing_simulates_afresh_at_a_feasible_point(arguments):
    class Caching(Mixed):
        def simulate(self, points, seeds, length, burn_in=0):
            new = {(tuple(point), seed) for point in points.tolist() for seed in seeds}
            time.sleep(0.02 * len(new - set(self.calls)))
            return super().simulate(points, seeds, length, burn_in)

    problem = problem_of(DISCRETE, Caching, **arguments)
    assert seconds_per_point(problem) >= 0.04


@pytest.mark.slow
def test_a_declared_whole_number_is_found_without_repeats():
    def simulate(window, length, seed):
        shocks = np.random.default_rng(seed).standard_normal(length + 20)
        return np.convolve(shocks, np.ones(window))[20 : 20 + length]

    window = {"low": 1, "high": 8, "default": 4, "integer": True}
    model = SimpleNamespace(PARAMETERS={"window": window}, simulate=simulate)
    run = calibrate(Problem(model, length=1000, noise="independent"), budget=30)
    assert run.best == {"window": 4}
    assert sorted(run.history.window) == list(range(1, 9))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_declared_log_parameter_is_found_six_orders_down(seed):
    def simulate(rate, a, length, seed):
        shocks = np.random.default_rng(seed).standard_normal(length)
        return lfilter([1], [1, -a], rate**0.5 * shocks)

    rate = {"low": 1e-6, "high": 1, "default": 1e-4, "scale": "log"}
    model = SimpleNamespace(PARAMETERS={"rate": rate, "a": (0, 0.9, 0.5)}, simulate=simulate)
    run = calibrate(Problem(model, length=500, noise="independent"), budget=40, seed=seed)
    assert run.best["rate"] == pytest.approx(1e-4, rel=0.25)
