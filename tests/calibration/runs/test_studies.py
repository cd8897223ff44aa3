"""The saved format of posteriors and regions."""

import json
from functools import cache

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_array_equal

from abm_core import InputError
from calibration import Posterior, Problem, infer
from calibration.inference.approximate import PriorRound
from calibration.runs.exchange import export_csv, export_json, import_json
from calibration.runs.store import Store
from tests.helpers import mangled

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
SHAPES = arrays.array_shapes(min_side=0)


@seeded
@given(arrays.arrays(st.sampled_from([float, int, bool]), SHAPES), st.floats())
def test_any_round_comes_back_exactly_through_strict_json(array, number):
    usual = {"number": 1, "spent": 0, "done": False, "simulations": 0}
    added = PriorRound(**usual, scores=array.T, gaps=array, extra={"x": number})
    study = Posterior(Problem("ar1"), "abc-rejection")
    study.add_rows([json.loads(json.dumps(added.to_row(), allow_nan=False))])
    assert_array_equal(study.rounds[0].scores, array.T, strict=True)
    assert_array_equal(study.rounds[0]["x"], number)


@cache
def exported(store, method):
    rivals = ["brock-hommes"] * (method == "abc-smc")
    posterior = infer(Problem("ar1", length=40), method, 20, rivals=rivals)
    return export_json(store, store.save(posterior))


@settings(seeded, max_examples=150)
@given(method=st.sampled_from(["abc-smc", "abc-mcmc", "mcmc"]), data=st.data())
def test_a_mangled_posterior_is_refused_or_still_opens(tmp_path_factory, method, data):
    store = Store(tmp_path_factory.getbasetemp() / "mangled")
    try:
        run_id = import_json(store, mangled(exported(store, method), data))
    except InputError:
        return
    assert store.open(run_id).spent == store.summary(run_id).evaluations
    assert export_csv(store, run_id).startswith("draw,alpha,weight")


def test_a_rival_cannot_name_a_file_to_run(tmp_path):
    store = Store(tmp_path)
    whole = json.loads(exported(store, "abc-smc"))
    (path := tmp_path / "model.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w').close()")
    whole["head"]["rivals"][0]["model"] |= {"built_in": False, "source": str(path)}
    posterior = store.open(import_json(store, json.dumps(whole).encode()))
    assert "not loaded" in posterior.rivals[0].problem.model.unavailable
    assert not (tmp_path / "ran").exists()
    assert np.isclose(posterior.model_probabilities.iloc[-1].sum(), 1)
