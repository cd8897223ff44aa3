"""The classifiers: boosted trees with Platt-scaled probabilities, and the logistic baseline."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from abm_core.arrays import Flags, Floats
from abm_core.lazy import load
from calibration.problem.space import Space
from calibration.regions.trees import SCIKIT_LEARN, Booster, boosted

_FOLDS = 3


@dataclass(frozen=True)
class TreeSurrogate:
    """Trees on the unit cube, and the logistic curve that makes their score a probability."""

    booster: Booster
    slope: float
    intercept: float

    def probability(self, points: Floats) -> Floats:
        """The chance that each point meets the criterion."""
        return expit(self.slope * self.booster.scores(points) + self.intercept)

    def predicts(self, points: Floats) -> Flags:
        """Whether each point is a predicted positive."""
        return self.probability(points) >= 0.5

    @property
    def importance(self) -> Floats:
        """Each parameter's share of the splits."""
        counts = self.booster.splits()
        return counts / max(counts.sum(), 1)


def has_both(margins: Floats) -> bool:
    """Whether there is a positive and a negative to learn from."""
    return 0 < int(np.sum(margins >= 0)) < len(margins)


def fit_trees(
    points: Floats, margins: Floats, *, real: bool, library: str = SCIKIT_LEARN
) -> TreeSurrogate:
    """Learn from a criterion's margins, or only from their signs. Nothing here is random."""
    positive = margins >= 0
    labels = _squashed(margins) if real else positive.astype(float)
    booster = boosted(points, labels, real, library)
    if min(positive.sum(), (~positive).sum()) < 2 * _FOLDS:  # too few to hold any out
        scores = booster.scores(points)
    else:
        # Trees are too sure of their own points, so the curve is fitted to held-out scores.
        # Dealing the points out by rank of label gives each fold its share of positives.
        folds = np.argsort(np.argsort(positive, kind="stable")) % _FOLDS
        scores = np.empty(len(points))
        for held in (folds == fold for fold in range(_FOLDS)):
            scores[held] = boosted(points[~held], labels[~held], real, library).scores(points[held])
    return TreeSurrogate(booster, *platt_curve(scores, positive))


def platt_curve(scores: Floats, positive: Flags) -> tuple[float, float]:
    """Fit a slope and an intercept to labels softened as Platt does, which keeps them finite."""
    ones, zeros = positive.sum(), (~positive).sum()
    soft = np.where(positive, (ones + 1) / (ones + 2), 1 / (zeros + 2))
    # The regression takes only hard labels, so each point enters as both, weighted.
    twice, labels = np.tile(scores, 2)[:, None], np.repeat([1, 0], len(scores))
    curve = _logistic().fit(twice, labels, sample_weight=np.r_[soft, 1 - soft])
    return float(curve.coef_[0, 0]), float(curve.intercept_[0])


def logistic_predictions(space: Space, points: Floats, margins: Floats, unseen: Floats) -> Flags:
    """Label `unseen` by a logistic regression on the parameters, with a term for each choice."""

    def terms(units: Floats) -> Floats:
        natural, choices = space.from_unit(units), np.flatnonzero(space.unordered)
        dummies = [natural[:, [c]] == np.arange(1, space.bounds[c, 1] + 1) for c in choices]
        return np.hstack([units[:, ~space.unordered] - 0.5, *dummies])

    return _logistic().fit(terms(points), margins >= 0).predict(terms(unseen))


def _logistic() -> Any:
    return load("sklearn.linear_model").LogisticRegression(C=1e4, max_iter=1000)


def _squashed(margins: Floats) -> Floats:
    """Bring margins within ±1, or the worst points would take all of a regression's effort."""
    typical = max(float(np.median(margins[margins >= 0])), 1e-12)
    with np.errstate(over="ignore"):
        return np.nan_to_num(np.tanh(margins / typical), nan=-1.0)
