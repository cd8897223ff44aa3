"""How one point fits the target: its series, and its moments or its path."""

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from abm_core.arrays import Floats
from calibration import Problem
from calibration.plots.series import contributions_figure, series_figure
from calibration.problem.path_fit import path_scorer
from calibration.problem.timing import seconds_per_point
from pages.components.elements import widgets
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, duration_in_words, message, point_in_words
from pages.components.model.path_fit import draw_path
from pages.components.work.slow import awaited

_NOTICEABLE_SECONDS = 1.0


def fitted_series(problem: Problem, point: Floats) -> tuple[Floats, Floats, str]:
    """Return the target's and the point's series, (repetitions, length), and what they are.

    Where several outputs are fitted, the user chooses one.
    """
    outputs = [problem.model.outputs[index] for index in problem.experiment.outputs]
    labels = {output.name: output.meaning or output.name for output in outputs}
    name = widgets.choice("Output", "output", labels) if len(labels) > 1 else outputs[0].name
    place = list(labels).index(name)
    if problem.objective.fits_path:
        scorer = path_scorer(problem)
        paths, _ = scorer.paths(problem.complete(point))
        return scorer.observed.values[None, :, place], paths[..., place], labels[name]
    simulated = problem.simulate(point).series[0, ..., problem.experiment.outputs[place]]
    return problem.experiment.target[..., place], simulated, labels[name]


def ready_at(problem: Problem, point: Floats) -> bool:
    """Simulate a slow model's point off the page's thread. Its series are then in its cache."""
    seconds = seconds_per_point(problem)
    if seconds < _NOTICEABLE_SECONDS:
        return True
    doing = f"Simulating this point, which takes about {duration_in_words(seconds)}"
    key = (problem, point.tobytes())
    simulate = problem.evaluate if problem.objective.fits_path else problem.simulate
    return awaited("point", key, partial(simulate, point[None]), doing) is not None


def inspect_point(problem: Problem, point: Floats, title: str) -> None:
    """Show a point's path against the observations, or its series and its worst moments."""
    if not ready_at(problem, point):
        return
    result = problem.evaluate(point[None])
    fitness = "failed" if result.failures else f"fitness {result.values[0]:.4g}"
    st.markdown(f"**{title}: {fitness}**")
    caption(point_in_words(problem, point))
    if not problem.objective.fits_path:
        target, simulated, label = fitted_series(problem, point)
        chart(series_figure(target[0], simulated[0], label, 235), "point_series", view=problem)
    if result.failures:
        message(f"This simulation failed: {result.failures[0]}.", "warning")
    elif problem.objective.fits_path:
        draw_path(problem, point)
    else:
        chart(contributions_figure(problem.moments(point), 195), "point_moments", view=point)
        caption("The longest bar is the moment that this point misses most.")


def moment_table(moments: pd.DataFrame) -> None:
    """Show `Problem.moments`."""
    gaps = (moments["simulated"] - moments["target"]) / moments["standard_error"]
    table = moments.drop(columns="contribution").assign(gap=gaps)
    number = st.column_config.NumberColumn
    st.dataframe(
        table.replace([np.inf, -np.inf], np.nan),
        hide_index=True,
        row_height=30,
        column_config={
            "moment": "Moment",
            "meaning": "Measures",
            "target": number("Target", format="%.4g"),
            "standard_error": number(
                "± error", format="%.2g", help="The target's standard error: its sampling noise."
            ),
            "simulated": number("Simulated", format="%.4g", help="The mean over repetitions."),
            "gap": number("Gap", format="%+.1f", help="In standard errors. Within ±2 is close."),
        },
    )
