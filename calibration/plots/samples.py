"""A simulated cross-section against the target's: distributions, quantiles and the tail."""

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.plots import style
from calibration.plots.series import SIDES, Units, drawable

_BINS = 30
_SHARES = np.linspace(0.01, 0.99, 50)
_TAIL_POINTS = 200
_MOST_UNITS = 12


def sample_figure(
    target: Units, simulated: Units, label: str, height: int = 330, *, tail: bool = True
) -> go.Figure:
    """Pool each side's units for the distribution and the quantiles. Each has its own tail."""
    titles = ["Distribution", "Quantiles", "Upper tail"][: 2 + tail]
    figure = style.new_figure(
        height, 1, len(titles), subplot_titles=titles, horizontal_spacing=0.09 if tail else 0.16
    )
    sides = [
        (units, np.concatenate(units), name, colour)
        for units, (name, colour) in zip((target, simulated), SIDES, strict=True)
        if drawable(np.concatenate(units))
    ]
    pooled = [values for _, values, _, _ in sides]
    edges = _edges(pooled)
    for units, values, name, colour in sides:
        shares = np.histogram(values, edges)[0] / len(values)
        look = {"line_shape": "hv", "line_width": 3.5 if name == "Target" else 2}
        figure.add_trace(style.line(edges, np.append(shares, 0), name, colour, **look), 1, 1)
        for unit in units[:_MOST_UNITS] if tail else ():
            width = 1.2 if len(units) > 1 else 3.5
            figure.add_trace(style.line(*_tail(unit), name, colour, line_width=width), 1, 3)
    if len(pooled) == 2:
        across, up = (np.quantile(values, _SHARES) for values in pooled)
        ends = across[[0, -1]]
        figure.add_trace(style.line(ends, ends, "Equal", style.NEUTRAL, "dot"), 1, 2)
        dots = style.line(across, up, "Simulated", style.SIMULATED, mode="markers")
        figure.add_trace(dots.update(marker={"color": style.SIMULATED, "size": 6}), 1, 2)
    figure.update_xaxes(title_text=style.text(label)).update_xaxes(title_text="target", col=2)
    figure.update_yaxes(title_text="share", rangemode="tozero", col=1)
    figure.update_yaxes(title_text="simulated", col=2)
    if tail:
        figure.update_yaxes(title_text="share at or above", type="log", dtick=1, col=3)
        if _is_long_tailed(pooled):
            figure.update_xaxes(type="log", dtick=1, col=3)
    return style.one_legend(figure)


def _edges(pooled: list[Floats]) -> Floats:
    """Bins for both sides. They leave the far tail to its own panel, or it would crush the rest."""
    ends = np.array([np.quantile(values, [0.005, 0.99]) for values in pooled] or [np.arange(2.0)])
    low, high = float(ends.min()), float(ends.max())
    if high - low < 1e9 and all((values % 1 == 0).all() for values in pooled):
        width = 1 + (high - low) // _BINS  # counts would fall unevenly into any other bins
        return np.arange(np.floor(low) - 0.5, np.ceil(high) + width, width)
    margin = 0.0 if high > low else max(abs(low), 1.0) / 2
    return np.linspace(low - margin, high + margin, _BINS + 1)


def _tail(values: Floats) -> tuple[Floats, Floats]:
    """Values in the upper half, and the share that is at or above each."""
    rising = np.sort(values)
    ranks = np.geomspace(1, len(values) // 2 + 1, _TAIL_POINTS).astype(int)
    shown = np.unique(rising[-ranks])
    return shown, 1 - np.searchsorted(rising, shown) / len(values)


def _is_long_tailed(pooled: list[Floats]) -> bool:
    """Whether the upper halves are above 0, and span enough powers of ten for a log axis."""
    least = min(map(np.median, pooled), default=0)
    return bool(0 < 30 * least < max(map(np.max, pooled), default=0))
