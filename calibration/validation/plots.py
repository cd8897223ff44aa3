"""An emulator's errors against what it claims."""

import math
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike
from scipy import special

from abm_core.arrays import Floats
from calibration.plots import style

_MOST_DRAWN = 1500
_ACROSS = 6  # panels


def errors_figure(standardised: Floats, pivoted: Floats, height: int = 250) -> go.Figure:
    """Draw both kinds of error, a QQ plot, and the coverage of bands of every width."""
    titles = ["Standardised errors", "Pivoted Cholesky errors", "QQ plot", "Coverage"]
    figure = style.new_figure(height, 1, 4, subplot_titles=titles, horizontal_spacing=0.065)
    for column, errors in enumerate((standardised, pivoted), 1):
        figure.add_trace(_dots(np.arange(1, len(errors) + 1), errors), 1, column)
        for level in (-2, 2):
            figure.add_trace(_guide([1, len(errors)], [level, level]), 1, column)
    normal = special.ndtri((np.arange(len(pivoted)) + 0.5) / len(pivoted))
    figure.add_trace(_dots(normal, np.sort(pivoted)), 1, 3)
    figure.add_trace(_guide(normal[[0, -1]], normal[[0, -1]]), 1, 3)
    promised = np.linspace(0, 0.99, 34)
    held = (np.abs(standardised) <= special.ndtri(0.5 + promised / 2)[:, None]).mean(axis=1)
    figure.add_trace(style.line(promised, held, "", style.EMULATED), 1, 4)
    figure.add_trace(_guide([0, 1], [0, 1]), 1, 4)
    for column, label in enumerate(("point", "pivot", "normal quantile", "promised"), 1):
        figure.update_xaxes(title_text=label, nticks=4, tickangle=0, col=column)
    figure.update_xaxes(tickformat=".0%", col=4).update_yaxes(tickformat=".0%", col=4)
    return figure.update_layout(showlegend=False, margin_t=28, margin_l=30)


def patterns_figure(standardised: Floats, against: Sequence[tuple[str, Floats]]) -> go.Figure:
    """Draw the errors against each of some labelled values, such as a parameter's."""
    rows = math.ceil(len(against) / _ACROSS)
    columns, height = math.ceil(len(against) / rows), 40 + 160 * rows
    gaps = {"horizontal_spacing": 0.03, "vertical_spacing": 60 / height}
    figure = style.new_figure(height, rows, columns, shared_yaxes="all", **gaps)
    for number, (label, x) in enumerate(against):
        place = {"row": number // columns + 1, "col": number % columns + 1}
        guides = (_guide([x.min(), x.max()], [level, level]) for level in (-2, 2))
        for trace in (_dots(x, standardised), *guides):
            figure.add_trace(trace, **place)
        figure.update_xaxes(title_text=style.text(label), nticks=4, tickangle=0, **place)
    figure.update_yaxes(title_text="error", col=1)
    return figure.update_layout(showlegend=False, margin_t=10)


def _dots(x: np.ndarray, y: Floats) -> go.Scatter:
    some = np.unique(np.linspace(0, len(x) - 1, _MOST_DRAWN).astype(int))
    marker = {"color": style.EMULATED, "size": 6 if len(x) < 300 else 3}
    hover = "%{y:.3g}<extra></extra>"
    return go.Scatter(x=x[some], y=y[some], mode="markers", marker=marker, hovertemplate=hover)


def _guide(x: ArrayLike, y: ArrayLike) -> go.Scatter:
    return style.line(x, y, "", style.NEUTRAL, "dot", hoverinfo="skip", line_width=1.5)
