"""A grid of charts, one for each of some outputs."""

import math
from collections.abc import Sequence

import plotly.graph_objects as go

from calibration.plots import style

_WIDEST = 3
_SHORTEST_ROW = 180


def output_panels(labels: Sequence[str], height: int) -> tuple[go.Figure, list[dict[str, int]]]:
    """Return the figure, and the `row` and `col` of each output's panel."""
    rows = math.ceil(len(labels) / _WIDEST)
    columns = math.ceil(len(labels) / rows)
    height = max(height, 60 + rows * _SHORTEST_ROW)
    figure = style.new_figure(
        height,
        rows,
        columns,
        subplot_titles=[style.text(label) for label in labels],
        horizontal_spacing=0.07,
        vertical_spacing=80 / height,
    )
    places = [{"row": i // columns + 1, "col": i % columns + 1} for i in range(len(labels))]
    return figure, places
