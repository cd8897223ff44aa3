"""The 95% confidence region on a surface: the cells whose fitness is within chance of the best."""

from collections.abc import Iterator

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from abm_core import InputError
from abm_core.arrays import Flags, Floats
from abm_core.paths import is_deterministic
from calibration.diagnostics.inversion import LEVEL
from calibration.diagnostics.linearisation import Linearisation
from calibration.diagnostics.moment_replicas import MomentReplicas
from calibration.diagnostics.replicas import Replicas
from calibration.problem import Problem
from calibration.surfaces import Surface, grid_points
from calibration.surfaces.cuts import finding_minima, minima_cost

_REPLICAS = 99
_NODES = 16  # cells at which the critical value is simulated, beside the minimum
_LEAST = 0.1  # of the minimum's critical value
_NEARLY = 2  # critical values


def has_region(problem: Problem) -> bool:
    """A few runs of a random path make too noisy a surface, and `kde` has no such test."""
    random_path = problem.objective.fits_path and is_deterministic(problem.model) is False
    return problem.objective.has_residuals and not random_path


def region_cost(problem: Problem) -> int:
    """About how many evaluations `limiting` takes."""
    each = _REPLICAS / problem.repetitions + 2 * problem.dimension
    return round(minima_cost(problem) + (_NODES + 4) * each)


def limiting(surface: Surface) -> Iterator[Floats | None]:
    """Pause often, and last yield the highest fitness that each cell could have and be allowed.

    That is None if there is no test. The rise that chance allows is simulated at a few cells,
    with refits to first order, and interpolated between them.
    """
    problem, starts = surface.problem, np.array([surface.minimum, surface.through])
    start = starts[np.argsort(problem.evaluate(starts).values)[0]]
    if surface.points is None:  # the others are taken as known
        problem = problem.part(surface.names, surface.through)
        start = start[[surface.problem.free.index(name) for name in problem.free]]
    # A zoom may have left the minimum off the map.
    for stage in finding_minima(problem, start):
        units, values = stage
        yield None
    varied = np.isin(problem.free, surface.names)
    try:
        linear = Linearisation(problem, units[0], 2, _REPLICAS) if len(units) else None
    except InputError:
        linear = None
    if linear is None or not linear.replicas.enough:
        return
    lowest = min(values[0], np.nanmin(surface.values))
    criticals = [critical_rise(linear.replicas, np.nan_to_num(linear.jacobian), varied)]

    if not 0 < criticals[0] < np.inf:
        return

    columns = [problem.free.index(name) for name in surface.names]
    rows = grid_points(surface.axes, columns, start) if surface.points is None else surface.points
    cells = np.clip(problem.to_unit(rows.reshape(-1, problem.dimension)), 0, 1)
    nodes, rises = [units[0, varied]], np.full(len(cells), criticals[0])
    untried = np.ones(len(cells), dtype=bool)
    for _ in range(_NODES):
        # The next is the cell that is allowed, or nearly, on the least evidence.
        near = np.flatnonzero(untried & (surface.values.ravel() < lowest + _NEARLY * rises))
        if not len(near):
            break
        cell = near[cdist(cells[near][:, varied], np.array(nodes)).min(axis=1).argmax()]
        untried[cell] = False
        there = linear.replicas.at(problem.complete(problem.from_unit(cells[cell]))[0])
        yield from (None for _ in there.simulating())
        if there.enough:
            nodes.append(cells[cell, varied])
            criticals.append(critical_rise(there, linear.slopes_at(cells[cell], there), varied))
            # One cell where the model has no noise must not shrink the region all round it.
            floored = np.maximum(criticals, _LEAST * criticals[0])
            weights = 1 / (cdist(cells[:, varied], np.array(nodes)) + 1e-9) ** 3
            rises = np.exp(weights @ np.log(floored) / weights.sum(axis=1))
    widening = linear.replicas.widening(np.nan_to_num(linear.jacobian))[varied].max()
    yield lowest + widening * rises.reshape(surface.values.shape)


def critical_rise(replicas: Replicas, slopes: Floats, varied: Flags) -> float:
    """The 95th percentile of what refitting the varied parameters would gain, after the others."""
    if not isinstance(replicas, MomentReplicas):
        return float(special.chdtri(varied.sum(), LEVEL))
    gaps = replicas.null_gaps()
    # A choice has no slope, and may then gain as much as the worst direction allows.
    with_all = np.square(gaps).sum(axis=1)
    if slopes[:, varied].any(axis=0).all():
        with_all = _explained(gaps, slopes)
    rises = with_all - _explained(gaps, slopes[:, ~varied])
    # With as many others as moments they explain all to first order, but bounds would stop them.
    rises = np.maximum(rises, _explained(gaps, slopes[:, varied]) * (rises.max() < 1e-9))
    return float(np.quantile(rises, 1 - LEVEL, method="higher"))


def _explained(gaps: Floats, slopes: Floats) -> Floats:
    """(k,) the squared length of each replica's gaps within the span of some slopes."""
    slopes = slopes[:, slopes.any(axis=0)]
    vectors, sizes, _ = np.linalg.svd(slopes / np.linalg.norm(slopes, axis=0), full_matrices=False)
    return np.asarray(np.square(gaps @ vectors[:, sizes > 1e-9]).sum(axis=1))
