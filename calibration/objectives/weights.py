"""The sampling covariance of a target's moments, and the weights that follow from it.

A series is resampled in circular blocks, a sample value by value, and a large panel by the spread
between its units. A moment that resampling cannot give an error, such as `peak_time`, takes the
model's own spread instead.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from abm_core import InputError
from abm_core.arrays import Floats, Integers
from abm_core.errors import known_name
from abm_core.lazy import load
from abm_core.published import franke_westerhoff_covariance
from abm_core.seeds import Stream, generator
from abm_core.statistics import Statistics
from calibration.objectives.experiment import Experiment
from calibration.settings import as_text

if TYPE_CHECKING:
    from calibration.objectives.msm import MSM

WEIGHTS = {
    "diagonal": "Diagonal (bootstrap)",
    "identity": "Equal (identity)",
    "bootstrap": "Full (bootstrap)",
    "newey-west": "Full (Newey-West)",
    "two-step": "Full (two-step, from the model)",
}
PUBLISHED_WEIGHTS = "franke-westerhoff"  # for the set of moments of the same name
_RESAMPLES = 500  # in all, shared among the target's series
_MOST_SERIES = 20
_MANY_UNITS = 20  # of a panel: enough for their own differences to show the error
_STORED_VALUES = 1_000_000


def read_weights(given: Any) -> str:
    """Return a name in `WEIGHTS`, or a matrix as text: `1 0;0 4`, which a link can hold too."""
    if isinstance(given, str) and not given.lstrip("+-.")[:1].isdigit():
        return known_name("weights", given, [*WEIGHTS, PUBLISHED_WEIGHTS])
    try:
        rows = [row.split() for row in given.split(";")] if isinstance(given, str) else given
        matrix = np.array(rows, dtype=float)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not np.isfinite(matrix).all():
        raise InputError("A matrix of weights must be square, and hold finite numbers.")
    sizes = np.sqrt(np.abs(np.diag(matrix)))
    scaled = matrix / np.outer(*[np.where(sizes > 0, sizes, 1)] * 2)
    if (
        not matrix.any()
        or not np.allclose(scaled, scaled.T, atol=1e-6)
        or np.linalg.eigvalsh(scaled)[0] < -1e-8
    ):
        raise InputError(
            "A matrix of weights must be symmetric and positive semi-definite, as the inverse of "
            "a covariance is."
        )
    return ";".join(" ".join(map(as_text, row)) for row in matrix.tolist())


def matrix_in(weights: str) -> Floats | None:
    """Return the matrix that `read_weights` wrote or named; None if it is yet to be estimated."""
    if weights == PUBLISHED_WEIGHTS:
        return np.linalg.inv(franke_westerhoff_covariance()).astype(float)
    if weights in WEIGHTS:
        return None
    return np.array([row.split() for row in weights.split(";")], dtype=float)


def root_of_matrix(matrix: Floats, names: list[str]) -> Floats:
    """Return R such that R'R is a user's own weights."""
    if len(matrix) != len(names):
        raise InputError(
            f"The matrix of weights has {len(matrix)} rows, and there are {len(names)} moments: "
            "give it a row and a column for each, in their order."
        )
    # Moments differ vastly in size, so the root is taken of the matrix with a unit diagonal.
    sizes = np.sqrt(np.where(np.diag(matrix) > 0, np.diag(matrix), 1))
    values, vectors = np.linalg.eigh(matrix / np.outer(sizes, sizes))
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T * sizes


def target_covariance(experiment: Experiment, statistics: Statistics, objective: MSM) -> Floats:
    """The covariance of the moments of a series, a sample or a panel, from the target alone."""
    units, shares = experiment.units, np.array(experiment.sizes) / sum(experiment.sizes)
    if len(units) >= max(_MANY_UNITS, 2 * len(statistics.labels)):
        measured = np.vstack([statistics.of(unit) for unit in units])
        parts = shares[:, None] * (measured - shares @ measured)
        return parts.T @ parts * len(units) / (len(units) - 1)
    block = 1 if experiment.shape == "sample" else objective.block
    covariances = [
        newey_west_covariance(unit, statistics)
        if objective.weights == "newey-west"
        else bootstrap_covariance(unit, statistics, experiment.seed, block)
        for unit in units
    ]
    return np.tensordot(np.square(shares), covariances, axes=1)


def bootstrap_covariance(
    target: Floats, statistics: Statistics, seed: int, block: int = 0
) -> Floats:
    """Covariance of one series' moments under a circular block bootstrap, averaged over series.

    The series is filtered first, as resampled levels would jump between blocks.
    """
    target = statistics.filtered(target[:_MOST_SERIES])
    length = target.shape[1]
    if 2 * block > length > 1:
        raise InputError(f"A block of {block} is over half of the target's {length}: shorten it.")
    resamples = math.ceil(_RESAMPLES / len(target))
    batch = max(1, _STORED_VALUES // length)
    block, rng = block or round(2 * math.sqrt(length)), generator(seed, Stream.BOOTSTRAP)
    covariances = []
    for series in target:
        measured = []
        for start in range(0, resamples, batch):
            rows = circular_blocks(length, block, min(batch, resamples - start), rng)
            measured.append(statistics.of_filtered(series[rows]))
        draws = np.concatenate(measured)
        covariances.append(_covariance(draws[np.isfinite(draws).all(axis=1)]))
    return np.mean(covariances, axis=0)


def circular_blocks(length: int, block: int, count: int, rng: np.random.Generator) -> Integers:
    """(count, length) the rows of some resamples, each made of blocks that wrap round the end.

    They are those of arch's `CircularBlockBootstrap`, whose import would hold up the first chart.
    """
    starts = rng.integers(length, size=(count, math.ceil(length / block), 1))
    return (starts + np.arange(block)).reshape(count, -1)[:, :length] % length


def newey_west_covariance(target: Floats, statistics: Statistics) -> Floats:
    """The same covariance from the long-run covariance of each step's influence."""
    bartlett = load("arch.covariance.kernel").Bartlett
    covariances = []
    for series in statistics.filtered(target[:_MOST_SERIES]):
        influence = statistics.contributions(series)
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
