"""What a finished run found."""

from functools import lru_cache, partial

import numpy as np
import pandas as pd
import streamlit as st

from abm_core import Parameter
from calibration import Run
from calibration.comparison.standings import fitness_misleads
from calibration.diagnostics.fit import moments_with_errors
from calibration.plots.series import gaps_figure
from calibration.problem.edges import on_bound
from calibration.problem.misfit import misfit_in_words
from calibration.problem.published import published_estimate
from calibration.search.belief import BelievedBest, believed_best
from calibration.search.plots.animation import run_animation
from pages.components.elements.chart import chart
from pages.components.elements.text import (
    caption,
    held_in_words,
    message,
    noise_in_words,
    point_in_words,
)
from pages.components.model.fit import moment_table, ready_at
from pages.components.model.path_fit import draw_path
from pages.components.work.slow import awaited

_BOUNDS = ["Lower bound", "Upper bound"]  # of the search, and no confidence interval


def draw_result(run: Run) -> None:
    """Show the estimate, and its moments against the target's."""
    problem, point = run.problem, run.best_point
    st.subheader("Estimate", anchor=False)
    warnings = st.container()
    numbers, picture = st.container(key="estimate_columns").columns([6, 5], gap="medium")
    with numbers:
        with st.container(horizontal=True):
            value = f"{run.best_value:.4g}"
            st.metric("Fitness (lower is better)", value, help=problem.objective.summary)
            if run.loss is not None:
                st.metric(
                    "Distance to truth",
                    f"{run.loss:.3f}",
                    help="From the estimate, with every parameter scaled from 0 to 1 on its own "
                    "scale. A wrong choice counts as 1. Exports call it loss.",
                )
                hint = "The distance to the truth from the middle of the bounds."
                st.metric("Middle guess", f"{problem.middle_loss:.3f}", help=hint)
            if run.failed:
                st.metric("Failed", f"{run.failed} of {len(run.steps)}")
        _draw_fresh_fitness(run)
        believed = _believed_best(run, len(run.steps))
        _estimate_table(run, believed)
        if (published := published_estimate(problem)) is not None and ready_at(problem, published):
            theirs = problem.evaluate(published[None]).values[0]
            caption(f"On the same seeds the published estimate has a fitness of {theirs:.4g}.")
        if believed:
            caption(believed.why)
        if len(at_bound := np.flatnonzero(on_bound(problem, problem.to_unit(point)))):
            names = ", ".join(problem.parameters[i].symbol or problem.free[i] for i in at_bound)
            message(f"On a bound: {names}. A better fit may lie beyond it.", "warning")
        caption(f"{held_in_words(problem, problem.free)} {noise_in_words(problem)}")
    with picture:
        if not ready_at(problem, point):
            return
    if problem.objective.fits_path:
        with picture:
            draw_path(problem, point)
        warning = fitness_misleads(problem, run.loss)
    else:
        with picture:
            work = partial(moments_with_errors, problem, point)
            moments = awaited("moment_errors", (problem, point.tobytes()), work, "Simulating it")
            if moments is None:
                return
            chart(gaps_figure(moments), "result_gaps", view=run.id)
            caption(
                "A dot inside the band is matched as well as chance allows. Chance here includes "
                "how the model's own runs vary, so these gaps need not add up to the fitness."
            )
        moment_table(moments, "The gap's standard error. It allows for how the model's runs vary.")
        warning = misfit_in_words(problem, moments, point) or fitness_misleads(problem, run.loss)
    if warning:
        with warnings:
            message(warning, "warning")
    st.download_button(
        "Save as an animation",
        partial(run_animation, run),
        f"fitscape-{run.id}.html",
        "text/html",
        icon=":material/download:",
        on_click="ignore",
        help="One HTML file that plays the run offline.",
    )


def _draw_fresh_fitness(run: Run) -> None:
    key = (run.problem, run.best_point.tobytes())
    found = awaited("fresh_seeds", key, lambda: [run.fresh_fitness], "Trying it on fresh seeds")
    if found and (fresh := found[0]):
        message(fresh.in_words(), "warning") if fresh.doubtful else caption(fresh.in_words())


@lru_cache(maxsize=8)
def _believed_best(run: Run, steps: int) -> BelievedBest | None:
    return believed_best(run)


def _estimate_table(run: Run, believed: BelievedBest | None) -> None:
    problem = run.problem
    columns = {"Best seen": run.best_point, "Emulator's best": believed and believed.point}
    columns |= {"Published": published_estimate(problem), "Truth": problem.truth}
    columns |= dict(zip(_BOUNDS, problem.bounds.T, strict=True))
    table = pd.DataFrame(
        {name: values for name, values in columns.items() if values is not None},
        pd.Index([parameter.label for parameter in problem.parameters], name="Parameter"),
    )
    formats = {name: st.column_config.NumberColumn(format="%.4g") for name in table}
    if problem.space.discrete.any():  # a column then holds values of several types
        table = table.apply(lambda column: list(map(Parameter.text, problem.parameters, column)))
        table.loc[problem.space.unordered, _BOUNDS] = ""
        formats = {name: st.column_config.TextColumn(alignment="right") for name in table}
    st.dataframe(table, column_config=formats, row_height=30, height="content")


def draw_failures(run: Run) -> None:
    """List each failed point with its reason."""
    failed = [step for step in run.steps if step.failure]
    problem = run.problem
    rows = [
        (step.number, point_in_words(problem, problem.from_unit(step.proposal.point)), step.failure)
        for step in failed
    ]
    with st.expander("Failed simulations"):
        st.dataframe(pd.DataFrame(rows, columns=["Evaluation", "At", "Reason"]), hide_index=True)
