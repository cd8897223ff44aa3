"""`sse` and `thin-profile`, and the card that judges their fit."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from abm_core import MODELS
from benchmarks.paths import estimate, spoiled
from calibration import Problem, calibrate
from calibration.cli import main
from calibration.diagnostics.path import path_card
from calibration.objectives import objectives_for
from calibration.objectives.sse import SSE
from calibration.objectives.thin_profile import ThinProfile
from calibration.objectives.thinning import thin
from calibration.problem.path_fit import other_views, path_fit
from calibration.runs.store import load_run, save_run
from tests.helpers import TOO_HIGH, refused
from tests.path_models import FragileWaves, Waves, waves

EXAMPLES = Path(__file__).parents[3] / "examples"
SEEDS = range(20)


def right(objective, seed=0):
    return Problem("buckets", "D1,D3", objective=objective, length=200, seed=seed)


def biased(estimates):
    return (np.abs(stats.ttest_1samp(estimates, 0.3).statistic) > 4).any()


def test_residuals_are_observed_less_simulated_in_stated_errors():
    data = np.random.default_rng(0).normal(size=(30, 2))
    problem = Problem(Waves(), data=data, objective=SSE(absolute_error=0.2, relative_error=0.1))
    expected = (data - 0.4 * waves(30)[0] - 1.5 * waves(30)[1]) / (0.2 + 0.1 * np.abs(data))
    result = problem.evaluate([0.4, 1.5])
    assert_allclose(result.residuals, expected.reshape(1, 1, 60))
    assert_allclose(result.values, np.square(expected).sum())
    assert problem.replace(length=9).evaluate([0.4, 1.5]).residuals.shape == (1, 1, 18)
    assert problem.replace(length=99).evaluate([0.4, 1.5]).values == result.values


def test_at_the_truth_of_a_synthetic_target_sse_is_chi_squared():
    values = [right("sse", seed).evaluate([0.3, 0.3]).values[0] for seed in range(100)]
    assert stats.kstest(values, stats.chi2(200).cdf).pvalue > 0.01


@pytest.mark.parametrize("point", [(0.3, 0.3), (0.28, 0.33), (0.2, 0.25), (0.06, 0.7), (0.7, 0.1)])
def test_the_profile_is_scipys_minimum_over_offset_and_extra_error(point):
    problem = right("thin-profile")
    fit = path_fit(problem, point)
    gaps, errors = (fit.observed.values - fit.simulated)[fit.kept], fit.observed.errors[fit.kept]
    limit = 2 * np.median(fit.observed.errors)

    def deviance(both):
        logs = stats.norm.logpdf(gaps, both[0], np.sqrt(both[1] + errors**2))
        return -2 * logs.sum() - len(gaps) * np.log(2 * np.pi)

    box = [(-limit, limit), (0, limit**2)]
    found = optimize.minimize(deviance, [0, limit**2 / 2], bounds=box, tol=1e-13)
    assert problem.evaluate(point).values[0] == pytest.approx(found.fun, abs=1e-6)
    ours = fit.allowance.offset[0], fit.allowance.extra_error[0] ** 2
    assert_allclose(ours, found.x, atol=1e-5)


def test_thinning_drops_the_noisiest_and_the_outliers_but_not_their_neighbours():
    values, errors = np.sin(np.arange(200) / 20), np.linspace(0.1, 0.2, 200)
    values[[0, 50, 51, 120]] += [3, 20, 20, -1]
    fates = thin(values, errors, 0.1, 3, 4)
    assert list(np.flatnonzero(fates.noisiest)) == list(range(180, 200))
    assert list(np.flatnonzero(fates.outliers)) == [0, 50, 51, 120]
    assert fates.kept.sum() == 176 // 4
    assert not (fates.kept & (fates.noisiest | fates.outliers)).any()
    assert thin(np.arange(15.0), np.ones(15), 0.1, 3, 4).kept.all()


@pytest.mark.parametrize("objective", ["sse", "thin-profile"])
def test_a_right_simulator_recovers_the_truth(objective):
    found = np.array([estimate(right(objective, seed)) for seed in SEEDS])
    assert (found.std(axis=0, ddof=1) < 0.03).all()  # a tenth of the truth
    assert not biased(found)


@pytest.mark.parametrize("fault", [{"offset": 0.12}, {"outliers": 0.05}], ids=str)
def test_thin_profile_withstands_what_misleads_sse(fault):
    thinned, squares = (
        np.array([estimate(spoiled(objective, seed, **fault)) for seed in SEEDS])
        for objective in ("thin-profile", "sse")
    )
    assert not biased(thinned)
    assert biased(squares)
    assert (
        np.linalg.norm(thinned.mean(axis=0) - 0.3) < np.linalg.norm(squares.mean(axis=0) - 0.3) / 2
    )


def test_unstated_errors_are_estimated_and_give_no_test():
    data = waves(2000)[1] + np.random.default_rng(0).normal(0, [0.1, 3], (2000, 2))
    problem = Problem(Waves(), data=data, objective="sse")
    assert_allclose(problem.prepare().observed.errors[0], [0.1, 3], rtol=0.1)
    card = path_card(problem, [0, 1])
    assert (card.status, card.facts["p_value"], len(card.pictures)) == ("note", None, 2)


def test_the_card_tests_by_chi_squared_only_where_that_is_valid():
    problem = right("sse")
    card = path_card(problem, best := estimate(problem))
    expected = stats.chi2(198).sf(problem.evaluate(best).values[0])
    assert (card.status, card.facts["p_value"]) == ("pass", pytest.approx(expected))
    wrong = problem.replace(data="five-buckets")
    assert path_card(wrong, estimate(wrong)).status == "fail"
    (thinned,) = other_views(wrong)
    card = path_card(thinned, [0.7, 0.7])
    assert (card.status, json.loads(json.dumps(card.facts))["p_value"]) == ("caution", None)
    assert TOO_HIGH in path_card(Problem(FragileWaves(), objective="sse"), [0.9, 1]).verdict


def test_the_default_objective_follows_the_model():
    assert list(objectives_for(MODELS["buckets"])) == [
        "msm",
        "kde",
        "sse",
        "thin-profile",
        "path-gap",
    ]
    assert list(objectives_for(MODELS["ar1"])) == ["msm", "kde", "sse", "path-gap"]


def test_bad_input_gets_one_sentence():
    with refused("too short"):
        Problem("buckets", data=[1, 2, 3], objective="sse")
    with refused("absolute_error"):
        right(ThinProfile(relative_error=0.1)).prepare()
    with refused("too large"):
        Problem("buckets", data=1e200 * np.arange(9), objective="sse").prepare()
    with refused("is random"):
        Problem(EXAMPLES / "plain.py", objective="thin-profile")


@pytest.mark.parametrize("objective", ["sse", "thin-profile"])
def test_a_users_model_and_data_files_give_scipys_estimate(objective, capsys):
    files = [str(EXAMPLES / "paths/cooling.py"), "--data", str(EXAMPLES / "paths/cooling.csv")]
    flags = f"--objective {objective} --objective-option absolute_error=0.5 --method nelder-mead"
    assert main(["calibrate", *files, *flags.split(), "--budget", "80", "--json"]) == 0
    expected, _ = optimize.curve_fit(
        lambda time, rate, room: room + (90 - room) * np.exp(-rate * time),
        *pd.read_csv(files[2]).to_numpy().T,
        [0.05, 20],
    )
    best = json.loads(capsys.readouterr().out)["best"]
    assert_allclose(list(best.values()), expected, rtol=1e-3 if objective == "sse" else 0.05)


def test_a_run_opens_when_its_model_file_is_gone(tmp_path):
    file = Path(shutil.copy(EXAMPLES / "paths/cooling.py", tmp_path))
    run = calibrate(Problem(file, objective="sse", length=30), "moment-bo", 14)
    assert run.loss < 0.1
    run_id = save_run(run)
    file.unlink()
    assert load_run(run_id).best == run.best
