"""A basis emulator: its components, its paths against simulated ones, and the discrepancy.

Paths have shape (..., outputs, steps).
"""

import math
from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.emulators.belief import BAND
from calibration.plots import style
from calibration.plots.outputs import output_panels
from calibration.plots.paths import observations

MOST_OUTPUTS = 4
MOST_COMPONENTS = 6
_MOST_PATHS = 40


def basis_figure(
    steps: Floats, paths: Floats, vectors: Floats, shares: Floats, names: Sequence[str]
) -> go.Figure:
    """Draw some simulated paths beside the leading components."""
    figure = _panels(names, ["Simulated paths", "Components, each with its share of the variance"])
    for output in range(min(len(names), MOST_OUTPUTS)):
        some = paths[:_MOST_PATHS, output]
        x = np.tile(np.append(steps, np.nan), len(some))
        y = np.column_stack([some, np.full(len(some), np.nan)]).ravel()
        faint = style.faint(style.SIMULATED, 0.5)
        figure.add_trace(style.line(x, y, "Simulated", faint, line_width=1), output + 1, 1)
        for place, share in enumerate(shares[:MOST_COMPONENTS]):
            colour, shape = style.RIVALS[place]
            looks = {"mode": "lines+markers", "marker": {"symbol": shape, "maxdisplayed": 8}}
            name = f"{place + 1}: {100 * share:.3g}%"
            component = style.line(steps, vectors[place, output], name, colour, **looks)
            figure.add_trace(component, output + 1, 2)
    return style.one_legend(figure)


def emulated_paths_figure(
    steps: Floats, paths: Floats, titles: Sequence[str], names: Sequence[str]
) -> go.Figure:
    """Draw a panel for each of a few points: its paths, and below them their difference.

    `paths` holds the simulated paths, the emulated ones and their deviations.
    """
    simulated, emulated, deviations = paths
    names = names[: MOST_OUTPUTS // 2]
    figure = _panels([row for name in names for row in (name, "difference")], titles)
    for point, output in np.ndindex(len(titles), len(names)):
        centre, reach = emulated[point, output], BAND * deviations[point, output]
        for row, base in enumerate((0, centre), 2 * output + 1):
            middle = centre - base
            traces = [
                style.band(steps, middle - reach, middle + reach, "95% band", style.EMULATED),
                style.line(steps, simulated[point, output] - base, "Simulated", style.SIMULATED),
                style.line(steps, middle, "Emulated", style.EMULATED, "dash"),
            ]
            figure.add_traces(traces, rows=row, cols=point + 1)
    return style.one_legend(figure)


def discrepancy_figure(
    steps: Floats, observed: Floats, paths: Floats, discrepancies: Floats, names: Sequence[str]
) -> go.Figure:
    """Draw posterior draws of the simulator's path, of the discrepancy, and of their sum."""
    titles = ["The simulator alone", "The discrepancy", "The two together"]
    figure = _panels(names, titles if discrepancies.any() else titles[:1])
    panels = [("Emulated simulator", style.EMULATED, paths, observed)]
    if discrepancies.any():
        panels += [
            ("Discrepancy", style.OUTLINE, discrepancies, observed - paths.mean(axis=0)),
            ("Their sum", style.POSTERIOR, paths + discrepancies, observed),
        ]
    for output in range(min(len(names), MOST_OUTPUTS)):
        for col, (name, colour, draws, seen) in enumerate(panels, 1):
            low, middle, high = np.quantile(draws[:, output], [0.025, 0.5, 0.975], axis=0)
            traces = [
                observations(steps, seen[output]).update(opacity=0.55, marker_size=3.5),
                style.band(steps, low, high, name, colour).update(showlegend=False),
                style.line(steps, middle, name, colour, "dashdot" if col == 3 else "dash"),
            ]
            figure.add_traces(traces, rows=output + 1, cols=col)
    return style.one_legend(figure)


def tolerance_bound_figure(steps: Floats, bounds: Floats, names: Sequence[str]) -> go.Figure:
    """Draw each output's tolerance bound, step by step."""
    figure, places = output_panels(names[:MOST_OUTPUTS], 220)
    for bound, place in zip(bounds, places, strict=False):
        figure.add_trace(style.line(steps, bound, "95% bound", style.POSTERIOR, "dash"), **place)
    figure.update_yaxes(rangemode="tozero")
    return style.one_legend(figure.update_xaxes(title_text="Step"))


def _panels(names: Sequence[str], titles: Sequence[str]) -> go.Figure:
    rows = min(len(names), MOST_OUTPUTS)
    figure = style.new_figure(
        100 + math.ceil(190 * rows**0.7),
        rows,
        len(titles),
        subplot_titles=titles,
        shared_xaxes="all",
        horizontal_spacing=0.045,
        vertical_spacing=0.04,
    )
    for row, name in enumerate(names[:rows], 1):
        figure.update_yaxes(title_text=style.text(name), row=row, col=1)
    return figure.update_xaxes(title_text="Step", row=rows)
