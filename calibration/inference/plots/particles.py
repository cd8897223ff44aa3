"""A posterior method at work: its chains or particles over the surface, and what ABC accepts."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from abm_core.arrays import Floats
from calibration.inference.approximate import ABCSample
from calibration.inference.base import EmulatedSurface, Particles
from calibration.inference.laws import cell_ends
from calibration.inference.plots.densities import jittered
from calibration.inference.priors import Prior
from calibration.plots import maps, style
from calibration.plots.axes import along, name_in_hover, parameter_axis
from calibration.plots.scales import FitnessScale
from calibration.problem import Problem
from calibration.problem.sampling import allowed
from calibration.surfaces import Surface, grid_points

_MOST_DOTS = 700
_CHAIN_COLOURS = (style.NEXT, style.BEST, style.OUTLINE, "#56b4e9")
_EMULATED_POINTS = {1: 201, 2: 41}


def particles_figure(
    problem: Problem,
    columns: Sequence[int],
    particles: Particles | None,
    surface: Surface | EmulatedSurface | None,
    through: Floats,
    height: int = 380,
) -> go.Figure:
    """Draw particles over one or two parameters. An emulator holds the others at `through`."""
    figure, columns = style.new_figure(height), list(columns)
    side = _EMULATED_POINTS[len(columns)]
    axes: Sequence[Floats] = [problem.space.axis(column, side) for column in columns]
    shown = [problem.parameters[column] for column in columns]
    values = np.full([len(axis) for axis in axes], np.nan)
    if isinstance(surface, EmulatedSurface):
        values = surface.at(grid_points(axes, columns, through)).reshape(values.shape)
    elif surface is not None:
        axes, values, through = surface.axes, surface.values, problem.held
    ruled_out = ~allowed(problem, grid_points(axes, columns, through)).reshape(values.shape)
    values = np.where(ruled_out, np.nan, values)
    positive = isinstance(surface, Surface) and surface.problem.objective.positive
    emulated = isinstance(surface, EmulatedSurface)
    label = surface.label if isinstance(surface, EmulatedSurface) else "Fitness"
    if len(columns) == 1:
        scale = FitnessScale.of(values, log=positive)
        look = (style.EMULATED, "dash") if emulated else (style.SIMULATED,)
        curve = style.line(axes[0], scale.inside(values), label, *look)
        figure.add_traces(along(shown[0], [curve]))
        figure.add_traces(
            maps.missing_marks(axes[0], np.zeros_like(ruled_out), ruled_out, scale.edges[1])
        )
        figure.update_yaxes(title_text=label, **scale.axis())
        if problem.truth is not None:
            figure.add_trace(style.rule(problem.truth[columns[0]], scale.edges[::-1], "truth"))

        def placed(points: Floats) -> Floats:
            x = points[..., columns[0]]
            heights = np.interp(x, axes[0], np.nan_to_num(values, nan=scale.high))
            return np.stack([jittered(shown, x), scale.inside(heights)], axis=-1)
    else:
        if surface is not None:
            scale = FitnessScale.for_colours(values, signed=not positive)
            kind = "emulated" if emulated else "contour"
            bar = maps.colour_bar(scale, label)
            # Contours would run between whole numbers, and leave the end cells half drawn.
            kind = "heatmap" if any(each.integer for each in shown) and not emulated else kind
            figure.add_trace(maps.coloured(axes, values, scale, bar, look=kind, parameters=shown))
            figure.add_traces(maps.failed_cells(axes, values, ruled_out))
        figure.update_yaxes(parameter_axis(shown[1]), showgrid=surface is None)

        def placed(points: Floats) -> Floats:
            return jittered(shown, points[..., columns])

    if particles is not None:
        x, y = placed(_some(particles.points)).T
        figure.add_trace(_dots(x, y, particles.label, style.POSTERIOR))
        for chain, trail in enumerate(() if particles.trails is None else placed(particles.trails)):
            colour = _CHAIN_COLOURS[chain % len(_CHAIN_COLOURS)]
            head = {"size": [0] * (len(trail) - 1) + [11], "line": {"color": style.INK, "width": 1}}
            looks = {"mode": "lines+markers", "marker": head | {"opacity": 1}, "line_width": 1.5}
            figure.add_trace(style.line(trail[:, 0], trail[:, 1], "Chains", colour, **looks))
    if problem.truth is not None and len(columns) == 2:
        figure.add_trace(style.markers("truth", *problem.truth[columns]))
    name_in_hover(figure.data, shown)
    figure.update_xaxes(parameter_axis(shown[0]), showgrid=surface is None)
    return style.one_legend(figure).update_layout(margin_t=34)


def tolerance_figure(
    prior: Prior, sample: ABCSample, tolerance: float, columns: Sequence[int], height: int = 300
) -> go.Figure:
    """Draw each simulation's distance from the target against some of its parameters."""
    figure = style.new_figure(height, 1, len(columns), shared_yaxes=True, horizontal_spacing=0.03)
    apart = sample.distances
    scale = FitnessScale.of(apart[apart <= 30 * tolerance], [1.5 * tolerance], whole=True)
    groups = (
        ("Rejected", style.FAILED, (apart > tolerance) & (apart <= scale.high)),
        ("Accepted", style.POSTERIOR, apart <= tolerance),
    )
    for name, colour, chosen in groups:
        rows = _some(np.flatnonzero(chosen))
        points = jittered(prior.problem.parameters, prior.from_scores(sample.scores[rows]))
        for col, column in enumerate(columns, 1):
            figure.add_trace(_dots(points[:, column], apart[rows], name, colour), 1, col)
    for col, column in enumerate(columns, 1):
        parameter = prior.problem.parameters[column]
        ends = cell_ends(parameter)
        figure.add_trace(style.line(ends, [tolerance] * 2, "Tolerance", style.OUTLINE), 1, col)
        figure.update_xaxes(parameter_axis(parameter), col=col)
    figure.update_yaxes(**scale.axis()).update_yaxes(title_text="Distance from the target", col=1)
    return style.one_legend(figure)


