"""The sampling covariance of a target's moments, and the weights that follow from it."""

import math

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from abm_core import InputError
from abm_core.arrays import Floats
from abm_core.lazy import load
from abm_core.moments import MomentSet
from abm_core.seeds import Stream, generator

_RESAMPLES = 500  # in all, shared among the target's series
_MOST_SERIES = 20
_STORED_VALUES = 1_000_000


def bootstrap_covariance(target: Floats, moments: MomentSet, seed: int) -> Floats:
    """Covariance of one series' moments under a circular block bootstrap, averaged over series."""
    target = target[:_MOST_SERIES]
    length = target.shape[1]
    resamples = math.ceil(_RESAMPLES / len(target))
    batch = max(1, _STORED_VALUES // length)
    bootstrap = load("arch.bootstrap").CircularBlockBootstrap(
        round(2 * math.sqrt(length)), np.arange(length), seed=generator(seed, Stream.BOOTSTRAP)
    )
    covariances = []
    for series in target:
        measured = []
        for start in range(0, resamples, batch):
            rows = [bootstrap.update_indices() for _ in range(min(batch, resamples - start))]
            measured.append(moments.of(series[np.array(rows)].swapaxes(1, 2)))
        draws = np.concatenate(measured).reshape(resamples, -1)
        # A resample of a sparse series can be constant, and then has no moments.
        covariances.append(_covariance(draws[np.isfinite(draws).all(axis=1)]))
    return np.mean(covariances, axis=0)


def newey_west_covariance(target: Floats, moments: MomentSet) -> Floats:
    """The same covariance from the long-run covariance of each step's influence."""
    bartlett = load("arch.covariance.kernel").Bartlett
    covariances = []
    for series in target[:_MOST_SERIES]:
        influence = np.hstack([moments.contributions(column) for column in series.T])
        # The automatic bandwidth adds the columns up, so they must be of one scale.
        scale = influence.std(axis=0)
        long_run = bartlett(influence / np.where(scale > 0, scale, 1)).cov.long_run
        covariances.append(np.asarray(long_run) * np.outer(scale, scale) / len(influence))
    return np.mean(covariances, axis=0)


def root_of_weights(covariance: Floats, names: list[str], *, diagonal: bool) -> Floats:
    """Return R such that W = R'R is the inverse of the covariance, or of its diagonal."""
    errors = np.sqrt(np.diag(covariance))
    for name, error in zip(names, errors, strict=True):
        if not 0 < error < math.inf:
            raise InputError(
                f"The target's {name} has no usable sampling error to weight it by: "
                "drop that moment or use identity weights."
            )
    if diagonal:
        return np.diag(1 / errors)
    correlation = covariance / np.outer(errors, errors)
    if np.linalg.eigvalsh(correlation)[0] < 1e-10:
        raise InputError(
            "Some moments of this target repeat each other, so their covariance has no inverse: "
            "drop some or use diagonal weights."
        )
    root: Floats = solve_triangular(
        cholesky(correlation, lower=True), np.diag(1 / errors), lower=True
    )
    return root


def _covariance(draws: Floats) -> Floats:
    with np.errstate(all="ignore"):
        centred = draws - draws.sum(axis=0) / len(draws)
        return centred.T @ centred / (len(draws) - 1)
