"""Emulators of a few smooth numbers, such as a basis's weights: GPs, planes or forests."""

from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg import solve

from abm_core.arrays import Floats
from abm_core.lazy import load
from calibration.emulators.vector_gp import VectorGP

_TREES = 40
_LEAST_VARIANCE = 1e-10  # of weights whose own is 1


class Weights(ABC):
    """Predicts each column of `values` (n, q) from `units` (n, d), points on the unit cube.

    `tuning` is what a fit has found, so that the same emulator can be built again without one.
    """

    def __init__(self, units: Floats, values: Floats, tuning: Floats | None = None) -> None:
        self._units, self._values = units, values
        self.tuning = np.empty(0) if tuning is None else tuning

    @abstractmethod
    def predict(self, units: Floats) -> tuple[Floats, Floats]:
        """Return the means and the variances, each (n, q)."""

    def covariance(self, units: Floats, column: int) -> Floats:
        """One column's errors' covariance at some points, or (n,) variances if it has no more."""
        return self.predict(units)[1][:, column]


class ProcessWeights(Weights):
    """A GP for each weight, with its own lengthscales (Higdon et al. 2008)."""

    def __init__(self, units: Floats, values: Floats, tuning: Floats | None = None) -> None:
        self._gps = [
            VectorGP(units, column[:, None], warp_inputs=True).fit(60)
            if tuning is None
            else VectorGP(units, column[:, None], tuning[place], warp_inputs=True)
            for place, column in enumerate(values.T)
        ]
        super().__init__(units, values, np.array([gp.hyperparameters for gp in self._gps]))
        shares = np.exp(self.tuning[:, units.shape[1]])
        self._noise = shares * [gp.variances[0] for gp in self._gps]

    def predict(self, units: Floats) -> tuple[Floats, Floats]:
        means, deviations = np.concatenate([gp.predict(units) for gp in self._gps], axis=-1)
        return means, np.square(deviations) + self._noise

    def covariance(self, units: Floats, column: int) -> Floats:
        gp, seen = self._gps[column], len(self._units)
        every = np.vstack([self._units, units])
        joint = VectorGP(every, np.zeros((len(every), 1)), gp.hyperparameters, warp_inputs=True)
        prior = joint.covariance(0) / joint.variances[0] * gp.variances[0]
        cross = prior[:seen, seen:]
        return prior[seen:, seen:] - cross.T @ solve(prior[:seen, :seen], cross, assume_a="pos")


class LinearWeights(Weights):
    """Least squares on the parameters (Hooten et al. 2011), with its prediction variance."""

    def __init__(self, units: Floats, values: Floats, tuning: Floats | None = None) -> None:
        super().__init__(units, values, tuning)
        design = _with_constant(units)
        self._inverse = np.linalg.pinv(design)
        self._slopes = self._inverse @ values
        squares = np.square(values - design @ self._slopes).sum(axis=0)
        self._variances = squares / (len(design) - design.shape[1]) + _LEAST_VARIANCE

    def predict(self, units: Floats) -> tuple[Floats, Floats]:
        design = _with_constant(units)
        leverage = np.square(design @ self._inverse).sum(axis=1)
        return design @ self._slopes, np.outer(1 + leverage, self._variances)


class ForestWeights(Weights):
    """A random forest for each weight, with its out-of-bag error (Hooten et al. 2011).

    The trees are walked here all at once: scikit-learn's call costs milliseconds however few the
    points, and a chain makes thousands.
    """

    def __init__(self, units: Floats, values: Floats, tuning: Floats | None = None) -> None:
        super().__init__(units, values, tuning)
        forest = load("sklearn.ensemble").RandomForestRegressor
        self.forests = [
            forest(_TREES, oob_score=True, random_state=place).fit(units, column)
            for place, column in enumerate(values.T)
        ]
        unseen = np.column_stack([each.oob_prediction_ for each in self.forests])
        self._variances = np.square(values - unseen).mean(axis=0) + _LEAST_VARIANCE
        trees = [tree.tree_ for each in self.forests for tree in each.estimators_]
        sizes = [tree.node_count for tree in trees]
        self._roots, self._depth = np.cumsum([0, *sizes[:-1]]), max(t.max_depth for t in trees)
        sides = np.hstack([[tree.children_left, tree.children_right] for tree in trees])
        self._children = np.where(  # a leaf leads to itself
            sides < 0, np.arange(sum(sizes)), sides + np.repeat(self._roots, sizes)
        )
        self._features = np.concatenate([np.maximum(tree.feature, 0) for tree in trees])
        self._thresholds = np.concatenate([tree.threshold for tree in trees])
        self._leaves = np.concatenate([tree.value.ravel() for tree in trees])

    def predict(self, units: Floats) -> tuple[Floats, Floats]:
        rounded, rows = units.astype(np.float32), np.arange(len(units))[:, None]
        nodes = np.tile(self._roots, (len(units), 1))
        for _ in range(self._depth):
            right = rounded[rows, self._features[nodes]] > self._thresholds[nodes]
            nodes = self._children[right.astype(int), nodes]
        means = self._leaves[nodes].reshape(len(units), -1, _TREES).mean(axis=-1)
        return means, np.broadcast_to(self._variances, means.shape)


WEIGHTS: dict[str, type[Weights]] = {
    "gp": ProcessWeights,
    "linear": LinearWeights,
    "forest": ForestWeights,
}


def _with_constant(units: Floats) -> Floats:
    return np.column_stack([np.ones(len(units)), units])
