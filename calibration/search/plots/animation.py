"""Figures as one HTML file that plays them in turn, offline."""

import html
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from string import Template

import numpy as np
import plotly.graph_objects as go
from plotly.offline import get_plotlyjs

from calibration.problem.timing import can_show_truth
from calibration.search.plots.convergence import convergence_figure
from calibration.search.plots.slices import MOST_CURVES, search_curves, search_maps
from calibration.search.run import Run
from calibration.search.snapshot import Snapshot
from calibration.surfaces import refine

MOST_FRAMES = 60
Frame = tuple[str, Sequence[go.Figure]]  # a caption, and figures from the top down


def animation_html(title: str, frames: Iterable[Frame]) -> str:
    """Return a whole page, with Plotly inside it."""
    plain = [
        {"caption": caption, "figures": [json.loads(figure.to_json()) for figure in figures]}
        for caption, figures in frames
    ]
    page = Template((Path(__file__).parent / "animation.html").read_text(encoding="utf-8"))
    # An unescaped "<" in a name could close the script.
    data = json.dumps(plain).replace("<", "\\u003c")
    return page.substitute(title=html.escape(title), plotly=get_plotlyjs(), frames=data)


def run_animation(run: Run) -> str:
    """Animate a run, in at most `MOST_FRAMES` evenly spaced steps."""
    problem, count = run.problem, len(run.steps)
    evenly = np.linspace(1, count, min(count, MOST_FRAMES))
    numbers = np.unique(evenly.round().astype(int)).tolist()
    truth = None
    if problem.dimension == 2 and can_show_truth(problem, 49**2):
        *_, truth = refine(problem, problem.free, 49)  # the finest grid comes last

    def frame(number: int) -> Frame:
        snapshot = Snapshot(run, number)
        if problem.dimension == 2:
            search = search_maps(snapshot, snapshot.slices([[0, 1]], 35, simulate=False)[0], truth)
        else:
            groups = [[column] for column in range(min(problem.dimension, MOST_CURVES))]
            points = max(41, 161 // len(groups))
            cheap = can_show_truth(problem, points * len(groups) * len(numbers))
            search = search_curves(snapshot, snapshot.slices(groups, points, simulate=cheap))
        return f"Evaluation {number} of {count}", [search, convergence_figure(run, count=number)]

    return animation_html(f"{run.method.title} on {problem.model.title}", map(frame, numbers))
