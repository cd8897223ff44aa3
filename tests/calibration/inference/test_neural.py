"""The neural posterior: its answers, its checks of itself, and its saved network."""

import shutil
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.stattools import acf

from calibration import MSM, Posterior, Problem
from calibration.inference.neural import inputs, work
from calibration.inference.neural.checks import coverage_of
from calibration.inference.neural.simulator import DataSimulator
from calibration.inference.priors import Prior
from tests.helpers import Fragile
from tests.kinds import Readings

slow = pytest.mark.slow  # each trains a network
AR1 = Problem("ar1", noise="independent", length=200)


def begun(problem, folder, budget=3000, **more):
    posterior = Posterior(problem, "neural", budget, **more)
    posterior.folder = folder
    return posterior


def agrees(draws, mean, sd):
    assert abs(draws.mean[0] - mean) < 0.5 * sd
    assert 0.75 < draws.sd[0] / sd < 1.35


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    return begun(AR1, tmp_path_factory.mktemp("networks")).finish()


def test_a_sample_reads_the_same_in_any_order():
    rng = np.random.default_rng(0)
    data = rng.lognormal(size=(3, 500, 2)).round(1)  # with ties
    reader, shuffled = inputs.DataReader.of("sample", (500,), data, 100), rng.permutation(data, 1)
    assert_allclose(reader.rows(shuffled), reader.rows(data), atol=1e-5)
    assert_allclose(reader.whole(shuffled), reader.whole(data), atol=1e-5)


def test_its_autocorrelations_are_those_of_statsmodels():
    series = np.random.default_rng(0).normal(size=300).cumsum()
    known = acf(series, nlags=5)
    assert_allclose(inputs._autocorrelations(series)[:4], [*known[1:4], known[4:].mean()])


def test_coverage_is_counted_rightly():
    rng, prior = np.random.default_rng(0), Prior.of(AR1)
    truths = prior.sample(1000, rng)
    right = coverage_of(prior, truths, lambda _, n: rng.normal(size=(n, 1)))
    narrow = coverage_of(prior, truths, lambda _, n: rng.normal(size=(n, 1)) / 1.96)
    assert_allclose([right[0], narrow[0]], [0.95, 0.68], atol=0.04)


def test_a_filter_is_applied_to_data_and_simulations_alike():
    simulator = DataSimulator(AR1.replace(objective=MSM(filter="difference")))
    assert_allclose(simulator.target.ravel(), np.diff(AR1.experiment.target.ravel()))
    simulated = simulator.simulate(np.array([[0.5]]), np.array([7])).data
    assert_allclose(simulated.ravel(), np.diff(AR1.experiment.imitate(np.array([0.5]), 7).ravel()))


def test_only_what_a_network_rests_on_changes_its_name():
    def key(problem, **more):
        posterior = Posterior(problem, "neural", **more)
        return posterior.method._key(posterior.task)

    assert key(AR1) == key(AR1.replace(data=np.sin(np.arange(200)), seed=3))
    others = [
        AR1.replace(length=201),
        AR1.replace(burn_in=5),
        AR1.replace(bounds={"alpha": (0, 0.9)}),
        AR1.replace(objective=MSM(filter="difference")),
        Problem("ar1", targets={"variance": (1.5, 0.1)}, length=200),
        Problem("ar1", targets={"variance": (1.5, 0.2)}, length=200),
        Problem("ar1", targets={"sd": (1.5, 0.1)}, length=200),
    ]
    keys = [key(AR1), key(AR1, priors={"alpha": "beta:2:2"}), key(AR1, budget=500)]
    keys += map(key, others)
    assert len(set(keys)) == len(keys)


