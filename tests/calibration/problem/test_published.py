"""Franke and Westerhoff's published moments, and data in other units than the model's."""

import json

import pytest

from abm_core.datasets import as_dataset
from benchmarks.franke_westerhoff import joint_coverage, simulated_moments
from calibration import MSM, Problem
from calibration.cli import main
from calibration.report.command import command_for
from fitscape import FitscapeWarning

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
