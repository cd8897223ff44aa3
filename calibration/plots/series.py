"""A simulated series against its target, and the moments that tell them apart."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from abm_core.arrays import Floats
from abm_core.moments import MomentSet
from abm_core.published import PLAIN_NAMES
from calibration.plots import style

_MOST_DRAWN = 6000
SIDES = (("Target", style.TARGET), ("Simulated", style.SIMULATED))

Units = Sequence[Floats]  # repetitions, or the units of a panel, which may differ in length


def series_figure(
    target: Floats, simulated: Floats, label: str, height: int = 260, across: str = "step"
) -> go.Figure:
    """Draw the target above the simulation, on one scale unless they differ vastly."""
    return units_figure([target], [simulated], label, height, across)


def units_figure(
    target: Units, simulated: Units, label: str, height: int = 260, across: str = "step"
) -> go.Figure:
    """As `series_figure`, with a line for each unit of a panel."""
    sides = (target, simulated)
    sizes = [np.abs(each[np.isfinite(each)]).max(initial=0) for each in map(np.concatenate, sides)]
    alike = max(sizes) <= 20 * min(sizes)
    figure = style.new_figure(
        height, 2, shared_xaxes=True, shared_yaxes="all" if alike else False, vertical_spacing=0.08
    )
    for row, (units, (name, colour)) in enumerate(zip(sides, SIDES, strict=True)):
        for series, opacity in zip(units, np.linspace(1, 0.3, len(units)), strict=True):
            steps = _outline(series)
            shown = np.where(np.abs(series[steps]) < 1e300, series[steps], np.nan)
            line = style.line(steps, shown, name, colour, line_width=1, opacity=opacity)
            figure.add_trace(line, row + 1, 1)
    figure.update_yaxes(nticks=5, tickfont_size=10).update_xaxes(
        title_text=f"{style.text(label)}, by {across}", row=2
    )
    return style.one_legend(figure).update_layout(legend_itemsizing="constant")


def shape_figure(target: Units, simulated: Units, label: str, height: int = 260) -> go.Figure:
    """Draw the distribution and the autocorrelations of some repetitions, or of a panel's units."""
    titles = ["Distribution", "Autocorrelation of x", "Autocorrelation of |x|"]
    figure = style.new_figure(height, 1, 3, subplot_titles=titles, horizontal_spacing=0.08)
    longest = min(max(map(len, units)) for units in (target, simulated))
    lags = np.arange(1, max(2, min(40, longest // 4)) + 1)
    for units, (name, colour) in zip((target, simulated), SIDES, strict=True):
        values = np.concatenate(units)
        if not drawable(values) or np.ptp(values) <= 1e-12 * np.abs(values).max():
            continue
        width = 3.5 if name == "Target" else 2
        bins = int(np.clip(1.3 * np.sqrt(len(values)), 8, 41))  # a short series would be all spikes
        density, edges = np.histogram(values, bins=bins, density=True)
        centres, seen = (edges[1:] + edges[:-1]) / 2, density > 0
        figure.add_trace(
            style.line(centres[seen], density[seen], name, colour, line_width=width), 1, 1
        )
        varying = [unit for unit in units if len(unit) > lags[-1] and np.ptp(unit) > 0]
        for column, family in ((2, "acf"), (3, "acf_abs")) if varying else ():
            moments = MomentSet(tuple(f"{family}_{lag}" for lag in lags))
            each = [moments.of(unit[None])[0] for unit in varying]
            acf = np.average(each, axis=0, weights=list(map(len, varying)))
            figure.add_trace(style.line(lags, acf, name, colour, line_width=width), 1, column)
    figure.update_xaxes(title_text="lag").update_xaxes(title_text=style.text(label), col=1)
    figure.update_yaxes(zeroline=True, zerolinecolor=style.NEUTRAL)
    figure.update_yaxes(
        type="log", title_text="density", dtick=1, minexponent=4, zeroline=False, col=1
    )
    return style.one_legend(figure)


def drawable(values: Floats) -> bool:
    """Whether there are values, and none so large that its powers would overflow."""
    return bool(values.size and (np.abs(values) < 1e70).all())


def contributions_figure(moments: pd.DataFrame, height: int = 220) -> go.Figure:
    """Draw each moment's part of the fitness, from `Problem.moments`."""
    figure = style.new_figure(max(height, 50 + 20 * len(moments)))
    figure.add_bar(
        x=moments["contribution"],
        y=[style.text(PLAIN_NAMES.get(name, name)) for name in moments["moment"]],
        customdata=moments[["simulated", "target"]],
        orientation="h",
        marker_color=style.SIMULATED,
        # Under full weights a part can be negative, and its figure would cover the names.
        texttemplate=["" if part < 0 else "%{x:.3~g}" for part in moments["contribution"]],
        textposition="outside",
        cliponaxis=False,
        hovertemplate="%{customdata[0]:.4g}, against %{customdata[1]:.4g}<extra></extra>",
    )
    figure.update_xaxes(
        title_text="Each moment's part of the fitness", rangemode="tozero", nticks=5
    )
    figure.update_yaxes(autorange="reversed", showgrid=False, dtick=1, ticksuffix=" ")
    return figure.update_layout(margin_t=4, margin_r=50, barcornerradius=3)


def gaps_figure(moments: pd.DataFrame, height: int = 260, fitted: int | None = None) -> go.Figure:
    """Draw each simulated moment's distance from the target's, in standard errors.

    Those after the first `fitted` are hollow.
    """
    gaps = (moments["simulated"] - moments["target"]) / moments["standard_error"]
    reach = 1.1 * max(3.0, float(gaps[np.isfinite(gaps)].abs().to_numpy().max(initial=0)))
    rows = np.arange(len(moments))
    figure = style.new_figure(max(height, 80 + 20 * len(moments)))
    ends = [-0.5, len(moments) - 0.5]
    figure.add_trace(style.band([-2, 2], ends[:1] * 2, ends[1:] * 2, "± 2 errors", style.TARGET))
    figure.add_trace(style.line([0, 0], ends, "Target", style.TARGET, hoverinfo="skip"))
    solid = rows < (len(rows) if fitted is None else fitted)
    for name, chosen, symbol, edge in (
        ("Simulated", solid, "circle", {"color": "white", "width": 1}),
        ("Not fitted", ~solid, "circle-open", {"width": 2.5}),
    ):
        if chosen.any():
            figure.add_scatter(
                x=gaps[chosen],
                y=rows[chosen],
                mode="markers",
                name=name,
                marker={"color": style.SIMULATED, "size": 11, "symbol": symbol, "line": edge},
                hovertemplate="%{x:.2f} standard errors<extra></extra>",
            )
    figure.update_xaxes(title_text="Gap, in standard errors", range=[-reach, reach])
    labels = [style.text(PLAIN_NAMES.get(name, name)) + " " for name in moments["moment"]]
    return figure.update_yaxes(tickvals=rows, ticktext=labels, range=ends[::-1])


def _outline(series: Floats) -> np.ndarray:
    """Return the steps to draw: all, or each stretch's lowest and highest."""
    if len(series) <= _MOST_DRAWN:
        return np.arange(len(series))
    stretches = np.array_split(np.arange(len(series)), _MOST_DRAWN // 2)
    return np.unique([[s[series[s].argmin()], s[series[s].argmax()]] for s in stretches])
