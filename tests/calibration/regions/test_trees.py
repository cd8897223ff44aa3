"""Regions need no XGBoost, but a run that was begun with it goes on with it."""

import json
import sys

import numpy as np
import pytest

from abm_core import FitscapeWarning
from calibration import Problem, Regions
from calibration.regions.trees import SCIKIT_LEARN, boosted
from calibration.runs.exchange import export_json, import_json
from calibration.runs.store import Store


@pytest.mark.parametrize("real", [False, True])
def test_only_the_parameter_that_decides_is_split_on(real):
    points = np.random.default_rng(0).random((60, 3))
    trees = boosted(points, (points[:, 1] > 0.5).astype(float), real, SCIKIT_LEARN)
    assert (trees.splits() > 0).tolist() == [False, True, False]
    low, high = trees.scores(np.array([[0.5, 0.2, 0.5], [0.5, 0.8, 0.5]]))
    assert low < 0.5 * real < high


def test_without_xgboost_a_new_run_is_silent_and_an_earlier_one_warns(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "xgboost", None)
    store, run = Store(tmp_path), Regions(Problem("ar1", length=60), "best-share", budget=12)
    next(run.advance())
    exported = json.loads(export_json(store, store.save(run)))
    assert exported["head"].pop("trees") == SCIKIT_LEARN
    earlier = store.open(import_json(store, json.dumps(exported).encode()))
    assert earlier.history.equals(run.history)
    with pytest.warns(FitscapeWarning, match="begun with XGBoost"):
        assert earlier.finish().spent == 12
