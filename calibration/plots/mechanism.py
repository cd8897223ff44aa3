"""What the agents do, in panels on one axis of time."""

from itertools import cycle

import numpy as np
import plotly.graph_objects as go

from abm_core.mechanism import AgentPanel, Mechanism
from calibration.plots import style

_ROW = 125
_LARGEST = 1e70  # beyond which a run has exploded, and would flatten all that came before
_COLOURS = [style.RIVALS[place][0] for place in (0, 1, 4, 3, 5, 6)]  # green is the output's
_HATCHES = ("", "/", "", ".", "\\", "x")  # so that neighbours differ by more than colour
_DASHES = ("solid", "dash", "dot", "dashdot")


def mechanism_figure(mechanism: Mechanism) -> go.Figure:
    """Draw its first `steps`. A label that is in several panels has one look."""
    panels = mechanism.panels
    figure = style.new_figure(
        90 + _ROW * len(panels), len(panels), shared_xaxes=True, vertical_spacing=0.04
    )
    looks = cycle(zip(_COLOURS, _HATCHES, strict=True))
    chosen: dict[str, tuple[str, str]] = {}
    for row, panel in enumerate(panels, start=1):
        for place, label in enumerate(panel.series):
            if label not in chosen and (panel.shares or place):
                chosen[label] = next(looks)
            look = chosen.get(label, (style.SIMULATED, ""))
            figure.add_trace(_trace(panel, label, place, look, mechanism.steps), row, 1)
        whole = {"range": [0, 1], "tickformat": ".0%", "dtick": 0.5} if panel.shares else {}
        figure.update_yaxes(title_text=style.text(panel.title), **whole, row=row)
    figure.update_xaxes(title_text="step", row=len(panels))
    return style.one_legend(figure).update_layout(
        hovermode="x", hoversubplots="axis", legend_traceorder="normal", margin_t=46
    )


def _trace(
    panel: AgentPanel, label: str, place: int, look: tuple[str, str], steps: int
) -> go.Scatter:
    values, (colour, hatch) = panel.series[label][:steps], look
    values = np.where(np.abs(values) < _LARGEST, values, np.nan)
    digits = ".0%" if panel.shares else ".4g"
    trace = style.line(np.arange(len(values)), values, style.text(label), colour)
    trace.hovertemplate = f"{style.text(label)} %{{y:{digits}}}<extra></extra>"
    if panel.shares:
        pattern = {"shape": hatch, "bgcolor": colour, "fgcolor": "white", "solidity": 0.12}
        return trace.update(
            stackgroup=panel.title, line_width=0, fillcolor=colour, fillpattern=pattern
        )
    return trace.update(
        line_width=1.8 if place else 0.9 if len(values) > 300 else 1.5,
        line_dash=_DASHES[max(place - 1, 0) % len(_DASHES)],
        showlegend=len(panel.series) > 1,
    )
