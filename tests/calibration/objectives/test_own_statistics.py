"""The moments that suit a user's model, and those that the user brings."""

import numpy as np
import pytest
from statsmodels.tsa.filters.hp_filter import hpfilter

from calibration import MSM, Problem, surface
from fitscape import FitscapeWarning
from tests.helpers import refused
from tests.own_models import LEVEL, autoregression, level, model


def correlated(theta, length, seed):
    a, b = np.random.default_rng(seed).standard_normal((2, length))
    return {"a": a, "b": theta[0] * a + np.sqrt(1 - theta[0] ** 2) * b}


def test_the_defaults_see_the_level():
    problem = Problem(LEVEL, "mu", data=level([100, 1], 200, 1))
    assert surface(problem, 191).minimum[0] == pytest.approx(100, abs=0.5)


def test_moments_that_miss_the_level_get_a_warning():
    with pytest.warns(FitscapeWarning, match="no moment measures its level"):
        Problem(LEVEL, data=level([100, 1], 200, 1), objective=MSM(moments=["variance"]))


def test_the_defaults_see_a_correlation():
    data = correlated([0.8], 500, 1)
    problem = Problem(model({"rho": (-0.95, 0.95)}, correlated), data=data)
    expected = np.corrcoef(data["a"], data["b"])[0, 1]
    assert surface(problem, 96).minimum[0] == pytest.approx(expected, abs=0.03)


def test_the_defaults_hold_no_moment_twice():
    def voters(theta, length, seed):
        yes = np.random.default_rng(seed).binomial(100, theta[0], length)
        return {"yes": yes, "no": 100 - yes}

    problem = Problem(model({"p": (0.1, 0.9)}, voters), objective=MSM(weights="bootstrap"))
    assert problem.objective.moments == tuple(
        f"yes:{name}" for name in ("mean", "variance", "kurtosis", "acf_1", "acf_5")
    )
    assert problem.evaluate([0.5]).values[0] == 0


def test_a_market_model_keeps_its_seven():
    assert Problem("franke-westerhoff", data="sp500").objective.moments == MSM().moments
    assert len(MSM().moments) == 7


def test_a_function_mixes_with_built_in_moments():
    def shares(series):
        return {"above": (series["x"] > 1).mean(), "below": (series["x"] < -1).mean()}

    data = autoregression(0.5, 300, 2)
    table = Problem("ar1", data=data, objective=MSM(moments=["mean", shares, np.median])).moments(
        [0.5]
    )
    expected = [data.mean(), (data > 1).mean(), (data < -1).mean(), np.median(data)]
    assert table["target"].tolist() == pytest.approx(expected)


def test_a_model_s_own_moments_are_the_default_and_can_be_published_numbers():
    def moments(series):
        return {"top": series["x"].max(), "centre": series["x"].mean()}

    own = model(LEVEL.PARAMETERS, level, moments=moments)
    assert Problem(own, length=50).moments([20, 1])["moment"].tolist() == ["top", "centre"]
    problem = Problem(own, "mu", targets={"centre": (60, 1)}, length=50)
    assert surface(problem, 191).minimum[0] == pytest.approx(60, abs=0.5)


def test_a_filter_applies_to_data_and_simulation_alike():
    data = autoregression(0.5, 200, 2) + 0.3 * np.arange(200)
    objective = MSM(moments=["variance"], filter="hp", smoothing=400)
    problem = Problem("ar1", data=data, objective=objective, repetitions=1)
    simulated = problem.simulate([0.5]).series[0, 0, :, 0]
    row = problem.moments([0.5]).iloc[0]
    assert row["target"] == pytest.approx(hpfilter(data, 400)[0].var())
    assert row["simulated"] == pytest.approx(hpfilter(simulated, 400)[0].var())
    assert problem.summary().warnings == ()


def test_a_matrix_of_weights_gives_its_quadratic_form():
    weights = np.array([[2.0, -300], [-300, 1e6]])
    objective = MSM(moments=["variance", "acf_1"], weights=weights)
    problem = Problem("ar1", data=autoregression(0.5, 200, 2), objective=objective)
    table = problem.moments([0.3])
    gaps = (table["simulated"] - table["target"]).to_numpy()
    assert problem.evaluate([0.3]).values[0] == pytest.approx(gaps @ weights @ gaps)
    assert Problem.from_json(problem.to_json()) == problem
    with refused("has 2 rows, and there are 7 moments"):
        Problem("ar1", objective=MSM(weights=weights)).prepare()
    with refused("positive semi-definite"):
        MSM(weights=[[1, 2], [2, 1]])


def test_a_block_of_one_gives_the_error_of_independent_values():
    data = autoregression(0.9, 900, 2)
    problem = Problem("ar1", data=data, objective=MSM(moments=["mean"], block=1))
    assert problem.moments([0.5])["standard_error"][0] == pytest.approx(data.std() / 30, rel=0.1)


def test_a_run_that_never_starts_is_an_outcome():
    def cases(theta, length, seed):
        rng = np.random.default_rng(seed)
        return rng.poisson(30, length) * (rng.random() < theta[0])

    data = np.random.default_rng(5).poisson(30, 200)
    problem = Problem(model({"start": (0, 1, 0.6)}, cases), data=data, repetitions=20)
    assert np.isfinite(surface(problem, 5).values).all()
