"""How outputs move together, in the target and in the simulations."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.plots import style
from calibration.plots.series import SIDES, Units, drawable

_MOST_DOTS = 600
_MOST_LAGS = 10


def together_figure(
    target: Units, simulated: Units, labels: Sequence[str], *, ordered: bool, height: int = 260
) -> go.Figure:
    """Set the first output against each other one. Each unit is (rows, labelled outputs).

    If the rows are in order, one panel has the scatter, and the rest the correlation by lag.
    """
    own, *others = map(style.text, labels)
    scattered = others[:1] if ordered else others
    titles = [f"Against {name}" for name in scattered]
    titles += [f"Correlation with {name}" for name in others] if ordered else []
    figure = style.new_figure(
        height, 1, len(titles), subplot_titles=titles, horizontal_spacing=0.09
    )
    reach = min(_MOST_LAGS, min(max(map(len, units)) for units in (target, simulated)) // 4)
    lags = np.arange(-reach, reach + 1)
    for units, (name, colour) in zip((target, simulated), SIDES, strict=True):
        if not drawable(rows := np.concatenate(units)):
            continue
        some = rows[:: 1 + len(rows) // _MOST_DOTS]
        marker = {"color": style.faint(colour, 0.55), "size": 4.5}
        marker["symbol"] = "circle" if name == "Target" else "diamond"
        for other in range(1, len(scattered) + 1):
            dots = go.Scatter(x=some[:, other], y=some[:, 0], mode="markers", marker=marker)
            figure.add_trace(dots.update(name=name, hoverinfo="skip"), 1, other)
            if name == "Target":  # or a wider cloud of simulated dots would bury it
                figure.data[-1].zorder = 1
        for other in range(1, len(labels)) if ordered else ():
            curve = [_correlation(units, other, int(lag)) for lag in lags]
            width = 3.5 if name == "Target" else 2
            figure.add_trace(style.line(lags, curve, name, colour, line_width=width), 1, other + 1)
    figure.update_xaxes(title_text=f"steps by which {own} follows")
    for column, name in enumerate(scattered, 1):
        figure.update_xaxes(title_text=name, col=column).update_yaxes(title_text=own, col=column)
    return style.one_legend(figure).update_layout(legend_itemsizing="constant")


def _correlation(units: Units, other: int, lag: int) -> float:
    """Of the first output with another `lag` steps before, within each unit."""
    pairs: list[Floats] = []
    for unit in units:
        if (count := len(unit) - abs(lag)) > 0:
            centred = unit - unit.mean(axis=0)
            now, before = centred[max(lag, 0) :, 0], centred[max(-lag, 0) :, other]
            pairs.append(np.column_stack([now[:count], before[:count]]))
    first, second = np.concatenate(pairs).T
    size = np.linalg.norm(first) * np.linalg.norm(second)
    return float(first @ second / size) if size else np.nan
