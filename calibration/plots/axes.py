"""An axis along a parameter: logarithmic, in whole numbers, or naming its choices."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from abm_core import Parameter
from calibration.plots import style

_MOST_WHOLE_TICKS = 12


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
