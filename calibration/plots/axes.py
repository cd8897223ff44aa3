"""An axis along a parameter: logarithmic, in whole numbers, or naming its choices."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from abm_core import Parameter
from calibration.plots import style

_MOST_WHOLE_TICKS = 12
_MOST_DOTS = 40  # on a curve along a whole number
_BOX = 0.2  # half the width of a band at one choice


def parameter_axis(parameter: Parameter, span: Sequence[float] | None = None) -> dict[str, Any]:
    """Return Plotly's settings for an axis over a parameter's bounds, or over another span.

    Traces stay in natural units, with a choice as its index.
    """
    low, high = map(float, (parameter.low, parameter.high) if span is None else span)
    axis: dict[str, Any] = {"title_text": style.axis_title(parameter)}
    if parameter.discrete:
        values = np.arange(np.ceil(low), np.floor(high) + 1)
        if parameter.choices or len(values) <= _MOST_WHOLE_TICKS:
            labels = [style.text(parameter.text(value)) for value in values]
            axis |= {"tickvals": values, "ticktext": labels}
        low, high = low - 0.5, high + 0.5  # so that the first and last cells are whole
    if parameter.scale == "log":  # Plotly takes a log axis's range as powers of ten
        return axis | {"type": "log", "range": np.log10([low, high]), "exponentformat": "power"}
    return axis | {"range": [low, high]}


def padded_axis(parameter: Parameter, span: Sequence[float], margin: float) -> dict[str, Any]:
    """As `parameter_axis`, with a share of the span left free at each end."""
    axis = parameter_axis(parameter, span)
    low, high = map(float, axis["range"])
    return axis | {"range": [low - margin * (high - low), high + margin * (high - low)]}


def name_in_hover(traces: Iterable[Any], parameters: Sequence[Parameter]) -> None:
    """Make hover labels give whole numbers in full and choices by name, as their ticks do."""
    for trace in traces:
        for letter, parameter in zip("xy", parameters, strict=False):
            if parameter.discrete and trace.hovertemplate:
                exact = f"%{{{letter}}}" if parameter.choices else f"%{{{letter}:d}}"
                trace.hovertemplate = trace.hovertemplate.replace(f"%{{{letter}:.4g}}", exact)


def along(parameter: Parameter, curves: Sequence[go.Scatter]) -> list[go.Scatter]:
    """Suit lines and bands to their parameter. Choices have no order, so nothing joins them."""
    for curve in curves:
        if parameter.choices and curve.fill == "toself":
            _as_boxes(curve)
        elif parameter.discrete and curve.mode == "lines" and not curve.fill:
            emulated = curve.line.dash != "solid"
            marker = {"color": curve.line.color, "symbol": "circle-open" if emulated else "circle"}
            if parameter.choices:
                size = 15 if emulated else 10
                curve.update(mode="markers", marker=marker | {"size": size, "line_width": 2})
            elif len(curve.x) <= _MOST_DOTS:
                curve.update(mode="lines+markers", marker=marker | {"size": 6})
    return list(curves)


def _as_boxes(band: go.Scatter) -> None:
    x, y = np.asarray(band.x, dtype=float), np.asarray(band.y, dtype=float)
    across, up = [], []
    for place in np.unique(x[~np.isnan(x)]):
        low, high = y[x == place].min(), y[x == place].max()
        across += [*(place + _BOX * np.array([-1, 1, 1, -1])), np.nan]
        up += [low, low, high, high, np.nan]
    band.update(x=across, y=up)
