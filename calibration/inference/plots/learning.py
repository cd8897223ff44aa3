"""What a network has learned, round by round."""

import numpy as np
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.plots import style


def learning_figure(bits: Floats, rounds: int, height: int = 200) -> go.Figure:
    """Draw the information gained after each of the first of so many rounds."""
    figure, done = style.new_figure(height), np.arange(1, len(bits) + 1)
    figure.add_trace(style.line(done, bits, "Learned", style.POSTERIOR, mode="lines+markers"))
    figure.update_xaxes(title_text="Round of training", range=[0.5, rounds + 0.5])
    return figure.update_yaxes(title_text="Bits learned").update_layout(showlegend=False)
