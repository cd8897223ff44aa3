"""Intervals that are not 95% intervals say so, wherever they are shown."""

import json

import pytest

from abm_core.errors import FitscapeWarning
from calibration import Problem, infer
from calibration.cli import main

PLAINLY = "These intervals are not 95% intervals"
AR1 = Problem("ar1", length=60)
slow = pytest.mark.slow  # they fit emulators


@pytest.mark.parametrize(
    ("problem", "method", "budget", "instead"),
    [
        (AR1, "mcmc", 20, "synthetic-likelihood or neural"),
        (AR1, "synthetic-likelihood", 20, "abc-smc"),
        pytest.param(AR1, "emulated", 8, "synthetic-likelihood or neural", marks=slow),
        pytest.param(AR1, "begrs", 20, "neural", marks=slow),
        pytest.param(
            Problem("buckets", "D1", objective="sse", length=30),
            "basis-emulator",
            12,
            "neural",
            marks=slow,
        ),
    ],
)
def test_python_and_the_report_say_it(problem, method, budget, instead):
    settings = {"length": 30, "chain_length": 4} if method == "begrs" else {}
    with pytest.warns(FitscapeWarning, match=f"{PLAINLY}.*{instead}"):
        posterior = infer(problem, method, budget, **settings)
    assert PLAINLY in posterior.warnings[-1]
    card = posterior.cards()["posterior"]
    assert (card.status, PLAINLY in card.verdict) == ("caution", True)
    assert "95% from" not in card.table


def test_the_command_says_it(capsys):
    command = ["posterior", "ar1", "--length", "60", "--budget", "20", "--method"]
    main([*command, "mcmc"])
    assert f"Warning: {PLAINLY}" in capsys.readouterr().out
    main([*command, "mcmc", "--json"])
    assert json.loads(capsys.readouterr().out)["caveat"].startswith(PLAINLY)
    main([*command, "abc-smc", "--json"])
    assert json.loads(capsys.readouterr().out)["caveat"] is None
