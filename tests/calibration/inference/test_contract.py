"""What every registered posterior method must do."""

import json
from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from abm_core import MODELS
from calibration import Posterior, Problem, infer
from calibration.inference import SAMPLERS
from calibration.runs.exchange import export_csv, export_json, import_json
from calibration.runs.store import Store
from tests.helpers import TOO_HIGH, Fragile, refused


def small_problem(sampler):
    problems = (Problem(name, MODELS[name].showcase, length=60) for name in ("ar1", *MODELS))
    return next(problem for problem in problems if not sampler.unsuitable(problem))


@pytest.mark.parametrize(  # these two train each time
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name in ("begrs", "neural")))
        for name in SAMPLERS
    ],
)
def test_a_stopped_run_resumes_exactly_and_survives_export(name, tmp_path):
    sampler, store = SAMPLERS[name], Store(tmp_path / "runs")
    problem = small_problem(sampler)
    arguments = {"budget": sampler.smallest_budget, "priors": {problem.free[0]: "beta:2:2"}}
    whole, begun = Posterior(problem, name, **arguments), Posterior(problem, name, **arguments)
    whole.folder = tmp_path / "elsewhere"
    whole.finish()
    run_id = store.save(begun)
    assert len(list(islice(begun.advance(), 3))) == 3
    assert store.summary(run_id).status != "finished"
    resumed = store.open(run_id).finish()
    assert_array_equal(resumed.draws.points, whole.draws.points)
    assert (store.summary(run_id).status, store.summary(run_id).kind) == ("finished", "posterior")

    exported = export_json(store, run_id)
    json.loads(exported, parse_constant=pytest.fail)
    copy = store.open(import_json(store, exported.encode()))
    assert_array_equal(copy.draws.points, whole.draws.points)
    assert list(map(type, copy.rounds)) == list(map(type, whole.rounds))
    assert not any(each.extra for each in copy.rounds)
    assert export_csv(store, run_id).count("\n") == 1 + len(whole.draws.points)

    low, high = problem.bounds.T
    assert ((low <= whole.draws.points) & (whole.draws.points <= high)).all()
    assert whole.draws.weights.sum() == pytest.approx(1)
    assert whole.spent <= whole.budget
    assert np.isfinite(whole.draws.interval).all()


@pytest.mark.parametrize(
    "name", [name for name in SAMPLERS if name not in ("begrs", "basis-emulator")]
)
def test_a_box_that_always_fails_gets_the_reason(name):
    problem = Problem(Fragile(), bounds={"level": (0.7, 1)}, length=30, repetitions=1)
    with refused(TOO_HIGH):
        infer(problem, name, max(24, SAMPLERS[name].smallest_budget)).result()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"method": "abc"}, "Unknown posterior method"),
        ({"method": "mcmc", "budget": 3}, "from 20"),
        ({"method": "mcmc", "rivals": ["brock-hommes"]}, "use abc-smc"),
        ({"rivals": ["ar1"]}, "its own rival"),
        ({"rivals": [Fragile()]}, "fits 2 output"),
        ({"tolerance": -1}, "from 0 to"),
    ],
)
def test_bad_arguments_are_refused(arguments, words):
    with refused(words):
        Posterior(Problem("ar1"), **arguments)


def test_a_posterior_is_not_taken_for_a_calibration(tmp_path):
    run_id = Store(tmp_path).save(infer(Problem("ar1"), budget=20))
    with refused("choose a calibration"):
        Store(tmp_path).load(run_id)
