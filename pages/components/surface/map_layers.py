"""What is laid over a map: its confidence region, its moments and a run's points."""

from functools import partial

import numpy as np

from abm_core.arrays import Floats
from calibration import Surface
from calibration.diagnostics.region import has_region, limiting, region_cost
from calibration.plots import layers
from calibration.plots.surfaces import Layers
from calibration.problem.timing import seconds_per_point
from calibration.surfaces.moments import MomentMaps
from pages.components.surface.surface_view import DOMINANT, SurfaceView
from pages.components.work.jobs import Job, following

RegionJob = Job[Floats | None]
_REGION_SECONDS = 20.0
_MOST_POINTS = 600
_MOST_NAMED = 4


def region_job(view: SurfaceView, surface: Surface) -> RegionJob | None:
    """Start, or find, the job that finds a whole surface's region, if it is wanted and cheap."""
    problem = view.problem
    if not (view.region and has_region(problem)) or view.look == "3d" or surface.emulated_from:
        return None
    if np.isnan(surface.values).all():
        return None
    if region_cost(problem) * seconds_per_point(problem) > _REGION_SECONDS:
        return None
    return following("region", view.key, partial(limiting, surface), shared=True)


def layers_of(view: SurfaceView, surface: Surface, region: RegionJob | None) -> tuple[Layers, str]:
    """The layers that the user chose, and the sentences that explain them."""
    cells, over, words = [], [], []
    is_map = len(surface.names) == 2
    moments = MomentMaps.of(surface) if is_map and (view.shown or view.zero_lines) else None
    if moments is not None and view.shown == DOMINANT:
        cells = layers.dominant_cells(surface, moments)
        words.append("Each colour is the moment that adds most to the fitness there.")
    elif moments is not None and view.shown:
        place = int(view.shown) - 1
        cells = [layers.gap_cells(surface, moments, place)]
        words.append(f"The gap in {moments.labels[place]}: palest where it is matched.")
    elif is_map and view.shown:
        words.append("The moments cannot be drawn at this detail, or under these weights.")
    if moments is not None and view.zero_lines and not any(p.choices for p in surface.parameters):
        over += layers.zero_lines(surface, moments)
        words.append("Each line is where one moment is matched. A good fit is where many cross.")
        words += _never_matched(moments)
    if is_map and view.cut.run is not None:
        over.append(layers.run_points(surface, *view.cut.run.scatter(_MOST_POINTS)))
        words.append("The purple dots are from the chosen run.")
    limits = region.latest if region is not None and region.finished else None
    if limits is not None and limits.shape == surface.values.shape:
        over += layers.region_outline(surface, limits)
        words.append(_region_in_words(surface, limits))
    return Layers(cells, over), " ".join(words)


def _never_matched(moments: MomentMaps) -> list[str]:
    """A moment with no line is the one that the model misses, and the easiest to overlook."""
    crossing = layers.crossing_zero(moments)
    missed = [
        label
        for place, label in enumerate(moments.labels)
        if place not in crossing and not (moments.gaps[..., place] == 0).any()
    ]
    if len(missed) > _MOST_NAMED:
        return [f"{len(missed)} moments are matched nowhere in this view."]
    return [f"Matched nowhere in this view: {'; '.join(missed)}."] if missed else []


def _region_in_words(surface: Surface, limits: Floats) -> str:
    share = float(np.mean(surface.values <= limits))
    known = surface.points is None and len(surface.names) < surface.problem.dimension
    given = "the model is right" + " and the others are known" * known
    if not share:
        return "No cell is in the 95% confidence region, which is smaller or lies elsewhere."
    where = "inside the thick orange line" if len(surface.names) == 2 else "under the dashed line"
    amount = f"{share:.0%}" if share >= 0.01 else "under 1%"
    allow = f"the data allow what is {where}, with about 95% confidence"
    return f"If {given}, {allow}: {amount} of this view."
