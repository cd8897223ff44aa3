"""Boosted trees: scikit-learn's, or XGBoost's for a saved run that was begun with those."""

import sys
import warnings
from functools import cache
from typing import Any, Protocol

import numpy as np
from threadpoolctl import ThreadpoolController

from abm_core.arrays import Floats
from abm_core.errors import FitscapeWarning
from abm_core.lazy import load

SCIKIT_LEARN, XGBOOST = "scikit-learn", "xgboost"
_TREES, _DEPTH, _RATE, _BINS = 100, 5, 0.2, 128


class Booster(Protocol):
    """Fitted trees."""

    def scores(self, points: Floats) -> Floats:
        """(n,) log odds, or the predicted labels if those were real."""

    def splits(self) -> Floats:
        """(d,) how many splits each parameter has."""


def boosted(points: Floats, labels: Floats, real: bool, library: str) -> Booster:
    """Fit trees to labels that are 0 or 1, or else `real`."""
    if library == XGBOOST and (xgboost := _xgboost()) is not None:
        return _XGBoostTrees(xgboost, points, labels, real)
    return _HistogramTrees(points, labels, real)


class _HistogramTrees:
    def __init__(self, points: Floats, labels: Floats, real: bool) -> None:
        ensemble = load("sklearn.ensemble")
        kind = "Regressor" if real else "Classifier"
        self._trees = getattr(ensemble, f"HistGradientBoosting{kind}")(
            max_iter=_TREES,
            max_depth=_DEPTH,
            max_leaf_nodes=None,
            min_samples_leaf=2 if real else 1,  # the first positive may be alone
            learning_rate=_RATE,
            l2_regularization=1.0,
            max_bins=_BINS,
            early_stopping=False,
            random_state=0,
        )
        self._score = self._trees.predict if real else self._trees.decision_function
        with _openmp().limit(limits=1):
            self._trees.fit(points, labels)

    def scores(self, points: Floats) -> Floats:
        with _openmp().limit(limits=1):
            return self._score(points) if len(points) else np.empty(0)

    def splits(self) -> Floats:
        # scikit-learn has no public view of these trees.
        nodes = np.concatenate([tree.nodes for (tree,) in self._trees._predictors])
        used = nodes["feature_idx"][nodes["is_leaf"] == 0]
        return np.bincount(used, minlength=self._trees.n_features_in_).astype(float)


@cache
def _openmp() -> ThreadpoolController:
    """Threads only slow down trees this small."""
    return ThreadpoolController().select(user_api="openmp")


class _XGBoostTrees:
    def __init__(self, xgboost: Any, points: Floats, labels: Floats, real: bool) -> None:
        settings: dict[str, Any] = {"max_depth": _DEPTH, "eta": _RATE, "max_bin": _BINS}
        if real:
            settings |= {"objective": "reg:squarederror", "min_child_weight": 2}
        else:
            settings |= {"objective": "binary:logistic", "min_child_weight": 0.1, "base_score": 0.5}
        data = xgboost.DMatrix(points, labels, nthread=1)
        self._trees = xgboost.train(settings | {"nthread": 1}, data, _TREES)

    def scores(self, points: Floats) -> Floats:
        return np.asarray(self._trees.inplace_predict(points, predict_type="margin"), dtype=float)

    def splits(self) -> Floats:
        splits = self._trees.get_score(importance_type="weight")
        return np.array([splits.get(f"f{i}", 0.0) for i in range(self._trees.num_features())])


def _xgboost() -> Any:
    if sys.platform == "darwin":
        load("torch")  # each brings an OpenMP, and in the other order the process crashes
    try:
        return load("xgboost")
    except (ImportError, OSError, ValueError):  # the last is its error for a missing libomp
        warnings.warn(
            "This run was begun with XGBoost, which cannot be loaded, so its map and any further "
            "rounds use scikit-learn's trees and will differ a little: install xgboost to repeat "
            "them exactly.",
            FitscapeWarning,
            stacklevel=1,
        )
        return None
