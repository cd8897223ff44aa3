"""An emulator's errors against what it claims."""

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike
from scipy import special

from abm_core.arrays import Floats
from calibration.plots import style

_MOST_DRAWN = 1500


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


def _dots(x: np.ndarray, y: Floats) -> go.Scatter:
    some = np.unique(np.linspace(0, len(x) - 1, _MOST_DRAWN).astype(int))
    marker = {"color": style.EMULATED, "size": 6 if len(x) < 300 else 3}
    hover = "%{y:.3g}<extra></extra>"
    return go.Scatter(x=x[some], y=y[some], mode="markers", marker=marker, hovertemplate=hover)


def _guide(x: ArrayLike, y: ArrayLike) -> go.Scatter:
    return style.line(x, y, "", style.NEUTRAL, "dot", hoverinfo="skip", line_width=1.5)
