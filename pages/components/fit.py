"""How one point fits the target: its series and its moments."""

from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from abm_core.arrays import Floats
from calibration import Problem
from calibration.plots.series import contributions_figure, series_figure
from calibration.timing import seconds_per_point
from pages.components import widgets
from pages.components.chart import chart
from pages.components.slow import awaited
from pages.components.text import caption, duration_in_words, message, point_in_words

_NOTICEABLE_SECONDS = 1.0


def fitted_series(problem: Problem, point: Floats) -> tuple[Floats, Floats, str]:
    """Return the target's and the point's series, (repetitions, length), and what they are.

    Where several outputs are fitted, the user chooses one.
    """
    outputs = [problem.model.outputs[index] for index in problem.experiment.outputs]
    labels = {output.name: output.meaning or output.name for output in outputs}
    name = widgets.choice("Output", "output", labels) if len(labels) > 1 else outputs[0].name
    place = list(labels).index(name)
    simulated = problem.simulate(point).series[0, ..., problem.experiment.outputs[place]]
    return problem.experiment.target[..., place], simulated, labels[name]


def ready_at(problem: Problem, point: Floats) -> bool:
    """Simulate a slow model's point off the page's thread. Its series are then in its cache."""
    seconds = seconds_per_point(problem)
    if seconds < _NOTICEABLE_SECONDS:
        return True
    doing = f"Simulating this point, which takes about {duration_in_words(seconds)}"
    key = (problem, point.tobytes())
    return awaited("point", key, partial(problem.simulate, point), doing) is not None


def inspect_point(problem: Problem, point: Floats, title: str) -> None:
    """Show a point's series, and which moments make up its fitness."""
    if not ready_at(problem, point):
        return
    result = problem.evaluate(point[None])
    fitness = "failed" if result.failures else f"fitness {result.values[0]:.4g}"
    st.markdown(f"**{title}: {fitness}**")
    caption(point_in_words(problem, point))
    target, simulated, label = fitted_series(problem, point)
    chart(series_figure(target[0], simulated[0], label, 235), "point_series", view=problem)
    if result.failures:
        message(f"This simulation failed: {result.failures[0]}.", "warning")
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
