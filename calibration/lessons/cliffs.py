"""A plain GP and a treed one through the same points, each fitted as well as it can be."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.emulators.belief import BAND, Belief
from calibration.emulators.treed import TreedGP
from calibration.lessons.landscapes import Landscape
from calibration.lessons.plots.sketches import add_curves, value_scale
from calibration.lessons.sketch import Assumptions, Sketch
from calibration.plots import style
from calibration.search.plots.overlays import CUTS

_ROUNDS, _TREES = 1000, 25  # few enough to answer a click


@dataclass(frozen=True, eq=False)
class TreedSketch(Sketch):
    """It takes only its prior from the assumptions, for when no point has worked."""

    @cached_property
    def treed(self) -> TreedGP | None:
        """The same points always give the same trees."""
        if not self.worked.any():
            return None
        seen = self.points[self.worked], self.values[self.worked]
        return TreedGP.sampled(*seen, np.random.default_rng(0), None, _ROUNDS, _TREES)

    def believe(self, points: Floats) -> Belief:
        if self.treed is None:
            return super().believe(points)
        mean, deviation = self.treed.predict(points)
        return Belief(mean, mean - BAND * deviation, mean + BAND * deviation, deviation)


def cliffs_figure(landscape: Landscape, points: Floats, height: int) -> go.Figure:
    """Draw both against the truth, with the cuts of the likeliest tree."""
    plain = Sketch.observing(landscape, Assumptions("matern52"), points)
    treed = TreedSketch(landscape, plain.assumptions, plain.points, plain.values)
    titles = ["One GP", "A treed GP"]
    figure = style.new_figure(
        height, 1, 2, subplot_titles=titles, shared_yaxes=True, horizontal_spacing=0.04
    )
    add_curves(figure, replace(plain, assumptions=plain.fitted()), 1, truth=True)
    add_curves(figure, treed, 2, truth=True)
    for cut in treed.treed.cuts if treed.treed else ():
        x = landscape.natural(np.full((2, 1), cut.at))[:, 0]
        line = style.line(x, value_scale(landscape).edges, CUTS, style.OUTLINE, line_width=1.5)
        figure.add_trace(line, 1, 2)
    title = style.axis_title(landscape.parameters[0])
    return style.one_legend(figure.update_xaxes(title_text=title))
