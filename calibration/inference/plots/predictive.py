"""Data simulated from a posterior, against the target."""

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.inference.observed import ObservedTarget
from calibration.plots import style
from calibration.plots.outputs import output_panels
from calibration.plots.paths import observations

MOST_OUTPUTS = 4
_MOST_POINTS = 400


def predictive_figure(target: ObservedTarget, measured: Floats, height: int = 290) -> go.Figure:
    """Draw the range of each moment over data sets, whose moments are (draws, m)."""
    with np.errstate(all="ignore"):
        gaps = (measured - target.moments) / np.sqrt(np.diag(target.covariance))
    low, middle, high = np.quantile(np.nan_to_num(gaps), [0.05, 0.5, 0.95], axis=0)
    rows, ends = np.arange(len(low)), [len(low) - 0.5, -0.5]
    figure = style.new_figure(max(height, 80 + 20 * len(rows)))
    figure.add_trace(style.line([0, 0], ends, "Target", style.TARGET, hoverinfo="skip"))
    figure.add_trace(
        style.ranged(middle, low, high, rows, "Simulated: median and 90%", style.SIMULATED)
    )
    figure.update_xaxes(title_text="Gap, in standard errors")
    labels = [style.text(name) + " " for name in target.scorer.labels]
    return figure.update_yaxes(tickvals=rows, ticktext=labels, range=ends)


def predicted_paths_figure(
    steps: Floats, observed: Floats, simulated: Floats, names: list[str], height: int = 290
) -> go.Figure:
    """Draw observations (rows, outputs) in the band of simulated ones (draws, rows, outputs)."""
    figure, places = output_panels(names[:MOST_OUTPUTS], height)
    times = np.unique(steps)
    times = times[:: 1 + len(times) // _MOST_POINTS]
    # The units of a panel are pooled at each step.
    ends = [np.quantile(simulated[:, steps == time], [0.05, 0.5, 0.95], (0, 1)) for time in times]
    for output, place in enumerate(places):
        traces = [
            *_band(times, np.array(ends)[..., output].T),
            observations(steps, observed[:, output]),
        ]
        figure.add_traces(traces, rows=place["row"], cols=place["col"])
    return style.one_legend(figure.update_xaxes(title_text="Step"))


def predicted_quantiles_figure(
    observed: Floats, simulated: Floats, names: list[str], height: int = 290
) -> go.Figure:
    """Draw a sample's quantiles in the band of those of simulated ones, shaped as for paths."""
    figure, places = output_panels(names[:MOST_OUTPUTS], height)
    shares = np.linspace(0.01, 0.99, 99)
    ends = np.quantile(np.quantile(simulated, shares, axis=1), [0.05, 0.5, 0.95], axis=1)
    for output, place in enumerate(places):
        own = style.line(shares, np.quantile(observed[:, output], shares), "Target", style.TARGET)
        traces = [*_band(shares, ends[..., output]), own]
        figure.add_traces(traces, rows=place["row"], cols=place["col"])
    return style.one_legend(figure.update_xaxes(title_text="Quantile", tickformat=".0%"))


def _band(x: Floats, ends: Floats) -> list[go.Scatter]:
    low, middle, high = ends
    return [
        style.band(x, low, high, "90% band", style.SIMULATED),
        style.line(x, middle, "Simulated", style.SIMULATED),
    ]
