"""Regression adjustment: move each accepted draw to where it would be had it matched exactly.

Linear after Beaumont, Zhang and Balding (2002); non-linear, with a spread that varies too, after
Blum and François (2010), with a quadratic ridge regression for their neural network.
"""

import numpy as np

from abm_core.arrays import Floats
from calibration.inference.priors import Prior

ADJUSTMENTS = {"linear": "Local linear", "non-linear": "Non-linear", "none": "None"}
_DRAWS_A_TERM = 4
# A tolerance cuts the sample short, so even a right model's target can lie a little outside it.
_FURTHEST = 2.0
_NEGLIGIBLE = 0.1  # of the weight, which may go unadjusted with no warning
_RIDGES = (1e-6, 1e-3, 1e-2, 0.1, 1.0, 10.0)


def adjusted_points(
    prior: Prior, scores: Floats, gaps: Floats, weights: Floats, kind: str
) -> tuple[Floats, str]:
    """Return the moved draws (n, d) in natural units, and a sentence if many could not be moved.

    A choice never moves. Each of its values may be another model, so each has its own regression.
    """
    space, points = prior.problem.space, prior.from_scores(scores)
    if kind == "none" or space.unordered.all():
        return points, ""
    # Where a whole number lay within its cell is noise, which would spill into the next cell.
    scores = np.where(space.discrete, prior.to_scores(points), scores)
    if not space.unordered.any():
        moved, doubt = adjusted(scores, gaps, weights, kind)
        return prior.from_scores(moved), doubt
    _, groups = np.unique(points[:, space.unordered], axis=0, return_inverse=True)
    moved, unmoved, doubt = scores.copy(), 0.0, ""
    for group in np.unique(groups):
        rows = groups.ravel() == group
        share = weights[rows].sum()
        moved[rows], own = adjusted(scores[rows], gaps[rows], weights[rows] / share, kind)
        if own:
            unmoved, doubt = unmoved + share, own
    if unmoved < 1 - 1e-9:
        doubt = f"Under some choices, with {unmoved:.0%} of the weight: {doubt}"
    points = np.where(space.unordered, points, prior.from_scores(moved))
    return points, doubt if unmoved > _NEGLIGIBLE else ""


def adjusted(scores: Floats, gaps: Floats, weights: Floats, kind: str) -> tuple[Floats, str]:
    """Return the moved scores (n, d); or them as they were, and a sentence on why."""
    if kind == "none":
        return scores, ""
    # A chain repeats itself, and a repeat is no further evidence for a regression.
    # Draws whose moments are counts can share their gaps, and are not repeats.
    both = np.hstack([gaps, scores])
    _, first, place = np.unique(both, axis=0, return_index=True, return_inverse=True)
    distinct, shares = gaps[first], np.bincount(place.ravel(), weights).astype(float)
    if len(distinct) < _DRAWS_A_TERM * (gaps.shape[1] + 1):
        return scores, "Too few draws were accepted for a regression, so none was adjusted."
    whitened = _whitened(distinct, shares)
    remote = np.linalg.norm(whitened, axis=1)
    if remote[-1] > _FURTHEST * remote[:-1].max():
        return scores, (
            "The target's moments lie far outside those of every accepted simulation, so the draws "
            "are not adjusted, and show where the model comes closest rather than where it fits."
        )
    terms = whitened if kind == "linear" else _with_products(whitened)
    at_target, errors = _regression(terms, scores[first], shares)
    if kind == "non-linear":
        # The spread varies with the gaps too: regress the log squared errors, and rescale each
        # error from the spread at its own gaps to that at the target's.
        logs = np.log(np.square(errors) + 1e-2 * (shares @ np.square(errors)) + 1e-300)
        log_at_target, unexplained = _regression(whitened, logs, shares, left_out=False)
        errors = errors * np.exp((log_at_target - (logs - unexplained)) / 2)
    return (at_target + errors)[place.ravel()], ""


def _whitened(gaps: Floats, weights: Floats) -> Floats:
    """The gaps and, as a last row, the target's own, with a unit covariance."""
    centred = np.vstack([gaps, np.zeros(gaps.shape[1])]) - weights @ gaps
    centred /= np.maximum(np.sqrt(weights @ np.square(centred[:-1])), 1e-100)
    variances, directions = np.linalg.eigh(centred[:-1].T * weights @ centred[:-1])
    varied = variances > 1e-10
    return centred @ directions[:, varied] / np.sqrt(variances[varied])


def _with_products(terms: Floats) -> Floats:
    first, second = np.triu_indices(terms.shape[1])
    return np.hstack([terms, terms[:, first] * terms[:, second] / terms.shape[1]])


def _regression(
    terms: Floats, values: Floats, weights: Floats, *, left_out: bool = True
) -> tuple[Floats, Floats]:
    """Return the fit at the last row of `terms`, and the errors at the others.

    Each column of `values` takes the ridge that predicts it best with each point left out. With
    `left_out` the errors are widened by what the fit has absorbed of them.
    """
    terms, mean = terms - weights @ terms[:-1], weights @ values
    design, fits = terms[:-1], []
    for ridge in _RIDGES:
        inverse = np.linalg.inv(design.T * weights @ design + ridge * np.eye(design.shape[1]))
        slopes = inverse @ (design.T * weights) @ (values - mean)
        # An error over 1 - leverage is what it would be with its point left out, with no refit.
        leverage = weights * (1 + np.sum(design @ inverse * design, axis=1))
        free = np.maximum(1 - leverage, 0.05)
        errors = values - mean - design @ slopes
        cost = weights @ np.square(errors / free[:, None])
        if left_out:
            errors = errors / np.sqrt(free)[:, None]
        fits.append((cost, terms[-1] @ slopes, errors))
    costs, at_target, errors = (np.array(part) for part in zip(*fits, strict=True))
    best, columns = costs.argmin(axis=0), np.arange(values.shape[1])
    return mean + at_target[best, columns], errors[best, :, columns].T
