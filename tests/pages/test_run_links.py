"""A saved run's link makes the sidebar build an equal problem."""

import numpy as np
import pandas as pd
import pytest

from abm_core.served import serve, served_models
from abm_core.served_moments import serve_moments
from calibration import Problem, calibrate
from calibration.objectives.msm import MSM
from calibration.runs.store import save_run
from pages.components.session import visitor
from pages.components.studies.run_links import link_to
from tests.pages.driver import Page
from tests.release import observe

pytestmark = pytest.mark.slow

_DAYS = np.arange(0, 120, 6)
_CASES = pd.DataFrame({"day": _DAYS, "cases": 3 + 80 * np.exp(-(((_DAYS - 60) / 12) ** 2))})
_FIRMS = pd.DataFrame({"firm": np.arange(90) // 50, "x": np.random.default_rng(0).normal(size=90)})
PROBLEMS = {
    "linear mu": ("franke-westerhoff", {"length": 60}),
    "log": ("ar1", {"bounds": {"alpha": (0.1, 0.9)}, "scales": {"alpha": "log"}, "length": 60}),
    "kinds": ("herds", {"fixed": {"land": "hills", "level": 7}, "scales": {"variance": "linear"}}),
    "one output": ("herds", {"outputs": "wolves", "noise": "independent"}),
    "random path": ("outbreak", {"repetitions": 1}),
    "path by moments": ("outbreak", {"shape": "path", "objective": "msm"}),
    "timed path": ("outbreak", {"data": _CASES.assign(se=2.0), "errors": "se", "time_step": 2}),
    "buckets as a series": ("buckets", {"objective": "msm"}),
    "sample": ("sizes", {"data": np.random.default_rng(0).lognormal(size=80)}),
    "numbers": ("sizes", {"targets": {"gini": (0.3, 0.02), "top10": 0.2}}),
    "numbers in a row": ("sizes", {"data": pd.DataFrame({"gini": [0.3], "mean": [1.1]})}),
    "panel": ("ar1", {"data": _FIRMS, "by": "firm"}),
    "own moments": ("counts", {}),
    "matrix": ("ar1", {"objective": MSM(moments="sd,acf_1", weights=np.eye(2), filter="hp")}),
}


def saved(problem):
    run = calibrate(problem, "sobol", 3)
    save_run(run)
    return run


@pytest.mark.parametrize(("model", "arguments"), PROBLEMS.values(), ids=PROBLEMS)
def test_a_link_gives_back_an_equal_problem(served, model, arguments):
    problem = Problem.quietly(served[model], **arguments)
    page = Page("model", **link_to(saved(problem)))
    assert page.errors == []
    assert page.stated == problem


def test_a_served_file_does_not_replace_a_runs_moments(served, tmp_path):
    (file := tmp_path / "mine.py").write_text("def moments(series):\n    return 1.0\n")
    serve_moments(file)
    run = saved(Problem("ar1", length=60))
    assert Page("model", **link_to(run)).stated == run.problem


def test_a_link_that_states_no_scale_keeps_its_runs():
    run = saved(Problem("franke-westerhoff", "mu,chi", length=60))
    fields = {name: text for name, text in link_to(run).items() if name != "scale"}
    assert Page("model", **fields).stated == run.problem


@pytest.mark.parametrize("release", observe.RELEASES, ids=lambda release: release.name)
def test_every_run_of_a_release_comes_back_equal(served, release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ids = observe.install(release, tmp_path)
    serve(tmp_path.glob("*.py"))
    runs = [visitor.store().open(run_id, served_models()) for run_id in ids.values()]
    for problem, run in {run.problem: run for run in runs}.items():
        assert Page("model", **link_to(run)).stated == problem
