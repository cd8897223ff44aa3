"""The best point is simulated again before it is reported."""

import numpy as np
import pytest

from calibration import MSM, Problem, calibrate
from tests.own_models import model


def lottery(theta, length, seed):
    """Every setting is as bad on average, and any change of it draws the noise anew."""
    return [np.random.default_rng([seed, round(theta[0] * 1e9)]).normal(10, 5)] * length


def test_a_lucky_best_is_called_luck():
    own = model({"a": (0, 1)}, lottery)
    problem = Problem(own, targets={"mean": (0, 0.1)}, repetitions=1, length=12)
    run = calibrate(problem, "random", 300)
    assert run.best_value < min(run.fresh_fitness.values) / 2
    assert run.result()["fresh_value"] == pytest.approx(np.mean(run.fresh_fitness.values))
    assert "partly luck" in run.in_words()
    assert run.cards(100)["estimate"].status == "caution"


def test_only_the_simulations_change():
    objective = MSM(moments=["variance"])
    problem = Problem("ar1", noise="independent", objective=objective, repetitions=400, length=100)
    run = calibrate(problem.replace(bounds={"alpha": (0.85, 0.9)}), "grid", 2)
    fresh = run.fresh_fitness
    assert len({run.best_value, *fresh.values}) == 4
    assert fresh.values == pytest.approx([run.best_value] * 3, rel=0.2)
    assert not fresh.doubtful


@pytest.mark.parametrize("name", ["ar1", "buckets"])
def test_there_is_nothing_to_try_under_shared_noise_or_without_noise(name):
    assert calibrate(Problem(name, length=60), "sobol", 2).result()["fresh_value"] is None
