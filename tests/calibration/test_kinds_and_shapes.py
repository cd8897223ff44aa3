"""Every sampler and criterion, with each kind of parameter and each shape of target.

Each pairing works, or is not offered and says why.
"""

import json

import numpy as np
import pytest

from calibration import Posterior, Regions
from calibration.inference import SAMPLERS, sampler_for, samplers_for
from calibration.inference.plots.particles import particles_figure
from calibration.inference.predictive import predict
from calibration.inference.write_up import predictive_pictures
from calibration.regions.criteria import CRITERIA, criteria_for
from tests.helpers import refused
from tests.kinds import KINDS, SHAPES, problem_of

pytestmark = [pytest.mark.parametrize("shape", SHAPES), pytest.mark.parametrize("kind", KINDS)]
ON_MOMENTS = {"abc-smc", "abc-rejection", "abc-mcmc", "synthetic-likelihood"}
BUDGETS = {"emulated": 8, "basis-emulator": 12, "begrs": 20, "synthetic-likelihood": 20}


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
    growth = {"growth", "growth-only"} if shape not in ("sample", "numbers") else set()
    alike = {"ks"} if shape in ("series", "sample", "panel") else set()
    assert set(criteria_for(problem)) == {"best-share", "fitness"} | growth | alike
    for name in set(CRITERIA) - set(criteria_for(problem)):
        with refused("the target is .*: use"):
            Regions(problem, name).check()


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
