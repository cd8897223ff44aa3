"""The Franke-Westerhoff surface that the benchmarks share."""

from typing import Any, cast

import numpy as np

from abm_core.arrays import Floats
from calibration import Problem, Surface
from calibration.objectives.moment_scorer import MomentScorer
from calibration.surfaces import grid_points

SIDE = 65  # points an axis


def problem(**options: Any) -> Problem:
    """Two free parameters, with `Problem`'s defaults but for `options`."""
    return Problem("franke-westerhoff", ["alpha_n", "alpha_0"], **options)


def scorer(of: Problem) -> MomentScorer:
    """The target's moments and weights."""
    return cast(MomentScorer, of.prepare())


def rows(of: Surface) -> Floats:
    """Every parameter at each cell, in the order of `values.ravel()`."""
    model = of.problem.model
    columns = [model.names.index(name) for name in of.names]
    return grid_points(of.axes, columns, model.point(of.problem.fixed))


def checked_gap(ours: Floats, theirs: Floats) -> float:
    """Return the largest relative difference. Raises unless it is no more than rounding."""
    gap = float(np.max(np.abs(theirs / ours - 1)))
    if not gap < 1e-9:
        raise AssertionError(f"The two sides compute different fitness: a gap of {gap:.1e}.")
    return gap
