"""A map of a model's agents at one moment."""

import numpy as np
import plotly.graph_objects as go

from abm_core.capabilities import Trajectories
from calibration.plots import style

_TRAIL = 12  # periods
_MARGIN = 6  # nodes around the agents
_ROLES = (style.RIVALS[0], style.RIVALS[3], style.RIVALS[5], *style.RIVALS[6:])


def agent_map_figure(trajectories: Trajectories, period: int, height: int = 420) -> go.Figure:
    """Draw the agents, their last few steps and the sites found so far. The view follows them."""
    figure, known = style.new_figure(height), trajectories.found <= period
    worth, places = trajectories.worth[known], trajectories.places[period]
    low, high = float(np.floor(worth.min())), float(np.floor(worth.max())) + 1
    powers = np.unique(np.linspace(low, high, 5).round()).astype(int)
    bar = {"thickness": 12, "outlinewidth": 0, "tickvals": powers, "ypad": 0}
    bar |= {"ticktext": [f"10<sup>{power}</sup>" for power in powers]}
    bar |= {"title": {"text": style.text(trajectories.worth_name), "side": "right"}}
    figure.add_scatter(
        x=trajectories.sites[known, 0],
        y=trajectories.sites[known, 1],
        mode="markers",
        name=style.text(trajectories.site_name),
        marker={"symbol": "square", "size": 10, "color": worth, "cmin": low, "cmax": high},
        marker_colorscale=style.FITNESS_COLOURS[1:5],
        marker_colorbar=bar,
        hovertemplate="%{x}, %{y}<br>10<sup>%{marker.color:.1f}</sup><extra></extra>",
    )
    steps = trajectories.places[max(period - _TRAIL, 0) : period + 1].swapaxes(0, 1)
    # A NaN after each agent's steps breaks the line, so one trace draws them all.
    trails = np.concatenate([steps, np.full((len(steps), 1, 2), np.nan)], axis=1).reshape(-1, 2)
    colour = style.faint(style.NEUTRAL, 0.45)
    x, y = trails.T
    figure.add_trace(style.line(x, y, "Last steps", colour, line_width=1, hoverinfo="skip"))
    for role, name in enumerate(trajectories.role_names):
        nodes, counts = np.unique(
            places[trajectories.roles[period] == role], axis=0, return_counts=True
        )
        colour, shape = _ROLES[role % len(_ROLES)]
        figure.add_scatter(
            x=nodes[:, 0] if len(nodes) else [None],
            y=nodes[:, 1] if len(nodes) else [None],
            mode="markers",
            name=f"{style.text(name)} ({counts.sum()})",
            customdata=counts,
            marker={"symbol": shape, "size": 6 + 3.5 * np.sqrt(counts), "color": colour},
            marker_opacity=1,
            marker_line={"color": style.INK, "width": 1},
            hovertemplate="%{customdata} at %{x}, %{y}<extra></extra>",
        )
    least, most = places.min(axis=0) - _MARGIN, places.max(axis=0) + _MARGIN
    figure.update_xaxes(title_text="x", range=[least[0], most[0]], showgrid=False)
    figure.update_yaxes(title_text="y", range=[least[1], most[1]], showgrid=False, scaleanchor="x")
    return figure.update_layout(showlegend=True, legend_itemsizing="constant", margin_t=34)
