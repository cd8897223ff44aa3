"""The cards that come before the checks in a report: what was found, and how."""

import numpy as np

from calibration.diagnostics.card import Card, Picture
from calibration.diagnostics.subject import Subject
from calibration.plots.convergence import convergence_figure
from calibration.plots.series import series_figure
from calibration.plots.surfaces import surface_figure
from calibration.runs.run import Run
from calibration.runs.study import Study
from calibration.surfaces import refine


def result_cards(subject: Subject) -> dict[str, Card]:
    """Describe the estimate, and draw its series, its surface and the search for it."""
    problem, run, point = subject.problem, subject.run, subject.point
    if isinstance(run, Study):
        return run.cards()
    pictures = [] if problem.objective.fits_path else [_series(subject)]  # Fit draws a path
    side = 33 if subject.effort.points > 33**2 else 13
    *_, surface = refine(problem, problem.free[:2], side, through=point)
    if not np.isnan(surface.values).all():
        look = "paler" if problem.dimension > 1 else "lower"
        held = f" The other parameters are held at {subject.noun}." * (problem.dimension > 2)
        caption = f"The {look} the surface, the better the fit. The ring is {subject.noun}.{held}"
        pictures.append(
            Picture(surface_figure(surface, "contour", selected=point, height=380), caption)
        )
    verdict = "These values were given, not estimated."
    if isinstance(run, Run):
        verdict = (
            f"The best of {len(run.steps):,} evaluations has a fitness of {run.best_value:.4g} "
            f"(lower is better); {run.failed:,} failed."
        )
        verdict += (
            "" if run.finished else f" The run was stopped short of its budget of {run.budget:,}."
        )
        caption = "The line steps down when the search finds a better point."
        pictures.append(Picture(convergence_figure(run), caption))
    title = "The values" if run is None else "The estimate"
    return {"estimate": Card(title, "", "note", verdict, "", tuple(pictures))}


def _series(subject: Subject) -> Picture:
    problem, index = subject.problem, subject.problem.experiment.outputs[0]
    simulated, output = problem.simulate(subject.point).series[0, 0], problem.model.outputs[index]
    target, label = problem.experiment.target[0, :, 0], output.meaning or output.name
    figure = series_figure(target, simulated[:, index], label)
    return Picture(figure, f"The target, and one simulation at {subject.noun}.")
