"""Each moment's weighted gap along one parameter, emulated and simulated."""

import math
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from abm_core import Parameter
from abm_core.arrays import Floats
from abm_core.published import PLAIN_NAMES
from calibration.emulators.belief import Belief
from calibration.plots import style
from calibration.plots.axes import along, parameter_axis

_COLUMNS = 4
_MOST_PANELS = 16
_TICKS = np.array([-1e5, -1e3, -30, -3, 0, 3, 30, 1e3, 1e5])


def emulated_moments_figure(
    parameter: Parameter,
    axis: Floats,
    labels: Sequence[str],
    belief: Belief,
    simulated: Floats | None,
    best: float,
) -> go.Figure:
    """Draw gaps of shape (points, moments) on a scale linear near 0 and logarithmic far out."""
    titles = [style.text(PLAIN_NAMES.get(label, label)) for label in labels[:_MOST_PANELS]]
    rows = math.ceil(len(titles) / _COLUMNS)
    columns = math.ceil(len(titles) / rows)
    figure = style.new_figure(
        70 + 135 * rows,
        rows,
        columns,
        subplot_titles=titles,
        shared_yaxes="all",
        horizontal_spacing=0.025,
        vertical_spacing=0.4 / rows,
    )
    known = belief.centre if simulated is None else np.vstack([belief.centre, simulated])
    # The axis holds all but the wildest gaps, and always the ticks at 3 on either side.
    nearly_all = np.nanquantile(np.abs(np.arcsinh(known)), 0.98)
    limit = float(np.clip(1.15 * nearly_all, 2.2, 13))

    def placed(gaps: Floats) -> Floats:
        return np.clip(np.arcsinh(gaps), -limit, limit)

    across = parameter_axis(parameter, (axis[0], axis[-1]))
    title = across.pop("title_text")
    for index in range(len(titles)):
        low, centre, high = (placed(v[:, index]) for v in (belief.low, belief.centre, belief.high))
        traces = [
            style.band(axis, low, high, "95% band", style.EMULATED),
            style.line(axis, centre, "GP mean", style.EMULATED, "dash"),
        ]
        if simulated is not None:
            traces.append(
                style.line(axis, placed(simulated[:, index]), "Simulated", style.SIMULATED)
            )
        target = style.line(axis[[0, -1]], [0, 0], "Target", style.TARGET, line_width=1)
        traces = [target, *along(parameter, traces)]
        traces.append(style.markers("best", best, np.interp(best, axis, centre)))
        place = {"row": index // columns + 1, "col": index % columns + 1}
        figure.add_traces(traces, rows=place["row"], cols=place["col"])
        if place["row"] == rows:
            figure.update_xaxes(title_text=title, **place)
    ticks = {"tickvals": np.arcsinh(_TICKS), "ticktext": [f"{tick:,.0f}" for tick in _TICKS]}
    figure.update_yaxes(range=[-limit, limit], tickfont_size=11, **ticks)
    figure.update_yaxes(title_text="Gap", col=1).update_xaxes(tickfont_size=11, **across)
    return style.one_legend(figure).update_layout(hovermode=False)
