"""Data simulated from a posterior, against the target."""

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.objectives.moment_scorer import MomentScorer
from calibration.plots import style


def predictive_figure(scorer: MomentScorer, series: Floats, height: int = 290) -> go.Figure:
    """Draw the range of each moment over series of shape (draws, length, fitted outputs)."""
    measured = scorer.measure_stored(series)
    with np.errstate(all="ignore"):
        gaps = (measured - scorer.target[0]) / np.sqrt(np.diag(scorer.covariance))
    low, middle, high = np.quantile(np.nan_to_num(gaps), [0.05, 0.5, 0.95], axis=0)
    rows, ends = np.arange(len(low)), [len(low) - 0.5, -0.5]
    figure = style.new_figure(max(height, 80 + 20 * len(rows)))
    figure.add_trace(style.line([0, 0], ends, "Target", style.TARGET, hoverinfo="skip"))
    figure.add_trace(
        style.ranged(middle, low, high, rows, "Simulated: median and 90%", style.SIMULATED)
    )
    figure.update_xaxes(title_text="Gap, in the target's standard errors")
    labels = [style.text(name) + " " for name in scorer.labels]
    return figure.update_yaxes(tickvals=rows, ticktext=labels, range=ends)
