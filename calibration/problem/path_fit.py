"""A problem seen as a path against observations."""

from typing import cast

from numpy.typing import ArrayLike

from calibration.objectives import OBJECTIVES
from calibration.objectives.path import PathFit, PathObjective, PathScorer
from calibration.objectives.sse import SSE
from calibration.problem.definition import Problem


def as_path_problem(problem: Problem) -> Problem:
    """The problem itself if its objective fits a path, and otherwise the same under `sse`."""
    return problem if problem.objective.fits_path else problem.replace(objective=SSE())


def path_scorer(problem: Problem) -> PathScorer:
    """The observations and their errors."""
    return cast(PathScorer, as_path_problem(problem).prepare())


def path_fit(problem: Problem, point: ArrayLike) -> PathFit:
    """Simulate one point, and set it against the observations. Raises if the simulation fails."""
    return path_scorer(problem).fit_at(problem.complete(point)[0])


def other_views(problem: Problem) -> list[Problem]:
    """The same observations under each other path likelihood; none unless its own is one."""
    if not isinstance(own := problem.objective, PathObjective) or not own.is_deviance:
        return []
    return [
        problem.replace(objective=other.with_errors_of(own))
        for other in OBJECTIVES.values()
        if isinstance(other, PathObjective)
        and other.is_deviance
        and other.name != own.name
        and not other.unsuitable(problem.model)
    ]
