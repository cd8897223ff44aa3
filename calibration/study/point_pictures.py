"""The pictures of one point of a problem, with which a report opens."""

import numpy as np

from abm_core import InputError
from abm_core.arrays import Floats
from calibration.plots.surfaces import surface_figure
from calibration.problem import Problem
from calibration.study.card import Picture
from calibration.study.target_pictures import target_pictures
from calibration.surfaces import refine

_FINE, _COARSE = 33, 13  # points along each side of the surface


def point_pictures(problem: Problem, point: Floats, noun: str, points: int) -> list[Picture]:
    """Draw a point against the target, and the surface through it from about `points` at most."""
    pictures = _against_the_target(problem, point, noun)
    side = _FINE if points > _FINE**2 else _COARSE
    *_, surface = refine(problem, problem.free[:2], side, through=point)
    if not np.isnan(surface.values).all():
        look = "paler" if problem.dimension > 1 else "lower"
        held = f" The other parameters are held at {noun}." if problem.dimension > 2 else ""
        caption = f"The {look} the surface, the better the fit. The ring is {noun}.{held}"
        figure = surface_figure(surface, "contour", selected=point, height=380)
        pictures.append(Picture(figure, caption))
    return pictures


def _against_the_target(problem: Problem, point: Floats, noun: str) -> list[Picture]:
    if problem.objective.fits_path:
        return []  # the Fit card has the path
    row = problem.complete(point)[0]
    try:
        first, *others = target_pictures(problem, row)
    except InputError:
        return []  # the simulation failed, and the cards say why
    return [Picture(first.figure, f"Simulated at {noun}. {first.caption}"), *others]
