"""A slow model's simulations are made once, for every method that can use them."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from calibration import Posterior, Problem
from calibration.inference.begrs import library
from calibration.inference.begrs.cache import key_of
from calibration.inference.begrs.design import TrainingDesign
from calibration.inference.begrs.library import SeriesLibrary
from tests.helpers import TOO_HIGH, Fragile, refused

VAR = Problem("var1", "b11,b12", length=50)


@pytest.fixture
def slow_model(monkeypatch):
    monkeypatch.setattr(library, "WORTH_KEEPING", -1)


def batch(folder, problem=VAR, count=20, length=50, seed=0):
    return SeriesLibrary(TrainingDesign(problem, count, length, seed), folder).batch(range(count))


def test_a_quick_model_keeps_nothing(tmp_path):
    VAR.simulate(VAR.held)  # compiles it
    assert [batch(tmp_path).simulations for _ in range(2)] == [20, 20]
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("slow_model")
def test_kept_series_serve_a_larger_budget_and_other_outputs(tmp_path):
    first, more = batch(tmp_path), batch(tmp_path, count=40)
    assert (first.simulations, more.simulations) == (20, 20)
    assert_array_equal(more.series, batch(tmp_path / "afresh", count=40).series)
    fewer = batch(tmp_path, VAR.replace(outputs="x3,x1", seed=4))
    assert fewer.simulations == 0
    assert_array_equal(fewer.series, first.series[..., [2, 0]])
    next(tmp_path.glob("surrogates/*/3.npz")).write_bytes(b"damaged")
    assert batch(tmp_path).simulations == 1


@pytest.mark.usefixtures("slow_model")
def test_kept_series_never_serve_other_simulations(tmp_path):
    batch(tmp_path)
    changes = [{"fixed": {"rho": 0}}, {"bounds": {"b11": (0, 0.5)}}, {"burn_in": 5}]
    others = [{"problem": VAR.replace(**each)} for each in changes] + [{"length": 60}, {"seed": 1}]
    assert [batch(tmp_path, **each).simulations for each in others] == [20] * 5


@pytest.mark.usefixtures("slow_model")
def test_a_failure_keeps_its_reason_and_is_tried_again(tmp_path):
    problem = Problem(Fragile(), length=50)
    first, again = batch(tmp_path, problem), batch(tmp_path, problem)
    failed = np.isnan(first.series).all(axis=(1, 2)).sum()
    assert first.reasons == again.reasons == [TOO_HIGH] * failed
    assert 0 < again.simulations == failed < 20


@pytest.mark.slow  # it trains
@pytest.mark.usefixtures("slow_model")
def test_other_lags_and_a_network_need_no_new_simulation(tmp_path):
    problem, small = Problem("ar1", length=200), {"inducing": 12, "chain_length": 8}
    runs = [Posterior(problem, "begrs", 600, lags=lags, **small) for lags in (1, 2)]
    runs.append(Posterior(problem, "neural", 600, design="begrs"))
    for each in runs:
        each.folder = tmp_path
        each.finish()
    assert [each.simulations for each in runs] == [600, 0, 0]
    x = problem.experiment.target[0, :, 0]
    least = x[1:] @ x[:-1] / (x[:-1] @ x[:-1])
    for each in runs:  # its standard error is 0.06
        assert each.draws.mean[0] == pytest.approx(least, abs=0.06)


@pytest.mark.slow  # it loads torch
def test_a_network_refuses_a_design_that_does_not_suit():
    with refused("uniform priors only"):
        Posterior(VAR, "neural", 100, design="begrs", priors={"b11": "beta:2:2"}).finish()
    with refused("cannot share the simulations of begrs"):
        Posterior(Problem("buckets", objective="sse"), "neural", design="begrs")


READER = """
from pathlib import Path
import numpy as np
PARAMETERS = {"a": (0, 1)}
LEVEL = float(Path(__file__).with_name("level.txt").read_text())
def simulate(a, length, seed):
    return LEVEL + a + np.random.default_rng(seed).normal(size=length)
"""


@pytest.mark.usefixtures("slow_model")
def test_nothing_that_was_kept_outlives_a_change_to_the_data_that_a_model_reads(tmp_path):
    (path := tmp_path / "reader.py").write_text(READER)

    def at(level):
        (tmp_path / "level.txt").write_text(str(level))
        problem = Problem(path, length=50)
        return batch(tmp_path / "home", problem, count=4).series, key_of(problem, {})

    (low, first), (high, second), (_, again) = at(0), at(100), at(0)
    np.testing.assert_allclose(high - low, 100)
    assert first == again != second
