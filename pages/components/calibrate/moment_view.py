"""The moments as a method emulates them."""

import numpy as np
import streamlit as st

from calibration.emulators.belief import Belief
from calibration.problem.timing import seconds_per_point
from calibration.search.plots.emulated_moments import emulated_moments_figure
from calibration.search.snapshot import Snapshot
from calibration.surfaces import grid_points
from pages.components.elements import widgets
from pages.components.elements.chart import chart
from pages.components.elements.text import caption

_POINTS = 81
_AFFORDABLE_SECONDS = 0.2


def draw_emulated_moments(snapshot: Snapshot) -> None:
    """Show each moment's gap along one parameter, if the method emulates them."""
    problem, believe = snapshot.run.problem, snapshot.explanation.believe_residuals
    if believe is None or problem.objective.fits_path:
        return
    options = {each.name: each.label for each in problem.parameters}
    with st.container(horizontal=True, vertical_alignment="center"):
        st.markdown("**The emulated moments**, along")
        name = widgets.choice(
            "Along", "along", options, known=problem.fixed, **widgets.unlabelled(220)
        )
    column = problem.free.index(name)
    axis = problem.space.axis(column, _POINTS)
    rows = grid_points([axis], [column], snapshot.through)
    cheap = len(axis) * seconds_per_point(problem) < _AFFORDABLE_SECONDS
    residuals = problem.evaluate(rows).residuals if cheap else None
    # The emulator's guess where nothing can be simulated would mislead.
    feasible, belief = problem.feasible(rows)[:, None], believe(problem.to_unit(rows))
    belief = Belief(*(np.where(feasible, each, np.nan) for each in vars(belief).values()))
    figure = emulated_moments_figure(
        problem.parameters[column],
        axis,
        problem.prepare().labels,
        belief,
        None if residuals is None else residuals.mean(axis=1),
        snapshot.through[column],
    )
    chart(figure, "emulated_moments", view=(name, problem))
    caption(
        "Each panel is one moment's weighted gap from the target, through the best point. "
        "Gaps are smoother than the sum of their squares, and their sign says which way to go: "
        "the search heads for where all are near 0."
    )
