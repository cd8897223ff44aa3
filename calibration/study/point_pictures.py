"""The pictures of one point of a problem, with which a report opens."""

import numpy as np

from abm_core.arrays import Floats
from calibration.plots.series import series_figure
from calibration.plots.surfaces import surface_figure
from calibration.problem import Problem
from calibration.study.card import Picture
from calibration.surfaces import refine

_FINE, _COARSE = 33, 13  # points along each side of the surface


def point_pictures(problem: Problem, point: Floats, noun: str, points: int) -> list[Picture]:
    """Draw a point's series, and the surface through it from at most about `points` points."""
    pictures = [] if problem.objective.fits_path else [_series(problem, point, noun)]  # Fit has it
    side = _FINE if points > _FINE**2 else _COARSE
    *_, surface = refine(problem, problem.free[:2], side, through=point)
    if not np.isnan(surface.values).all():
        look = "paler" if problem.dimension > 1 else "lower"
        held = f" The other parameters are held at {noun}." if problem.dimension > 2 else ""
        caption = f"The {look} the surface, the better the fit. The ring is {noun}.{held}"
        figure = surface_figure(surface, "contour", selected=point, height=380)
        pictures.append(Picture(figure, caption))
    return pictures


def _series(problem: Problem, point: Floats, noun: str) -> Picture:
    index = problem.experiment.outputs[0]
    simulated, output = problem.simulate(point).series[0, 0], problem.model.outputs[index]
    target, label = problem.experiment.target[0, :, 0], output.meaning or output.name
    figure = series_figure(target, simulated[:, index], label)
    return Picture(figure, f"The target, and one simulation at {noun}.")
