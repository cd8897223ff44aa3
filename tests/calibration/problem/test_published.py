"""Franke and Westerhoff's published moments, and data in other units than the model's."""

import json
import os

import numpy as np
import pytest

from abm_core.datasets import as_dataset
from benchmarks.franke_westerhoff import bootstrap_moments, joint_coverage, simulated_moments
from calibration import MSM, Problem, read_data
from calibration.cli import main
from calibration.diagnostics.moment_replicas import MomentReplicas
from calibration.problem.published import against_published, published_estimate
from calibration.report.command import command_for
from fitscape import FitscapeWarning
from tests.helpers import refused

NAME = "franke-westerhoff-2012"


def test_the_named_set_is_that_of_the_published_target():
    problem = Problem("franke-westerhoff", data=NAME)
    assert problem.objective.moments == MSM(moments="franke-westerhoff").moments
    assert (problem.shape, problem.length, len(problem.targets)) == ("numbers", 6866, 9)
    assert problem.targets["hill"] == pytest.approx((0.301, 0.065 / 3.92))
    assert MSM(moments=["chen-lux", "hill"]).moments == (*MSM().moments, "hill")


def test_the_joint_coverage_ratio_is_the_published_one():
    problem = Problem("franke-westerhoff", data=NAME, length=6750)
    assert joint_coverage(simulated_moments(problem, 500)) == pytest.approx(0.101, abs=0.05)


def test_a_command_takes_it_by_name(capsys):
    assert main(["problem", "franke-westerhoff", "--data", NAME, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["length"] == 6866
    command = command_for(Problem("franke-westerhoff", data=NAME), None)
    assert f"--data {NAME}" in command
    assert "--target" not in command
    assert main(["data", NAME]) == 2
    assert "published numbers" in capsys.readouterr().err


def test_data_in_per_cent_against_a_model_in_fractions_gets_a_warning():
    returns = as_dataset("sp500").values
    with pytest.warns(FitscapeWarning, match="If it is in per cent, divide it by 100"):
        Problem("franke-westerhoff", data=100 * returns)
    with pytest.warns(FitscapeWarning, match="If the model is in per cent, multiply"):
        Problem("ar1", data=returns)
    assert Problem("franke-westerhoff", data=returns).summary().warnings == ()
    assert Problem("ar1", data=100 * returns).summary().warnings == ()


def test_their_weights_are_those_of_their_bootstrap_on_the_prices():
    if not (file := os.environ.get("FITSCAPE_SP500")):
        pytest.skip("FITSCAPE_SP500 names no file of the prices")
    returns = read_data(file, transform="log-returns", start="1980-01-02", end="2007-03-14")
    draws = bootstrap_moments(Problem("franke-westerhoff", data=NAME), returns.values)
    product = MSM(weights="franke-westerhoff").matrix @ np.cov(draws, rowvar=False)
    assert np.linalg.eigvals(product).real == pytest.approx(1, abs=0.06)


def test_the_us_accounts_ask_for_their_filter():
    with pytest.warns(FitscapeWarning, match="set the objective's filter"):
        Problem("keynes-schumpeter", data="us-accounts", objective=MSM(filter="hp"))
    cycles = Problem("keynes-schumpeter", data="us-accounts", objective=MSM(filter="log-band-pass"))
    assert cycles.summary().warnings == ()


def test_their_weights_are_for_their_moments_alone():
    with refused("their nine moments alone"):
        Problem("franke-westerhoff", data="sp500", objective=MSM(weights="franke-westerhoff"))


def test_their_estimate_is_compared_only_where_the_rest_is_theirs():
    problem = Problem("franke-westerhoff", "alpha_0,sigma_c", data=NAME)
    assert published_estimate(problem).tolist() == [-0.327, 2.087]
    assert published_estimate(problem.replace(fixed={"mu": 0.02})) is None
    assert published_estimate(Problem("franke-westerhoff", data="sp500")) is None
    wide, in_pieces = np.array([[-1.0, 1.0]]), np.array([[1.0, 2.0], [3.0, 4.0]])
    assert against_published(problem, [wide, in_pieces]).endswith("interval for sigma_c.")
    assert "within each" in against_published(problem, [wide, wide + 2])


def test_the_luck_of_their_sample_is_not_counted_twice():
    """A replica is a series as long as theirs, so it strays as far as a run does, and no more."""
    problem = Problem("franke-westerhoff", data=NAME)
    replicas = MomentReplicas(problem.moment_scorer(), problem.model.point(), 100)
    assert replicas.as_targets.std(axis=0) == pytest.approx(replicas.runs.std(axis=0), rel=0.02)
