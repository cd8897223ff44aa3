"""A grid of small charts, one for each parameter, on one fitness axis."""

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
    scale: FitnessScale,
    height: int,
    *,
    widest: int = 4,
    label: str = "Fitness",
) -> tuple[go.Figure, list[dict[str, int]]]:
    """Return the figure, and the `row` and `col` of each parameter's panel."""
    rows = math.ceil(len(parameters) / widest)
    columns = math.ceil(len(parameters) / rows)
    height = max(height, 50 + rows * _SHORTEST_ROW)
    figure = style.new_figure(
        height,
        rows,
        columns,
        shared_yaxes="all",
        horizontal_spacing=0.03,
        vertical_spacing=62 / (height - 80),
    )
    places = [{"row": i // columns + 1, "col": i % columns + 1} for i in range(len(parameters))]
    figure.update_yaxes(**scale.axis()).update_yaxes(title_text=label, col=1)
    for parameter, axis, place in zip(parameters, axes, places, strict=True):
        settings = padded_axis(parameter, (axis[0], axis[-1]), 0.02)
        figure.update_xaxes(**settings, tickangle=None if parameter.choices else 0, **place)
    return figure.update_layout(margin_t=40), places
