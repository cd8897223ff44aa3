"""One slice for each value of a parameter that the slice holds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from abm_core import Parameter
from abm_core.arrays import Floats
from calibration.problem import Problem
from calibration.surfaces.grid import Surface
from calibration.surfaces.mapping import refine


@dataclass(frozen=True, eq=False)
class SweptSurface:
    """`slices[k]` holds `parameter` at `stops[k]`, and is None until it is whole.

    All have the same target and the same shocks. `home` is the stop of the unswept slice.
    """

    parameter: Parameter
    stops: Floats
    home: int
    slices: tuple[Surface | None, ...]
    progress: float


def sweepable(problem: Problem, names: Sequence[str]) -> list[Parameter]:
    """The parameters, free or fixed, that a slice over `names` holds and that have a range."""
    return [p for p in problem.model.parameters if p.name not in names and not p.constant]


def sweeping(
    problem: Problem,
    names: Sequence[str],
    swept: str,
    points: int,
    count: int,
    through: Floats,
    window: Mapping[str, tuple[float, float]] | None = None,
) -> Iterator[SweptSurface]:
    """Yield the sweep after each batch, over about `count` stops and from the held value outwards.

    The slices belong to a problem in which `swept` is free too, with the target left as it is.
    """
    wide = problem.part(list(dict.fromkeys([*problem.free, swept])), through)
    column = wide.free.index(swept)
    held, stops = wide.held[column], wide.space.axis(column, count)
    stops = np.union1d(stops[~np.isclose(stops, held, rtol=1e-6, atol=0)], [held])
    home = int(np.searchsorted(stops, held))
    slices: list[Surface | None] = [None] * len(stops)
    for done, place in enumerate(sorted(range(len(stops)), key=lambda each: abs(each - home))):
        point = wide.held
        point[column] = stops[place]
        for stage in refine(wide, names, points, point, window):
            if stage.progress == 1:
                slices[place] = replace(stage, residuals=None, repetitions=None)
            progress = (done + stage.progress) / len(stops)
            yield SweptSurface(wide.parameters[column], stops, home, tuple(slices), progress)
