"""An emulator's mean, uncertainty and acquisition function, for Calibrate and the lessons."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from abm_core import Parameter
from abm_core.arrays import Floats
from calibration.emulators.belief import Belief
from calibration.plots import maps, style
from calibration.plots.axes import parameter_axis
from calibration.plots.scales import FitnessScale
from calibration.search.explanation import AcquisitionFunction

_VISIBLE = 0.05  # of the peak gain, and of a map's cells
_STRIP = 0.2  # of a panel's height, for the acquisition function


def belief_curves(x: Floats, belief: Belief, scale: FitnessScale) -> list[go.Scatter]:
    """The mean and band along one parameter."""
    # A mean held at the panel's edge would look level. Only a log axis needs that, to show 0.
    drawn = scale.inside if scale.log or scale.capped else np.asarray
    low, high = drawn(belief.low), drawn(belief.high)
    return [
        style.band(x, low, high, "95% band", style.EMULATED),
        style.line(x, drawn(belief.centre), "GP mean", style.EMULATED, "dash"),
    ]


def acquisition_curve(
    x: Floats, values: Floats, acquisition: AcquisitionFunction, peak: float, scale: FitnessScale
) -> go.Scatter:
    """A gain as a strip at the foot of a panel, or a hoped-for fitness on the panel's own axis."""
    if not acquisition.is_gain:
        return style.line(x, scale.inside(values), acquisition.label, style.ACQUISITION, "dashdot")
    # The strip is linear in the gain, even on a logarithmic axis.
    bottom, top = np.log10(scale.edges) if scale.log else scale.edges
    heights = bottom + _STRIP * (top - bottom) * values / (peak or 1)
    heights = 10**heights if scale.log else heights
    floor = np.full(len(x), scale.edges[0])
    strip = style.band(x, floor, heights, acquisition.label, style.ACQUISITION)
    return strip.update(fillcolor=style.faint(style.ACQUISITION, 0.45))


def map_row(
    titles: Sequence[str], parameters: Sequence[Parameter], axes: Sequence[Floats], height: int
) -> go.Figure:
    """Empty maps side by side that zoom together, with room for a colour bar above each."""
    figure = style.new_figure(
        height,
        1,
        len(titles),
        subplot_titles=titles,
        shared_xaxes="all",
        shared_yaxes="all",
        horizontal_spacing=0.028,
    )
    if len(titles) == 1:
        figure.update_xaxes(domain=[0.27, 0.73])
    else:
        figure.update_layout(meta={"reflow": len(titles)})  # the browser folds the row if need be
    plain = {"showgrid": False, "tickangle": 0, "tickfont_size": 11}
    across, up = (parameter_axis(p, (a[0], a[-1])) for p, a in zip(parameters, axes, strict=True))
    across["title_text"] = style.axis_title(parameters[0], len(titles))
    figure.update_yaxes(title_text=up.pop("title_text"), col=1)
    figure.update_xaxes(**across, **plain).update_yaxes(**up, **plain)
    return figure.update_annotations(yshift=30).update_layout(margin_t=82)


def belief_maps(
    figure: go.Figure,
    column: int,
    axes: Sequence[Floats],
    belief: Belief,
    scale: FitnessScale,
    parameters: Sequence[Parameter] = (),
) -> list[list[go.Trace]]:
    """The layers of the mean's map, in `column`, and of the uncertainty's, in the next."""
    spread = FitnessScale.of(belief.deviation, [0], log=False, whole=True)
    mean_bar = maps.bar_above(figure, column, scale)
    spread_bar = maps.bar_above(figure, column + 1, spread)
    look: dict[str, Any] = {"look": "emulated", "parameters": parameters}
    sd_look: dict[str, Any] = {"colours": style.UNCERTAINTY_COLOURS, "label": "sd"}
    return [
        [maps.coloured(axes, belief.centre, scale, mean_bar, **look, label="GP mean")],
        [maps.coloured(axes, belief.deviation, spread, spread_bar, **look, **sd_look)],
    ]


def gain_scale(values: Floats) -> FitnessScale:
    """The scale of a map of gains."""
    gains = values[values > 0]
    if len(gains) and np.mean(values > _VISIBLE * gains.max()) < _VISIBLE:
        # Late in a run all but a few cells would be black, so the scale is logarithmic.
        low = float(np.clip(np.median(gains), 1e-30 * gains.max(), 1e-3 * gains.max()))
        return FitnessScale(max(low, 1e-300), gains.max(), True)
    return FitnessScale.of(values, [0], log=False, whole=True)


def acquisition_map(
    figure: go.Figure,
    column: int,
    axes: Sequence[Floats],
    values: Floats,
    acquisition: AcquisitionFunction,
    fitness: FitnessScale,
    parameters: Sequence[Parameter] = (),
) -> list[go.Trace]:
    """The layer of the acquisition function's map, brightest where it is most attractive."""
    if acquisition.is_gain:
        scale, colours = gain_scale(values), style.GAIN_COLOURS
    else:
        scale, colours = FitnessScale.of(values, log=fitness.log), style.GAIN_COLOURS[::-1]
    bar = maps.bar_above(figure, column, scale)
    look: dict[str, Any] = {"look": "emulated", "colours": colours, "label": acquisition.label}
    return [maps.coloured(axes, values, scale, bar, **look, parameters=parameters)]
