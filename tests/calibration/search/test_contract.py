"""What every registered search method must do."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

from calibration import Problem, Run, calibrate
from calibration.runs.store import load_run, save_run
from calibration.search import METHODS
from tests.helpers import TOO_HIGH, Fragile, refused

pytestmark = pytest.mark.parametrize("method", METHODS)

# Simulations overflow in part of this box.
PROBLEM = Problem("brock-hommes", "g4,b3", bounds={"b3": (-0.3, 0.1)}, repetitions=2)


def test_points_stay_in_the_bounds_and_memory_is_json(method):
    run = calibrate(PROBLEM, method, 10, 6)
    points = np.array([step.proposal.point for step in run.steps])
    assert points.shape == (10, 2)
    assert ((points >= 0) & (points <= 1)).all()
    assert_array_equal(PROBLEM.evaluate(run.history[["g4", "b3"]]).values, run.history["value"])
    for step in run.steps:
        assert json.loads(json.dumps(step.proposal.memory, allow_nan=False)) == step.proposal.memory


def test_the_seed_decides_the_search(method):
    first, again, other = (calibrate(PROBLEM, method, 8, 6, seed).history for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


def test_asking_and_explaining_change_nothing(method):
    search = calibrate(PROBLEM, method, 8, 6).search
    first = search.ask().point
    for index in range(len(search)):
        if believe := search.explain(index).believe:
            belief = believe(search.evidence().points)
            assert ((belief.low <= belief.centre) & (belief.centre <= belief.high)).all()
    assert_array_equal(search.ask().point, first)


def test_a_failed_evaluation_is_recorded_and_never_the_best(method):
    # A spread of 0, which clipping reaches, would fail for a reason of its own.
    run = calibrate(Problem(Fragile(), bounds={"spread": (0.1, 2)}, length=50), method, 12, 8)
    history = run.history
    failed = history["level"] > 0.6
    assert 0 < run.failed == failed.sum()
    assert_array_equal(history["value"].isna(), failed)
    assert set(history["failure"][failed]) == {TOO_HIGH}
    assert run.best_value == history["value"].min()


def test_a_region_where_everything_fails_is_refused(method):
    with refused(f"Every simulation .*{TOO_HIGH}"):
        calibrate(Problem(Fragile(), bounds={"level": (0.7, 1)}, length=50), method, 6, 2)


@pytest.mark.parametrize(("budget", "initial"), [(1, None), (3, 10), (4, 1)])
def test_one_parameter_and_a_tiny_budget_work(method, budget, initial):
    run = calibrate(Problem("ar1", length=50), method, budget, initial)
    assert len(run.history) == budget
    assert run.loss == pytest.approx(abs(run.best["alpha"] - 0.55))


@pytest.mark.slow  # exhaustive pairing
@pytest.mark.parametrize("pause", [0, 3, 8])
def test_a_run_saved_and_continued_is_the_same_run(method, pause):
    whole, paused = calibrate(PROBLEM, method, 10, 6), Run(PROBLEM, method, 10, 6)
    run_id, steps = save_run(paused), paused.advance()
    for _ in range(pause):
        next(steps)
    resumed = load_run(run_id)
    assert len(resumed.steps) == pause
    for run in (resumed.finish(), load_run(run_id)):
        assert_frame_equal(run.history, whole.history, check_exact=True)
        assert_array_equal(run.search.evidence().residuals, whole.search.evidence().residuals)
