"""A few numbers, each with its error, against what the simulations give."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from abm_core.published import PLAIN_NAMES
from calibration.plots import style
from calibration.plots.outputs import output_panels

_DOT = {"size": 11, "line": {"color": "white", "width": 1}}


def numbers_figure(
    labels: Sequence[str], target: Floats, errors: Floats, runs: Floats, height: int = 300
) -> go.Figure:
    """Give each of m numbers a panel, as their units differ. `runs` is (repetitions, m)."""
    figure, places = output_panels([PLAIN_NAMES.get(name, name) for name in labels], height)
    beside = 1 + (np.linspace(-0.2, 0.2, len(runs)) if len(runs) > 1 else np.zeros(1))
    dots = {"mode": "markers", "hovertemplate": "%{y:.4g}<extra></extra>"}
    for value, error, own, place in zip(target, errors, runs.T, places, strict=True):
        low, high = [value - 2 * error] * 2, [value + 2 * error] * 2
        single = {"color": style.faint(style.SIMULATED, 0.55), "size": 6}
        mean = _DOT | {"color": style.SIMULATED, "symbol": "diamond"}
        traces = [
            style.band([-0.5, 1.5], low, high, "± 2 errors", style.TARGET),
            go.Scatter(x=[0], y=[value], name="Target", marker=_DOT | {"color": style.TARGET}),
            go.Scatter(x=beside, y=own, name="Single runs", marker=single),
            go.Scatter(x=[1], y=[own.mean()], name="Mean of the runs", marker=mean),
        ]
        for trace in traces[1:]:
            trace.update(dots)
        figure.add_traces(traces, rows=place["row"], cols=place["col"])
    figure.update_xaxes(
        tickvals=[0, 1], ticktext=["target", "model"], range=[-0.5, 1.5], showgrid=False
    )
    return style.one_legend(figure)
