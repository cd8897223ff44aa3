"""Where two models differ: by cell, along a parameter, and step by step."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from abm_core import Parameter
from abm_core.arrays import Flags, Floats
from calibration.equivalence.cells import LEVEL
from calibration.equivalence.steps import RELABELLINGS, StepTest
from calibration.plots import style

_LOOKS = ((style.SIMULATED, "circle"), (style.OUTLINE, "diamond"))
_MOST_OUTPUTS = 3
_REACH = 4  # margins, at which the colours end


def gaps_figure(
    sizes: Floats,
    flagged: Flags,
    margin: float,
    labels: Sequence[str],
    places: Sequence[str],
    across: str,
) -> go.Figure:
    """Draw each cell's gap (points, moments), with a cross on those that surely differ."""
    figure = style.new_figure(max(240, 90 + 22 * len(labels)))
    rows, columns, reach = np.arange(len(labels)), np.arange(len(places)), _REACH * margin
    words = [
        [
            f"{style.text(label)} at {style.text(place)}<br>gap {gap:.2f}"
            for place, gap in zip(places, own, strict=True)
        ]
        for label, own in zip(labels, sizes.T, strict=True)
    ]
    cells = go.Heatmap(
        x=columns,
        y=rows,
        z=np.clip(sizes.T, -reach, reach),
        zmin=-reach,
        zmax=reach,
        colorscale=["#2b6fd0", "#e9edf2", style.OUTLINE],
        colorbar={
            "title": {"text": "Second less first, in s.d.", "side": "right"},
            "thickness": 12,
        },
        text=words,
        hovertemplate="%{text}<extra></extra>",
        hoverongaps=False,
        xgap=1,
        ygap=1,
    )
    figure.add_trace(cells)
    if flagged.any():
        x, y = np.nonzero(flagged)
        marker = {"symbol": "x-thin", "size": 7, "line": {"color": style.INK, "width": 1.5}}
        name = "Surely beyond the margin"
        figure.add_trace(
            go.Scatter(x=x, y=y, mode="markers", marker=marker, name=name, hoverinfo="skip")
        )
    figure.update_xaxes(
        title_text=style.text(across),
        showticklabels=False,
        showgrid=False,
        range=[-0.5, len(places) - 0.5],
    )
    ticks = [style.text(label) + " " for label in labels]
    figure.update_yaxes(
        tickvals=rows, ticktext=ticks, range=[len(rows) - 0.5, -0.5], showgrid=False
    )
    return style.one_legend(figure)


def means_figure(
    parameter: Parameter, x: Floats, means: Floats, label: str, titles: Sequence[str]
) -> go.Figure:
    """Draw both models' means (2, points) of a moment along a parameter, and against each other."""
    figure = style.new_figure(280, 1, 2, horizontal_spacing=0.1)
    for own, title, (colour, shape) in zip(means, titles, _LOOKS, strict=True):
        figure.add_trace(_dots(x, own, title, colour, shape), 1, 1)
    ends = [np.nanmin(means), np.nanmax(means)]
    figure.add_trace(style.line(ends, ends, "Equal", style.NEUTRAL, "dot"), 1, 2)
    figure.add_trace(_dots(means[0], means[1], "", style.POSTERIOR, "circle"), 1, 2)
    kind = "log" if parameter.scale == "log" else "linear"
    figure.update_xaxes(title_text=style.axis_title(parameter), type=kind, col=1)
    figure.update_yaxes(title_text=style.text(label), col=1)
    figure.update_xaxes(title_text=style.text(titles[0]), col=2)
    return style.one_legend(figure.update_yaxes(title_text=style.text(titles[1]), col=2))


def distributions_figure(runs: Floats, label: str, titles: Sequence[str]) -> go.Figure:
    """Draw the distribution functions of one cell's runs (2, runs)."""
    figure = style.new_figure(240)
    for own, title, (colour, _), dash in zip(runs, titles, _LOOKS, ("solid", "dot"), strict=True):
        values = np.sort(own[np.isfinite(own)])
        shares = np.arange(1, len(values) + 1) / max(len(values), 1)
        figure.add_trace(
            style.line(values, shares, style.text(title), colour, dash, line_shape="hv")
        )
    figure.update_xaxes(title_text=style.text(label))
    return style.one_legend(figure.update_yaxes(title_text="Runs below", tickformat=".0%"))


def steps_figure(test: StepTest, names: Sequence[str], titles: Sequence[str]) -> go.Figure:
    """Draw both models' bands over the evidence at each step, for the outputs that differ most."""
    shown = np.sort(np.argsort(test.p_values.min(axis=0), kind="stable")[:_MOST_OUTPUTS])
    figure = style.new_figure(
        360,
        2,
        len(shown),
        subplot_titles=[style.text(names[output]) for output in shown],
        shared_xaxes="all",
        row_heights=[0.68, 0.32],
        vertical_spacing=0.05,
    )
    for column, output in enumerate(shown, 1):
        for band, title, (colour, _) in zip(test.bands[..., output], titles, _LOOKS, strict=True):
            figure.add_trace(style.band(test.steps, band[0], band[2], "", colour), 1, column)
            figure.add_trace(
                style.line(test.steps, band[1], style.text(title), colour, line_width=1.5),
                1,
                column,
            )
        evidence = -np.log10(test.p_values[:, output])
        figure.add_trace(
            style.line(test.steps, evidence, "", style.POSTERIOR, line_width=1.5), 2, column
        )
        limit = [-np.log10(LEVEL)] * 2
        figure.add_trace(
            style.line(test.steps[[0, -1]], limit, f"p = {LEVEL}", style.NEUTRAL, "dot"), 2, column
        )
    figure.update_yaxes(range=[-0.1, np.log10(RELABELLINGS) + 0.2], row=2)
    figure.update_yaxes(title_text="−log₁₀ p", row=2, col=1)
    return style.one_legend(figure.update_xaxes(title_text="Step", row=2))


def _dots(x: Floats, y: Floats, name: str, colour: str, shape: str) -> go.Scatter:
    marker = {"color": colour, "symbol": shape, "size": 7, "opacity": 0.85}
    hover = "%{x:.4g}, %{y:.4g}<extra></extra>"
    return go.Scatter(
        x=x, y=y, name=style.text(name), mode="markers", marker=marker, hovertemplate=hover
    )
