"""A run at one step, and its result."""

import numpy as np
import pandas as pd
import streamlit as st

from calibration import Run
from calibration.plots.search import search_curves, search_maps
from calibration.plots.series import gaps_figure
from calibration.runs.snapshot import Snapshot
from calibration.timing import seconds_per_point
from pages.components import surface_job
from pages.components.chart import chart
from pages.components.fit import moment_table
from pages.components.text import caption, held_in_words, message, noise_in_words

MAP_POINTS = 41
_CURVE_POINTS = 321  # shared among the curves
_AFFORDABLE_SECONDS = 0.35  # for the true slices of one redraw


def draw_maps(
    snapshot: Snapshot, names: tuple[str, ...], true_surface: surface_job.SurfaceJob | None
) -> None:
    """Show the search over two parameters."""
    problem = snapshot.run.problem
    columns = [problem.free.index(name) for name in names]
    cheap = MAP_POINTS**2 * seconds_per_point(problem) < _AFFORDABLE_SECONDS
    (view,) = snapshot.slices([columns], MAP_POINTS, simulate=cheap and true_surface is None)
    simulated = surface_job.ready(true_surface) if true_surface else []
    figure = search_maps(snapshot, view, next(iter(simulated), None))
    chart(figure, "search", view=(names, problem.bounds.tolist(), len(figure.layout.annotations)))
    words = snapshot.run.method.summary
    if view.belief is not None:
        words = (
            "The GP sees only the marked points. Pale is a good fit in the first two maps, dark "
            "is doubt in the third, and the next point goes where the last is brightest."
        )
    if problem.dimension > 2:
        words += " The slice passes through the best point; other points are projected onto it."
    caption(words)


def draw_curves(snapshot: Snapshot, names: tuple[str, ...]) -> None:
    """Show the search along each of some parameters."""
    problem = snapshot.run.problem
    points = max(61, _CURVE_POINTS // len(names))
    cheap = points * len(names) * seconds_per_point(problem) < _AFFORDABLE_SECONDS
    views = snapshot.slices([[problem.free.index(n)] for n in names], points, simulate=cheap)
    chart(search_curves(snapshot, views), "search", view=(names, problem.bounds.tolist()))
    words = snapshot.run.method.summary
    if views[0].belief is not None:
        words = "The dashed line and its band are the GP's guess; pink is where it hopes to gain."
    if problem.dimension > 1:
        words += " Each slice holds the other parameters at the best point so far."
    caption(words)


def draw_result(run: Run) -> None:
    """Show the estimate, and its moments against the target's."""
    problem, point = run.problem, run.best_point
    st.subheader("Estimate", anchor=False)
    numbers, picture = st.columns(2, gap="medium")
    with numbers:
        with st.container(horizontal=True):
            st.metric("Fitness", f"{run.best_value:.4g}", help=problem.objective.summary)
            if run.loss is not None:
                st.metric(
                    "Loss",
                    f"{run.loss:.3f}",
                    help="The distance to the truth, with every parameter scaled from 0 to 1.",
                )
                st.metric("Middle guess", f"{problem.middle_loss:.3f}", help="Its loss.")
            st.metric("Failed", f"{run.failed} of {len(run.steps)}")
        _estimate_table(run)
        unit = problem.to_unit(point)
        at_bound = np.flatnonzero(np.minimum(unit, 1 - unit) < 1e-3)
        if len(at_bound):
            names = ", ".join(problem.parameters[i].symbol or problem.free[i] for i in at_bound)
            message(f"On a bound: {names}. A better fit may lie beyond it.", "warning")
        caption(f"{held_in_words(problem, problem.free)} {noise_in_words(problem)}")
    moments = problem.moments(point)
    with picture:
        chart(gaps_figure(moments), "result_gaps", view=run.id)
        caption("A dot inside the band is a moment matched as well as the target's noise allows.")
    moment_table(moments)


def _estimate_table(run: Run) -> None:
    problem = run.problem
    columns = {"Estimate": run.best_point, "Truth": problem.truth}
    columns |= {"From": problem.bounds[:, 0], "To": problem.bounds[:, 1]}
    table = pd.DataFrame(
        {name: values for name, values in columns.items() if values is not None},
        pd.Index([parameter.label for parameter in problem.parameters], name="Parameter"),
    )
    formats = {name: st.column_config.NumberColumn(format="%.4g") for name in table}
    st.dataframe(table, column_config=formats, row_height=30)
