"""Surfaces that fill in while a page is shown."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from abm_core.arrays import Floats
from calibration import Problem, Surface
from calibration.objectives.evaluation import RULED_OUT, all_failed
from calibration.problem.timing import seconds_per_point
from calibration.search.domain import Domain
from calibration.surfaces import grid_axes, refine
from calibration.surfaces.emulated import refit_budget
from calibration.surfaces.mapping import USUAL_REFITTED
from calibration.surfaces.refitted import refit_cost
from pages.components.session import visitor
from pages.components.work.jobs import Job, crowding, following
from pages.components.work.sharing import wording_of

SurfaceJob = Job[list[Surface]]
DETAIL = 97
_USUAL_SECONDS = 15.0
_WORTH_WAITING = 0.3  # seconds: a quick surface is drawn once, whole


def affordable_detail(
    problem: Problem, groups: Sequence[tuple[str, ...]], others: str = "held"
) -> int:
    """The most points an axis that a user would wait for, or else the fewest worth drawing."""
    most = _USUAL_SECONDS / seconds_per_point(problem)
    sides = (DETAIL, 33, 17) if others == "held" else (USUAL_REFITTED, 17)
    return next((side for side in sides if cost_of(problem, groups, side, others) <= most), 9)


def cost_of(problem: Problem, groups: Sequence[tuple[str, ...]], points: int, others: str) -> int:
    """About how many evaluations some surfaces take."""
    if others == "held":
        return cells_of(problem, groups, points)
    return sum(refit_cost(problem, cells_of(problem, [names], points)) for names in groups)


def cells_of(problem: Problem, groups: Sequence[tuple[str, ...]], points: int) -> int:
    """The points of some surfaces in all, with about `points` an axis."""
    grids = (grid_axes(problem.space, map(problem.free.index, names), points) for names in groups)
    return sum(math.prod(map(len, axes)) for axes in grids)


def emulation_budget(dimension: int) -> int:
    """The simulated points behind an emulated surface."""
    return min(12 * dimension, 100)


def worth_emulating(problem: Problem, groups: Sequence[tuple[str, ...]]) -> bool:
    """Whether there are more settings than an emulator would simulate anyway."""
    sliced = problem.replace(free=[name for group in groups for name in group])
    return Domain.of(sliced).size > emulation_budget(sliced.dimension)


def surfaces(
    problem: Problem,
    groups: Sequence[tuple[str, ...]],
    points: int = DETAIL,
    window: Mapping[str, tuple[float, float]] | None = None,
    through: Floats | None = None,
    others: str = "held",
    emulated: bool = False,
) -> SurfaceJob:
    """Start, or find, the job that computes a surface for each group of parameters."""
    cost, held = (
        cost_of(problem, groups, points, others),
        problem.held if through is None else through,
    )
    visitor.check("points in a surface", cost, visitor.quota().grid_points)
    budget = refit_budget(problem.dimension) if emulated else 0
    zoom = tuple((window or {}).items())
    job = following(
        "surface",
        (problem, wording_of(problem), tuple(groups), points, zoom, held.tobytes(), others, budget),
        lambda: _together(refine(problem, g, points, held, window, others, budget) for g in groups),
        (budget * len(groups) or cost) * seconds_per_point(problem),
        shared=True,
    )
    job.wait(_WORTH_WAITING * crowding())
    return job


def ready(job: SurfaceJob) -> list[Surface]:
    """Return the surfaces so far, or none. Raises if every simulation has failed."""
    job.check()
    finished, latest = job.finished, job.latest or []
    if latest and all(np.isnan(surface.values).all() for surface in latest):
        if finished:
            reasons = [reason for surface in latest for reason in surface.failures]
            raise all_failed(reasons or [RULED_OUT])
        return []
    return latest if all(surface.values.size for surface in latest) else []


def share_done(job: SurfaceJob) -> float:
    """How much of the job is done, from 0 to 1."""
    return float(np.mean([surface.progress for surface in job.latest])) if job.latest else 0.0


def _together(surfaces: Iterable[Iterator[Surface]]) -> Iterator[list[Surface]]:
    """Always advance whichever surface is furthest behind."""
    streams = list(surfaces)
    latest = [next(stream) for stream in streams]
    yield latest[:]
    while latest[behind := int(np.argmin([surface.progress for surface in latest]))].progress < 1:
        latest[behind] = next(streams[behind])
        yield latest[:]
