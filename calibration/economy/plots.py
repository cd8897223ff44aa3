"""An economy's levels, cycles, work and firms, at one setting or two."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from abm_core.arrays import Flags, Floats
from abm_core.model import NationalAccounts
from calibration.economy.facts import Portrait, cycle, least_level
from calibration.plots import style

_TITLES = (
    *("GDP", "Consumption", "Investment"),
    *("GDP's cycle", "Consumption's cycle", "Investment's cycle"),
    *("Unemployment", "Productivity", "Firms that {}"),
)
_LOGARITHMIC = (0, 1, 2, 7)
_SHARES = _UNEMPLOYMENT, _TURNOVER = 6, 8
_MOST_TICKS = 5
TURNOVER_PERIODS = 8  # averaged, as entrants fail in waves
_SECTOR_DASHES = ("solid", "dot")


def economy_figure(
    accounts: NationalAccounts, settings: Mapping[str, Portrait], run: int, height: int = 480
) -> go.Figure:
    """Draw one run of each named setting. The last is in teal, and one before it in amber."""
    figure = style.new_figure(
        height,
        3,
        3,
        subplot_titles=[
            each.format("fail" if accounts.failed_stay else "leave") for each in _TITLES
        ],
        shared_xaxes="all",
        horizontal_spacing=0.07,
        vertical_spacing=0.1,
    )
    colours = (style.BEST, style.SIMULATED)[-len(settings) :]
    traces = []
    for (name, portrait), colour in zip(settings.items(), colours, strict=True):
        traces += _curves(accounts, portrait, run, style.text(name), colour)
    if (collapsed := list(settings.values())[-1].collapsed[run]).any():
        traces.append(_collapse(collapsed))
    figure.add_traces(traces)
    for panel in range(len(_TITLES)):
        axis = figure.layout[f"yaxis{panel + 1}"]
        axis.update(nticks=5, tickfont_size=11, ticksuffix="%" if panel in _SHARES else "")
        if panel in _LOGARITHMIC:
            drawn = np.concatenate([t.y for t in traces if t.yaxis == _on(panel)["yaxis"]])
            axis.update(
                type="log",
                tickvals=_log_ticks(drawn),
                tickformat="~s" if drawn.min() >= 1 and drawn.max() < 1e15 else "~g",
            )
    figure.update_xaxes(title_text="period", row=3)
    return style.one_legend(figure).update_layout(margin_l=40, legend_itemsizing="constant")


def _curves(
    accounts: NationalAccounts, portrait: Portrait, run: int, name: str, colour: str
) -> list[go.Scatter]:
    series = {output: values[run] for output, values in portrait.series.items()}
    levels = np.array(
        [series[x] for x in (accounts.gdp, accounts.consumption, accounts.investment)]
    )
    # A log axis has no place for 0, and a gap would hide the very periods that matter.
    panels = [*np.maximum(levels, least_level(levels)), *cycle(levels)]
    panels += [100 * series[accounts.unemployment], series[accounts.productivity]]
    periods = np.arange(levels.shape[1])
    traces = [
        style.line(periods, values, name, colour, line_width=1.4, **_on(panel))
        for panel, values in enumerate(panels)
    ]
    for sector, (label, output) in enumerate(accounts.exits):
        dash = _SECTOR_DASHES[sector % len(_SECTOR_DASHES)]
        hover = f"{name}: {style.text(label)}<br>%{{x}}, %{{y:.3g}}%<extra></extra>"
        average = pd.Series(series[output]).rolling(TURNOVER_PERIODS, min_periods=1).mean()
        trace = style.line(periods, 100 * average.to_numpy(), name, colour, dash, line_width=1.4)
        traces.append(trace.update(hovertemplate=hover, **_on(_TURNOVER)))
    return traces


def _collapse(collapsed: Flags) -> go.Scatter:
    periods = np.flatnonzero(collapsed)
    marks = style.markers("failed", periods, np.full(len(periods), 100), name="Collapsed")
    return marks.update(
        marker={"size": 6, "color": style.TRUTH, "line_width": 0}, **_on(_UNEMPLOYMENT)
    )


def _on(panel: int) -> dict[str, str]:
    number = panel + 1 if panel else ""
    return {"xaxis": f"x{number}", "yaxis": f"y{number}"}


def _log_ticks(values: Floats) -> Floats | None:
    """At most five round values: on so short an axis, Plotly's own run into each other."""
    low, high = values.min(), values.max()
    if not low > 0:
        return None
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    for multiples in ((1, 1.2, 1.5, 2, 3, 4, 5, 7), (1, 2, 5), (1, 3), (1,)):
        ticks = np.outer(powers, multiples).ravel()
        ticks = ticks[(low <= ticks) & (ticks <= high)]
        if len(ticks) <= _MOST_TICKS:
            return ticks if len(ticks) else None
    return ticks[:: math.ceil(len(ticks) / _MOST_TICKS)]