def traces_figure(problem: Problem, chains: Floats, columns: Sequence[int]) -> go.Figure:
    """Draw chains of shape (chains, steps, d) step by step."""
    figure = style.new_figure(
        80 + 110 * max(2, len(columns)), len(columns), shared_xaxes=True, vertical_spacing=0.04
    )
    steps = _some(np.arange(chains.shape[1]))
    for row, column in enumerate(columns, 1):
        for number, chain in enumerate(chains):
            colour = _CHAIN_COLOURS[number % len(_CHAIN_COLOURS)]
            name = f"Chain {number + 1}"
            figure.add_trace(
                style.line(steps, chain[steps, column], name, colour, line_width=1), row, 1
            )
        parameter, visited = problem.parameters[column], chains[..., column]
        axis = parameter_axis(parameter, (visited.min(), visited.max()))
        axis |= {"title_text": style.symbol(parameter), "nticks": 4}
        figure.update_yaxes(axis if parameter.discrete else axis | {"range": None}, row=row)
    figure.update_xaxes(title_text="Draw, after burn-in", row=len(columns))
    return style.one_legend(figure).update_layout(legend_itemsizing="constant")


def choice_figure(probabilities: pd.DataFrame, height: int = 280) -> go.Figure:
    """Draw `Posterior.model_probabilities`."""
    figure = style.new_figure(height)
    reaches = [float(f"{reach:.3g}") for reach in probabilities.index]
    labels = [
        f"{number}<br>" + ("prior" if math.isinf(reach) else f"≤ {reach:,g}")
        for number, reach in enumerate(reaches, 1)
    ]
    hatch = {"fillmode": "overlay", "fgcolor": "white", "fgopacity": 0.4, "solidity": 0.15}
    for rank, (name, chances) in enumerate(probabilities.items()):
        colour = style.posterior_colour(rank)
        figure.add_bar(
            x=labels,
            y=chances,
            name=style.text(name),
            marker={"color": colour, "pattern": hatch | {"shape": ("", "/", ".", "x")[rank % 4]}},
            hovertemplate="%{y:.1%}",
        )
    figure.update_xaxes(title_text="Generation, and its tolerance", type="category", tickangle=0)
    figure.update_yaxes(title_text="Probability", tickformat=".0%", range=[0, 1])
    return figure.update_layout(barmode="stack", showlegend=True, legend_traceorder="normal")


def _some(rows: np.ndarray) -> np.ndarray:
    """At random, as a stride would keep only part of the box from a Sobol design."""
    return rows[np.sort(np.random.default_rng(0).permutation(len(rows))[:_MOST_DOTS])]


def _dots(x: Floats, y: Floats, name: str, colour: str) -> go.Scatter:
    marker = {"color": colour, "size": 6, "opacity": 0.8, "line": {"color": "white", "width": 0.6}}
    hover = "%{x:.4g}, %{y:.4g}<extra></extra>"
    return go.Scatter(x=x, y=y, mode="markers", marker=marker, name=name, hovertemplate=hover)
