"""Every objective, search, sampler and criterion, with each kind of parameter and shape of target.

Each pairing works, or is not offered and says why.
"""

import html
import json

import numpy as np
import pytest

from calibration import Posterior, Regions, calibrate, write_report
from calibration.inference import SAMPLERS, sampler_for, samplers_for
from calibration.inference.plots.particles import particles_figure
from calibration.inference.predictive import predict
from calibration.inference.write_up import predictive_pictures
from calibration.objectives import OBJECTIVES
from calibration.regions.criteria import CRITERIA, criteria_for
from calibration.search import METHODS, methods_for
from tests.helpers import refused
from tests.kinds import KINDS, SHAPES, problem_of

pytestmark = [pytest.mark.parametrize("shape", SHAPES), pytest.mark.parametrize("kind", KINDS)]
ON_MOMENTS = {"abc-smc", "abc-rejection", "abc-mcmc", "synthetic-likelihood"}
BUDGETS = {"emulated": 8, "basis-emulator": 12, "begrs": 20, "synthetic-likelihood": 20}


OBJECTIVES_OF = {
    **dict.fromkeys(("series", "sample", "panel"), ("msm", "kde")),
    "numbers": ("msm",),
    "random-path": ("msm", "sse", "path-gap"),
    **dict.fromkeys(("path", "path-panel"), ("msm", "sse", "thin-profile", "path-gap")),
}


def under(objective, kind, shape):
    problem = problem_of(kind, shape)
    return problem.replace(objective=objective, shape=problem.shape)


def offered(kind, shape):
    smooth = kind not in ("choice", "whole")
    neural = set() if kind == "choice" else {"neural"}
    if shape.startswith("path"):
        return neural | ({"basis-emulator"} if smooth else ON_MOMENTS)
    if shape == "random-path" and smooth:
        return neural | ON_MOMENTS | {"basis-emulator"}
    if shape in ("numbers", "random-path"):
        return neural | ON_MOMENTS
    others = {
        "mcmc": kind != "choice",
        "emulated": smooth,
        "begrs": (kind, shape) == ("log", "series"),
    }
    return neural | ON_MOMENTS | {name for name, suits in others.items() if suits}


def assert_possible(problem, points):
    low, high = problem.bounds.T
    assert ((low <= points) & (points <= high)).all()
    assert not (points[:, problem.space.discrete] % 1).any()
    assert problem.feasible(points).all()
    assert problem.model.feasible(np.array(problem.model.asked)).all()


def test_what_is_not_offered_says_why(kind, shape):
    problem = problem_of(kind, shape)
    assert set(samplers_for(problem)) == offered(kind, shape)
    assert sampler_for(problem, None).name in ("abc-smc", "basis-emulator")
    for name in set(SAMPLERS) - offered(kind, shape):
        with refused(f"{name} .*: "):
            Posterior(problem, name)
    for name in set(OBJECTIVES) - set(OBJECTIVES_OF[shape]):
        with refused(f"{name} .*: "):
            under(name, kind, shape)
    growth = {"growth", "growth-only"} if shape not in ("sample", "numbers") else set()
    alike = {"ks"} if shape in ("series", "sample", "panel") else set()
    assert set(criteria_for(problem)) == {"best-share", "fitness"} | growth | alike
    for name in set(CRITERIA) - set(criteria_for(problem)):
        with refused("the target is .*: use"):
            Regions(problem, name).check()


@pytest.mark.slow
def test_every_search_works(kind, shape):
    """The objectives take turns, so that over the kinds every search meets each with each shape."""
    problems = [under(name, kind, shape) for name in OBJECTIVES_OF[shape]]
    for turn, method in enumerate(METHODS, list(KINDS).index(kind)):
        problem = problems[turn % len(problems)]
        if method not in methods_for(problem.objective):
            with refused(f"{method} .* {problem.objective.name}"):
                calibrate(problem, method)
            continue
        run = calibrate(problem, method, 6, 4)
        points = problem.from_unit([step.proposal.point for step in run.steps])
        assert_possible(problem, points)
        assert run.best_value == np.nanmin(problem.evaluate(points).values)


@pytest.mark.slow
def test_every_objective_is_checked_and_reported(kind, shape):
    for name in OBJECTIVES_OF[shape]:
        problem = under(name, kind, shape)
        report = write_report(calibrate(problem, "sobol", 8), effort="quick")
        assert_possible(problem, report.checked.subject.point[None])
        assert list(report.cards["precision"].table["Parameter"]) == list(problem.free)
        assert not any(" nan" in card.verdict for card in report.cards.values())
        assert report.checked.overall.verdict in html.unescape(report.html())


@pytest.mark.slow
def test_every_sampler_that_is_offered_works(kind, shape, tmp_path):
    problem = problem_of(kind, shape)
    for name in samplers_for(problem):
        settings = {"length": 30, "chain_length": 4} if name == "begrs" else {}
        posterior = Posterior(problem, name, BUDGETS.get(name, 120), **settings)
        posterior.folder = tmp_path
        draws, method = posterior.finish().draws, posterior.method
        assert_possible(problem, np.vstack([draws.points, posterior.estimate]))
        result = json.loads(json.dumps(posterior.result()))
        assert set(result["mean"]) == set(result["interval"]) == set(problem.free) - {"law"}
        assert all(free in posterior.in_words() for free in problem.free)
        assert len(posterior.cards()["posterior"].table) == problem.dimension
        assert (method.scored(problem) or problem).shape == problem.shape
        swarm, landscape = method.swarm(posterior.task), method.landscape(posterior.task)
        figure = particles_figure(problem, range(problem.dimension), swarm, landscape, problem.held)
        assert (figure.layout.xaxis.type == "log") == (kind == "log")
    pictures = predictive_pictures(problem, predict(problem, draws, 5))
    word = {"numbers": "number", "sample": "Samples", "series": "series", "path": "Paths"}
    assert word[problem.shape] in pictures[0].caption


@pytest.mark.slow
def test_every_criterion_that_is_offered_works(kind, shape):
    problem = problem_of(kind, shape)
    for name in criteria_for(problem):
        regions = Regions(problem, name, 16).check().finish()
        points = problem.from_unit(regions.evidence.points)
        assert_possible(problem, points)
        assert (
            len(np.unique(points, axis=0)) == len(regions.history) == (8 if kind == "whole" else 16)
        )
        if name == "best-share":
            assert 0 < regions.result()["positives"] < len(points)
            assert regions.cards()["region"].pictures
