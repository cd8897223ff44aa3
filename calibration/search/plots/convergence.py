"""Best fitness and loss by evaluation."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import plotly.graph_objects as go

from calibration.plots import style
from calibration.plots.scales import FitnessScale
from calibration.problem import Problem

if TYPE_CHECKING:
    from calibration.search.run import Run


def convergence_figure(
    run: Run, baseline: Run | None = None, count: int | None = None, height: int = 240
) -> go.Figure:
    """Draw the first `count` steps of a run, or all, with a baseline run's beside them."""
    count = len(run.steps) if count is None else count
    values = run.search.evidence(count).values
    steps = np.arange(1, count + 1)
    runs = [(run, style.BEST)]
    if baseline is not None:
        runs.insert(0, (baseline, style.NEUTRAL))
    curves = [each.convergence(min(count, len(each.steps))) for each, _ in runs]
    log = run.problem.objective.positive
    bests = [best for best, _ in curves]
    # A few very bad evaluations would flatten the rest, so the axis is capped but not floored.
    ceiling = FitnessScale.of(values, *bests, log=log).high
    shown = (np.minimum(each, ceiling) for each in (values, *bests))
    scale = FitnessScale.of(*shown, log=log, whole=True)
    figure = convergence_panels(run.problem, run.budget, scale, height)
    worked = ~np.isnan(values)
    dots = {"color": style.faint(style.SIMULATED, 0.55), "size": 5}
    figure.add_scatter(
        x=steps[worked],
        y=scale.inside(values[worked]),
        customdata=values[worked],
        name="Each evaluation",
        mode="markers",
        marker=dots,
        hovertemplate="evaluation %{x}<br>%{customdata:.4g}<extra></extra>",
    )
    if not worked.all():
        top = np.full(np.count_nonzero(~worked), scale.edges[1])
        figure.add_trace(style.markers("failed", steps[~worked], top))
    for (each, colour), (best, losses) in zip(runs, curves, strict=True):
        stairs = {"name": each.method.title, "colour": colour, "line_shape": "hv"}
        figure.add_trace(style.line(steps[: len(best)], scale.inside(best), **stairs), 1, 1)
        if run.problem.truth is not None:
            figure.add_trace(style.line(steps[: len(best)], losses, **stairs), 1, 2)
    return style.one_legend(figure)


def convergence_panels(
    problem: Problem, budget: int, scale: FitnessScale, height: int
) -> go.Figure:
    """A panel for fitness and, if the truth is known, one for loss with the middle guess drawn."""
    synthetic = problem.truth is not None
    figure = style.new_figure(height, 1, 1 + synthetic, horizontal_spacing=0.09)
    figure.update_xaxes(title_text="Evaluations", range=[0, budget + 0.5])
    figure.update_yaxes(title_text=style.BEST_FITNESS, **scale.axis(), col=1)
    if synthetic:
        guess = [problem.middle_loss or 0.0] * 2
        name = "Guessing the middle"
        figure.add_trace(
            style.line([0, budget], guess, name, style.TRUTH, "dot", line_width=1.5), 1, 2
        )
        figure.update_yaxes(title_text=style.DISTANCE, rangemode="tozero", col=2)
    return figure


def overlay_figure(runs: Sequence[Run], height: int = 400) -> go.Figure:
    """Draw several runs' best fitness, and their loss if all know the truth."""
    curves = [run.convergence() for run in runs]
    log = all(run.problem.objective.positive for run in runs)
    # The first tenth of a run is far worse than the rest, and would take up the axis.
    scale = FitnessScale.of(*(best[len(best) // 10 :] for best, _ in curves), log=log, whole=True)
    # One run on real data is enough to leave out the panel of losses.
    reference = next((run.problem for run in runs if run.problem.truth is None), runs[0].problem)
    figure = convergence_panels(reference, max(run.budget for run in runs), scale, height)
    if len({run.problem.middle_loss for run in runs}) > 1:
        figure.data = ()  # no one line for guessing the middle would be true of them all
    for run, (best, losses), (colour, shape) in zip(runs, curves, cycle(style.RIVALS)):
        name = style.text(f"{run.name or run.method.name} ({run.id})")
        steps = np.arange(len(best)) + 1
        look = {
            "line_shape": "hv",
            "mode": "lines+markers",
            "marker": {"symbol": shape, "maxdisplayed": 8},
        }
        figure.add_trace(style.line(steps, scale.inside(best), name, colour, **look), 1, 1)
        if reference.truth is not None:
            figure.add_trace(style.line(steps, losses, name, colour, **look), 1, 2)
    return style.one_legend(figure)
