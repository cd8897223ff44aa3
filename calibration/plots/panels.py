"""A grid of small charts, one for each parameter, on one fitness axis or one each."""

import math
from collections.abc import Sequence

import plotly.graph_objects as go

from abm_core import Parameter
from abm_core.arrays import Floats
from calibration.plots import style
from calibration.plots.axes import padded_axis
from calibration.plots.scales import FitnessScale

_SHORTEST_ROW = 150


def parameter_panels(
    parameters: Sequence[Parameter],
    axes: Sequence[Floats],
    scale: FitnessScale | Sequence[FitnessScale],
    height: int,
    *,
    widest: int = 4,
    label: str = style.FITNESS_STACKED,
) -> tuple[go.Figure, list[dict[str, int]]]:
    """Return the figure, and the `row` and `col` of each parameter's panel."""
    shared = isinstance(scale, FitnessScale)
    scales = [scale] * len(parameters) if isinstance(scale, FitnessScale) else scale
    rows = math.ceil(len(parameters) / widest)
    columns = math.ceil(len(parameters) / rows)
    height = max(height, 50 + rows * _SHORTEST_ROW)
    figure = style.new_figure(
        height,
        rows,
        columns,
        shared_yaxes="all" if shared else False,
        horizontal_spacing=0.03 if shared else 0.06,
        vertical_spacing=62 / (height - 80),
    )
    places = [{"row": i // columns + 1, "col": i % columns + 1} for i in range(len(parameters))]
    figure.update_yaxes(title_text=label, col=1)
    for parameter, axis, place, own in zip(parameters, axes, places, scales, strict=True):
        figure.update_yaxes(**own.axis(), **place)
        settings = padded_axis(parameter, (axis[0], axis[-1]), 0.02)
        settings["title_text"] = style.axis_title(parameter, columns)
        figure.update_xaxes(**settings, tickangle=None if parameter.choices else 0, **place)
    return figure.update_layout(margin_t=40), places