@slow
def test_one_network_gives_the_exact_posterior_of_many_data_sets(trained):
    gaps, ratios = [], []
    for seed in range(1, 31):
        problem = AR1.replace(seed=seed)
        other, x = begun(problem, trained.folder).finish(), problem.experiment.target.ravel()
        assert (other.simulations, other.result()["reused"]) == (0, True)
        sd = (x[:-1] @ x[:-1]) ** -0.5
        gaps.append((other.draws.mean[0] - x[:-1] @ x[1:] * sd**2) / sd)
        ratios.append(other.draws.sd[0] / sd)
    assert np.sqrt(np.mean(np.square(gaps))) < 0.5
    assert 0.85 < np.mean(ratios) < 1.25
    assert trained.warnings == []
    assert trained.cards()["method_1"].status == "pass"


@slow
@pytest.mark.parametrize("fault", ["per cent", "level", "second lag", "outlier", "huge"])
def test_it_warns_of_data_unlike_all_that_it_saw(trained, fault):
    x = AR1.experiment.target.ravel()
    data = {
        "per cent": 100 * x,
        "level": x + 5,
        "second lag": x.reshape(2, -1).T.ravel(),
        "outlier": x + 15 * (np.arange(200) == 77),
        "huge": 1e30 * x,
    }[fault]
    posterior = begun(AR1.replace(data=data), trained.folder).finish()
    assert "unlike all the simulations" in posterior.draws.caveat
    assert posterior.cards()["method_1"].status == "fail"


@slow
def test_low_or_unconfirmed_coverage_is_said(trained):
    def caveat(**changes):
        task = replace(trained.task, rounds=[replace(trained.rounds[-1], **changes)])
        return trained.method.draws(task).caveat

    assert "that of alpha held the truth 89% of the time" in caveat(coverage=np.array([0.899]))
    assert "too few simulations were held out" in caveat(trials=99)


@slow
def test_a_new_process_or_a_damaged_file_leads_to_the_same_draws(tmp_path):
    whole = begun(AR1, tmp_path, 100).finish()
    (file,) = (tmp_path / "networks").iterdir()
    with np.load(file, allow_pickle=False) as arrays:
        assert all(each.dtype != object for each in arrays.values())
    file.write_bytes(file.read_bytes()[:1000])
    stopped = begun(AR1, tmp_path, 100)
    list(islice(stopped.advance(), 12))
    assert "still learning" in stopped.draws.caveat
    work._TRAININGS.clear()
    shutil.rmtree(tmp_path / "networks")
    assert_array_equal(stopped.finish().draws.points, whole.draws.points)


@slow
def test_no_draw_lies_where_the_model_fails(tmp_path):
    problem = Problem(Fragile(), fixed={"level": 0.59}, length=30, noise="independent")
    posterior = begun(problem, tmp_path, 1000).finish()
    assert posterior.rounds[-1].dropped > 0
    assert 0.55 < posterior.draws.points[:, 0].max() <= 0.6


@slow
def test_a_published_number_meets_its_error_and_a_prior(tmp_path):
    fixed = {"variance": 1, "window": 1}
    problem = Problem(Readings(), "level", fixed=fixed, targets={"mean": (3, 0.2)}, length=25)
    draws = begun(problem, tmp_path, priors={"level": f"normal:2.6:{0.08**0.5}"}).finish().draws
    agrees(draws, 2.8, 0.2)


@slow
def test_a_path_without_noise_is_as_sure_as_its_errors(tmp_path):
    model, fixed = Readings(trend=True, deterministic=True), {"window": 1}
    path = model.simulate(model.point(fixed)[None], [0], 24).series.ravel()
    shocks = np.random.default_rng(0).normal(size=24)
    data = pd.DataFrame({"x": path + shocks, "se": 1.0})
    problem = Problem(model, "level", fixed=fixed, data=data, errors="se", shape="path")
    agrees(begun(problem, tmp_path).finish().draws, 3 + shocks.mean(), 24**-0.5)


@slow
def test_a_sample_gives_a_whole_number(tmp_path):
    problem = Problem(Readings(), "window", shape="sample", length=1000, noise="independent")
    assert (begun(problem, tmp_path, 1500).finish().draws.points == 3).mean() > 0.9
