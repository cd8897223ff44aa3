"""Each outcome's change against the parameter, with its two bands."""

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.counterfactuals.effects import Effect
from calibration.counterfactuals.result import WhatIf
from calibration.plots import style
from calibration.plots.axes import along, padded_axis
from calibration.plots.outputs import output_panels

AVERAGE, BAND, SINGLE = "Average effect", "95% band of the average", "95% of single runs"


def effects_figure(found: WhatIf, place: int | None = None, height: int = 350) -> go.Figure:
    """A panel for each outcome. The value at `place` is ringed."""
    change, labels = (
        found.change,
        [label[:1].upper() + label[1:] for label in found.outcomes.labels],
    )
    figure, places = output_panels(labels, height if len(labels) <= 3 else 480)
    x, parameter = np.array(change.values), change.parameter
    lost = np.isin(np.arange(len(x)), list(found.failures))
    for outcome, panel in enumerate(places):
        effects = [each[outcome] for each in found.effects]
        traces = _bands(found, x, effects)
        middle = np.array([each.effect for each in effects])
        dots = {"color": style.SIMULATED, "size": 7, "line": {"color": "white", "width": 1}}
        mode = "markers" if parameter.choices else "lines+markers"
        curve = style.line(x, middle, AVERAGE, style.SIMULATED, mode=mode, marker=dots)
        curve.customdata = [(each.low, each.high) for each in effects]
        curve.hovertemplate = (
            "%{y:.3g} (%{customdata[0]:.3g} to %{customdata[1]:.3g})<extra></extra>"
        )
        quiet = {"hoverinfo": "skip", "hovertemplate": None}
        traces += [curve, style.markers("best", change.present, 0, name="Now", **quiet)]
        if lost.any():
            heights = np.nan_to_num(middle[lost])
            traces.append(style.markers("failed", x[lost], heights, name="Runs lost", **quiet))
        if place is not None and len(x) > 1:
            traces.append(style.markers("selected", x[place], middle[place], **quiet))
        figure.add_traces(traces, rows=panel["row"], cols=panel["col"])
    low, high = min(x[0], change.present), max(x[-1], change.present)
    span = (
        (low, high)
        if low < high or parameter.discrete
        else (low - abs(low) / 2, high + abs(high) / 2 or 1)
    )
    figure.update_xaxes(**padded_axis(parameter, span, 0.08))
    figure.update_yaxes(zeroline=True, zerolinecolor=style.NEUTRAL, zerolinewidth=1.5)
    figure.update_yaxes(title_text="Change from now", col=1)
    return style.one_legend(figure).update_layout(hovermode="x", hoverdistance=-1, margin_t=64)


def _bands(found: WhatIf, x: Floats, effects: list[Effect]) -> list[go.Scatter]:
    """Shaded along a sweep; as bars where there is no neighbour to join."""
    ends = [(BAND, [(each.low, each.high) for each in effects], 0.38, 7)]
    if found.random:
        ends.insert(0, (SINGLE, [(each.run_low, each.run_high) for each in effects], 0.13, 15))
    known = np.pad(np.isfinite([each.effect for each in effects]), 1)
    alone = known[1:-1] & ~known[:-2] & ~known[2:] & (not found.change.parameter.choices)
    traces = []
    for name, pairs, opacity, width in ends:
        (low, high), colour = np.transpose(pairs), style.faint(style.SIMULATED, opacity)
        shaded = style.band(x, np.where(alone, np.nan, low), high, name, style.SIMULATED)
        if (known[1:-1] & ~alone).any():
            traces += along(found.change.parameter, [shaded.update(fillcolor=colour)])
        if alone.any():
            bars = np.column_stack([low, high, np.full(len(x), np.nan)])[alone].ravel()
            bar = style.line(x[alone].repeat(3), bars, name, colour, line_width=2 * width)
            traces.append(bar.update(hoverinfo="skip", hovertemplate=None))
    return traces
