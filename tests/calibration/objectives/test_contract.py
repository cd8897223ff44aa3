"""What every registered objective must do."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from abm_core import MODELS
from calibration import Problem
from calibration.objectives import OBJECTIVES, objectives_for
from tests.helpers import DEAR, MODELS_BY_COST, TOO_HIGH, Fragile, refused
from tests.own_models import autoregression
from tests.own_models import model as own_model
from tests.path_models import FragileWaves

pytestmark = pytest.mark.parametrize("objective", OBJECTIVES)


def two_prices(theta, length, seed):
    """Two outputs above 0, so that every moment and every filter applies."""
    common, own = (autoregression(theta[0], length, [seed, part]) for part in range(2))
    return np.exp(np.column_stack([common, common + own]) / 4)


PRICES = own_model({"alpha": (0, 1, 0.55)}, two_prices)


def simple(objective, **arguments):
    """A problem that suits the objective, with one free parameter whose truth is 0.55."""
    if OBJECTIVES[getattr(objective, "name", objective)].unsuitable(MODELS["ar1"]):
        return Problem("buckets", "D3", fixed={"D3": 0.55}, objective=objective, **arguments)
    return Problem("ar1", objective=objective, **arguments)


@pytest.mark.parametrize("model", MODELS_BY_COST)
def test_a_model_is_refused_or_batches_and_threads_change_nothing(objective, model, monkeypatch):
    reason = OBJECTIVES[objective].unsuitable(MODELS[model])
    assert (objective in objectives_for(MODELS[model])) == (not reason)
    if reason:
        with refused(f"{objective} .*{model}"):
            Problem(model, objective=objective)
        return
    problem = Problem(model, objective=objective, length=80, repetitions=3, burn_in=0)
    count, cuts = (3, [1]) if model == DEAR else (250, [1, 2, 9, 120])
    points = problem.from_unit(np.random.default_rng(0).random((count, problem.dimension)))
    monkeypatch.setenv("FITSCAPE_THREADS", "3")
    whole = problem.evaluate(points)
    monkeypatch.setenv("FITSCAPE_THREADS", "1")
    parts = [problem.evaluate(part) for part in np.split(points, cuts)]
    assert_array_equal(np.concatenate([part.values for part in parts]), whole.values)
    assert_array_equal(np.vstack([part.repetitions for part in parts]), whole.repetitions)
    assert list(whole.failures) == list(np.flatnonzero(~np.isfinite(whole.values)))


def variants(objective):
    """The objective as it comes, and then with each setting changed in turn."""
    yield objective
    for name, setting in objective.described().items():
        if isinstance(setting.default, bool):
            others = [not setting.default]
        elif isinstance(setting.default, str):
            others = [choice for choice in setting.choices if choice != setting.default]
        elif isinstance(setting.default, tuple):
            others = [tuple(setting.choices)]
        else:
            # Near the default, as a limit such as an error of 1e15 leaves nothing to fit. The
            # change is kept, since a relative error needs an absolute one beside it.
            others = [2 * setting.default or (5 if isinstance(setting.default, int) else 0.05)]
            objective = objective.with_settings({name: others[0]})
        yield from (objective.with_settings({name: other}) for other in others)


def test_every_setting_ignores_the_batch_and_prefers_the_truth(objective):
    points = np.linspace(0.55, 0.95, 9)
    for variant in variants(OBJECTIVES[objective]):
        problem = (
            simple(variant, length=300)
            if objective != "msm"
            else Problem(PRICES, objective=variant, length=300)
        )
        values = problem.evaluate(points).values
        assert_array_equal(values, [problem.evaluate([p]).values[0] for p in points])
        assert values[0] < values[-1], variant


def test_the_seed_decides_the_fitness(objective):
    problem = simple(objective, length=100, seed=1)
    value = problem.evaluate([0.3]).values
    assert Problem.from_json(problem.to_json()).evaluate([0.3]).values == value
    assert problem.replace(seed=2).evaluate([0.3]).values != value


def test_a_failure_is_nan_with_its_reason(objective):
    model = FragileWaves() if OBJECTIVES[objective].unsuitable(Fragile()) else Fragile()
    evaluation = Problem(model, objective=objective, length=50).evaluate([[0.9, 1], [0.1, 1]])
    assert list(evaluation.failed) == [True, False]
    assert evaluation.failures == {0: TOO_HIGH}


def test_no_points_give_no_values(objective):
    assert simple(objective).evaluate(np.empty((0, 1))).values.shape == (0,)
