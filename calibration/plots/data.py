"""A data file as it was read."""

import numpy as np
import plotly.graph_objects as go

from abm_core.datafiles import Reading
from calibration.plots import style

_MOST_PANELS = 4
_MOST_STRETCHES = 2000
_MOST_UNITS = 20


def data_figure(reading: Reading, height: int = 270) -> go.Figure:
    """Draw each column against time, with a line for each of a panel's first units.

    A long one keeps the extremes of each short stretch.
    """
    data, names = reading.dataset, reading.dataset.columns[:_MOST_PANELS]
    figure = style.new_figure(height, len(names), shared_xaxes=True)
    units = np.split(np.arange(len(reading.times)), np.cumsum(data.sizes)[:-1])[:_MOST_UNITS]
    look = {"line_width": 1, "hovertemplate": "%{x}<br>%{y:.6g}<extra></extra>"}
    for index, name in enumerate(map(style.text, names)):
        series = data.values[:, index]
        for rows in units:
            stretches = np.array_split(rows, min(len(rows), _MOST_STRETCHES // len(units)))
            shown = np.unique([s[[series[s].argmin(), series[s].argmax()]] for s in stretches])
            trace = style.line(reading.times[shown], series[shown], name, style.TARGET, **look)
            figure.add_trace(trace, index + 1, 1)
        figure.update_yaxes(title_text=name, row=index + 1)
    return figure.update_layout(showlegend=False, margin_t=10)
