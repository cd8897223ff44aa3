"""Each parameter by evaluation: where a search looked, and where it settled."""

import math
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from calibration.plots import style
from calibration.plots.axes import padded_axis
from calibration.search.run import Run

_WIDEST = 4


def trails_figure(run: Run, columns: Sequence[int], count: int) -> go.Figure:
    """Draw some parameters over the first `count` steps, with the best point so far."""
    problem, evidence = run.problem, run.search.evidence(count)
    points, steps = problem.from_unit(evidence.points), np.arange(1, count + 1)
    best = np.fmin.accumulate(evidence.values)
    leaders = np.maximum.accumulate(np.where(evidence.values == best, steps - 1, 0))
    rows = math.ceil(len(columns) / _WIDEST)
    across = math.ceil(len(columns) / rows)
    spacing = {"horizontal_spacing": 0.07, "vertical_spacing": 0.1 / rows}
    figure = style.new_figure(80 + 115 * rows, rows, across, shared_xaxes="all", **spacing)
    dots = {"color": style.faint(style.SIMULATED, 0.55), "size": 4, "line_width": 0}
    for rank, column in enumerate(columns):
        parameter, place = (
            problem.parameters[column],
            {"row": rank // across + 1, "col": rank % across + 1},
        )
        led = np.where(np.isnan(best), np.nan, points[leaders, column])
        traces = [
            style.markers("chosen", steps, points[:, column], name="Each evaluation").update(
                marker=dots
            ),
            style.line(steps, led, "Best so far", style.BEST, line_shape="hv"),
        ]
        if problem.truth is not None:
            level = [problem.truth[column]] * 2
            traces.append(
                style.line([0, run.budget], level, "Truth", style.TRUTH, "dot", line_width=1.5)
            )
        figure.add_traces(traces, rows=place["row"], cols=place["col"])
        axis = padded_axis(parameter, (parameter.low, parameter.high), 0.05)
        figure.update_yaxes(**(axis | {"title_text": style.symbol(parameter)}), nticks=4, **place)
    figure.update_xaxes(range=[0, run.budget + 0.5]).update_xaxes(
        title_text="Evaluations", row=rows
    )
    return style.one_legend(figure)
