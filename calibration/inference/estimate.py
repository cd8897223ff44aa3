"""The one point that stands for a posterior."""

import numpy as np

from abm_core.arrays import Floats
from calibration.inference.draws import Draws
from calibration.problem import Problem
from calibration.problem.sampling import allowed


def estimate_of(problem: Problem, draws: Draws) -> Floats:
    """(d,) the mean on each parameter's scale, among the draws that have the likeliest choices.

    Whole numbers are rounded. If the constraint rules that point out, the nearest draw stands in.
    """
    space, points, weights = problem.space, draws.points, draws.weights
    if space.unordered.any():
        _, groups = np.unique(points[:, space.unordered], axis=0, return_inverse=True)
        likeliest = groups.ravel() == np.bincount(groups.ravel(), weights).argmax()
        points, weights = points[likeliest], weights[likeliest] / weights[likeliest].sum()
    on_scale = space.from_unit(weights @ space.to_unit(points))
    centre = np.where(space.log | space.discrete, on_scale, weights @ points)
    return centre if allowed(problem, centre) else points[space.distance(points, centre).argmin()]
