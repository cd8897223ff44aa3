"""A data file as it was read."""

import numpy as np
import plotly.graph_objects as go

from abm_core.datafiles import Reading
from calibration.plots import style

_MOST_PANELS = 4
_MOST_STRETCHES = 2000


def data_figure(reading: Reading, height: int = 270) -> go.Figure:
    """Draw each column against time. A long one keeps the extremes of each short stretch."""
    names = reading.dataset.columns[:_MOST_PANELS]
    figure = style.new_figure(height, len(names), shared_xaxes=True)
    steps = np.arange(len(reading.times))
    stretches = np.array_split(steps, min(len(steps), _MOST_STRETCHES))
    for index, name in enumerate(map(style.text, names)):
        series = reading.dataset.values[:, index]
        shown = np.unique([s[[series[s].argmin(), series[s].argmax()]] for s in stretches])
        look = {"line_width": 1, "hovertemplate": "%{x}<br>%{y:.6g}<extra></extra>"}
        trace = style.line(reading.times[shown], series[shown], name, style.TARGET, **look)
        figure.add_trace(trace, index + 1, 1).update_yaxes(title_text=name, row=index + 1)
    return figure.update_layout(showlegend=False, margin_t=10)
