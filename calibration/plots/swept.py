"""A swept surface: one of its slices, and the frames that turn it into the others."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.plots.frames import Frames, FrameTable
from calibration.plots.scales import FitnessScale
from calibration.plots.surfaces import curves_figure, surface_figure
from calibration.surfaces import Surface

SWEPT = "swept"  # the frames' one name, whose stops count the slices


def swept_figure(
    slices: Sequence[Surface],
    place: int,
    look: str,
    *,
    log: bool = True,
    selected: Floats | None = None,
    height: int = 480,
) -> tuple[go.Figure, Frames]:
    """Draw `slices[place]` on a scale that suits them all, so that they can be compared."""
    shown, by = slices[place], (SWEPT,)
    values, positive = np.array([each.values for each in slices]), shown.problem.objective.positive
    lowest = np.array([_lowest_place(each) for each in slices])
    if len(shown.names) == 1:
        scale = FitnessScale.of(values, log=log and positive)
        figure = curves_figure([shown], selected=selected, height=height, scale=scale)
        cells = FrameTable("fitness", "y", by, scale.inside(values))
        heights = np.fmin.reduce(cells.values, axis=1)
    else:
        scale = FitnessScale.for_colours(values, log=log, signed=not positive)
        figure = surface_figure(shown, look, selected=selected, height=height, scale=scale)
        ruled_out = np.array([each.ruled_out for each in slices])
        colours = np.where(ruled_out, -np.inf, scale.position(values))
        cells, heights = FrameTable("fitness", "z", by, colours.transpose(0, 2, 1)), lowest[:, 1]
    tables = [
        cells,
        FrameTable("best", "x", by, lowest[:, 0]),
        FrameTable("best", "y", by, heights),
    ]
    stops = {SWEPT: np.arange(len(slices), dtype=float)}
    return figure, Frames(stops, tables, hidden=("missing", "selected"))


def _lowest_place(surface: Surface) -> list[float]:
    if np.isnan(surface.values).all():
        return [np.nan] * len(surface.names)
    return surface.varied(surface.minimum)
