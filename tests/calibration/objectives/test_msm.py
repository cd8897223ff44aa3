from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from abm_core.moments import DEFAULT_MOMENTS
from abm_core.seeds import Stream, simulation_seeds
from calibration import MSM, Problem
from calibration.objectives.base import OVERFLOWED
from tests import twins
from tests.helpers import TOO_HIGH, Fragile, refused

WEIGHTS = MSM.described()["weights"].choices
TARGETS = {
    "shared": {"noise": "shared"},
    "independent": {"noise": "independent"},
    "real": {"data": "us-gdp"},
}
POINT = [0.2, 3.0]


def market(objective, **arguments):
    free = ["alpha_0", "sigma_c"]
    return Problem(
        "franke-westerhoff", free, objective=objective, length=300, repetitions=4, **arguments
    )


@pytest.mark.parametrize("aggregate", ["mean", "median"])
@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("weights", WEIGHTS)
def test_fitness_is_the_weighted_squared_gap(weights, target, aggregate):
    problem = market(MSM(weights=weights, aggregate=aggregate), **TARGETS[target])
    covariance = problem.prepare().covariance
    if weights == "two-step":
        seeds = simulation_seeds(problem.seed, 400, Stream.SPREAD)
        row, length = problem.experiment.first_step(), problem.experiment.sizes[0]
        runs = problem.model.simulate(row[None], seeds, length).series[0, ..., 0]
        covariance = np.cov(twins.moments(DEFAULT_MOMENTS, runs), rowvar=False)
        covariance = 0.99 * covariance + 0.01 * np.diag(np.diag(covariance))
    matrix = {"identity": np.eye(7), "diagonal": np.diag(1 / np.diag(covariance))}.get(
        weights, np.linalg.inv(covariance)
    )
    simulated = twins.moments(DEFAULT_MOMENTS, problem.simulate(POINT).series[0, ..., 0])
    observed = twins.moments(DEFAULT_MOMENTS, problem.experiment.target[..., 0])
    gaps = simulated - observed
    distances = [g @ matrix @ g for g in gaps]
    if target == "shared":
        expected = getattr(np, aggregate)(distances)
    else:
        expected = gaps.mean(axis=0) @ matrix @ gaps.mean(axis=0)

    evaluation, table = problem.evaluate([POINT]), problem.moments(POINT)
    assert_allclose(evaluation.values, [expected], rtol=1e-8)
    assert_allclose(evaluation.repetitions, [distances], rtol=1e-8)
    assert_allclose(getattr(np, aggregate)((evaluation.residuals[0] ** 2).sum(axis=1)), expected)
    assert_allclose(table["contribution"].sum(), expected, rtol=1e-8)
    assert_allclose(table["simulated"], simulated.mean(axis=0), rtol=1e-8)
    assert_allclose(table["target"], observed.mean(axis=0), rtol=1e-8)


@pytest.mark.parametrize("rolling", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("model", ["ar1", "franke-westerhoff", "brock-hommes"])
def test_shared_noise_gives_exactly_zero_at_the_truth(model, weights, rolling):
    objective = MSM(weights=weights, rolling=rolling)
    problem = Problem(model, objective=objective, length=100, repetitions=3, burn_in=7)
    values = problem.evaluate([problem.truth * 0.9, problem.truth]).values
    assert values[0] > 0
    assert values[1] == 0


def test_an_independent_target_shares_no_series_with_the_candidates():
    problem = market(MSM(), noise="independent")
    assert len(problem.experiment.target) == 1
    assert (problem.evaluate(problem.truth).repetitions > 0).all()


def test_fixed_values_set_the_truth():
    problem = market(MSM(), fixed={"sigma_c": 3, "chi": 1})
    assert_array_equal(problem.truth, [-0.327, 3])
    assert problem.evaluate([-0.327, 3]).values[0] == 0


def test_each_output_has_its_own_moments():
    problem = Problem(Fragile(), objective=MSM(moments="mean", weights="identity"), length=50)
    assert_allclose(problem.evaluate([0.5, 1]).values, [2 * 0.2**2])
    assert list(problem.moments([0.5, 1])["moment"]) == ["first: mean", "second: mean"]


@pytest.mark.parametrize("rolling", [False, True])
def test_failures_carry_their_reason_and_no_number(rolling):
    problem = Problem("franke-westerhoff", "mu,chi", objective=MSM(rolling=rolling))
    evaluation = problem.evaluate([[0.01, 1], [0, 1], [1e3, 10]])
    assert evaluation.failures == {2: OVERFLOWED}  # a price that never moves is an outcome
    for numbers in (evaluation.values, evaluation.repetitions, evaluation.residuals):
        assert np.isfinite(numbers[:2]).all()
        assert np.isnan(numbers[2:]).all()


def test_a_models_own_reason_survives_batching(monkeypatch):
    monkeypatch.setattr("abm_core.model._STORED_VALUES", 1)
    evaluation = Problem(Fragile(), length=50).evaluate([[0.1, 1], [0.2, 0], [0.9, 1]])
    assert evaluation.failures == {2: TOO_HIGH}


def test_a_constant_simulation_works_where_no_moment_needs_spread():
    problem = market(MSM(moments="variance", weights="identity")).replace(free="mu")
    variances = problem.experiment.target.var(axis=1)
    assert_allclose(problem.evaluate([0]).values, [np.mean(variances**2)])


NOISE = np.random.default_rng(0).standard_normal(100)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": np.full(100, 0.1)}, "constant"),
        ({"fixed": {"mu": 0}}, "constant"),
        ({"fixed": {"mu": 1e3}}, "cannot be simulated"),
        ({"data": NOISE[:8], "length": 100}, "target of 8 values is too short"),
        ({"length": 60, "objective": MSM(moments="acf_50")}, "too short .* lags up to 50"),
        ({"data": NOISE * 1e200}, "too large"),
        (
            {"data": NOISE + 9, "objective": MSM(moments="mean,mean_abs", weights="bootstrap")},
            "repeat each other",
        ),
    ],
)
def test_unusable_targets_are_refused(arguments, message):
    with refused(message):
        Problem("franke-westerhoff", **arguments).prepare()


def test_a_moment_that_resampling_cannot_move_is_weighted_by_the_models_spread():
    objective = MSM(moments="mean_abs,acf_abs_1")
    moments = Problem("ar1", data=np.sign(NOISE), objective=objective).moments([0])
    assert moments["target"].tolist() == [1, 0]
    sizes = np.abs(lfilter([1], [1, -0.55], np.random.default_rng(0).normal(size=(2000, 100))))
    # Fitscape measures that spread on 24 runs.
    assert moments["standard_error"][0] == pytest.approx(sizes.mean(axis=1).std(), rel=0.3)


def test_a_moment_without_any_sampling_error_is_refused():
    signs = SimpleNamespace(
        PARAMETERS={"a": (0, 1, 0.5)},
        simulate=lambda _, length, seed: np.random.default_rng(seed).choice([-1, 1], length),
    )
    with refused("no usable sampling"):
        Problem(signs, data=np.sign(NOISE), objective=MSM(moments="mean_abs")).prepare()


@pytest.mark.parametrize("weights", WEIGHTS)
@pytest.mark.parametrize("rolling", [False, True])
def test_the_shortest_series_allowed_is_scored(weights, rolling):
    objective = MSM(moments="variance,acf_5", weights=weights, rolling=rolling)
    assert Problem("ar1", data=NOISE[:12], objective=objective).evaluate([0.5]).values[0] > 0
