"""A surrogate's predictions of the next value, against what was simulated."""

from collections.abc import Sequence

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.emulators.belief import BAND
from calibration.plots import style


def one_step_figure(
    names: Sequence[str], means: Floats, deviations: Floats, simulated: Floats, height: int = 290
) -> go.Figure:
    """Draw a panel for each named column of (steps, outputs), in the order of the predictions."""
    titles = [style.text(name) for name in names]
    figure = style.new_figure(height, 1, len(names), subplot_titles=titles, horizontal_spacing=0.05)
    for column in range(len(names)):
        order = np.argsort(means[:, column])
        rank, mean = np.arange(1, len(order) + 1), means[order, column]
        reach = BAND * deviations[order, column]
        dots = go.Scatter(
            x=rank,
            y=simulated[order, column],
            mode="markers",
            name="Simulated",
            marker={"color": style.SIMULATED, "size": 4, "opacity": 0.55},
            hovertemplate="%{y:.4g}<extra></extra>",
        )
        band = style.band(rank, mean - reach, mean + reach, "95% band", style.EMULATED)
        line = style.line(rank, mean, "Predicted", style.EMULATED, "dash")
        figure.add_traces([band, dots, line], rows=1, cols=column + 1)
    figure.update_xaxes(title_text="Steps, by prediction", nticks=4, tickangle=0)
    return style.one_legend(figure.update_yaxes(title_text="Next value", col=1))
