"""How one point fits the target: its pictures, and its moments or its path."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
import streamlit as st

from abm_core import InputError
from abm_core.arrays import Floats
from calibration import Problem
from calibration.plots.series import contributions_figure
from calibration.problem.timing import seconds_per_point
from calibration.study.card import Picture
from calibration.study.target_pictures import output_labels, shows_one_output, target_pictures
from pages.components.elements import widgets
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, duration_in_words, message, point_in_words
from pages.components.model.path_fit import draw_path
from pages.components.work.slow import awaited

Result = TypeVar("Result")
RULED_OUT = "This setting is ruled out by the model's constraint, so it is never simulated."
_NOTICEABLE_SECONDS = 1.0


class Fit(NamedTuple):
    """All that a page shows of one setting. One that failed may still have pictures."""

    fitness: float
    failure: str
    pictures: list[Picture]
    moments: pd.DataFrame | None


def fit_at(problem: Problem, row: Floats, *, brief: bool = False) -> Fit | None:
    """Simulate a feasible row of every parameter. It is None while a slow model works.

    Where the pictures show one of several outputs, the user chooses it.
    """
    output = 0
    if shows_one_output(problem):
        output = problem.outputs.index(widgets.output_choice(output_labels(problem)))
    work = partial(_fit, problem, row, output, brief)
    return unhurried(problem, (row.tobytes(), output, brief), work)


def ready_at(problem: Problem, point: Floats) -> bool:
    """Simulate a slow model's point off the page's thread. Its series are then in its cache."""
    if seconds_per_point(problem) < _NOTICEABLE_SECONDS:
        return True
    return unhurried(problem, point.tobytes(), partial(problem.evaluate, point[None])) is not None


def inspect_point(problem: Problem, point: Floats, title: str) -> None:
    """Show a point against the target, with its path's gaps or its worst moments."""
    head = st.container()
    fit = None
    if not problem.feasible(point[None])[0]:
        verdict = "ruled out"
        message(RULED_OUT, "note")
    elif (fit := fit_at(problem, problem.complete(point)[0], brief=True)) is None:
        return
    else:
        verdict = "failed" if fit.failure else f"fitness {fit.fitness:.4g}"
    with head:
        st.markdown(f"**{title}: {verdict}**")
        caption(point_in_words(problem, point))
    if fit is None:
        return
    if problem.objective.fits_path and not fit.failure:
        draw_path(problem, point)
        return
    for picture in fit.pictures:
        chart(picture.figure, "point_series", view=problem)
        caption(picture.caption)
    if fit.failure:
        message(fit.failure, "warning")
    elif fit.moments is not None:
        chart(contributions_figure(fit.moments, 195), "point_moments", view=point)
        words = "The longest bar is the moment that adds most to the fitness here."
        if (fit.moments["contribution"] < 0).any():
            words += (
                " The weights allow for moments that move together, so a part can be negative,"
                " and the longest bar need not be the widest gap."
            )
        caption(words)


def unhurried(
    problem: Problem, key: object, work: Callable[[], Result], slot: str = "point"
) -> Result | None:
    """Do about one point's work, off the page's thread if it is slow. None until it is done."""
    seconds = seconds_per_point(problem)
    if seconds < _NOTICEABLE_SECONDS:
        return work()
    doing = f"Simulating this point, which takes about {duration_in_words(seconds)}"
    return awaited(slot, (problem, key), work, doing)


def _fit(problem: Problem, row: Floats, output: int, brief: bool) -> Fit:
    result = problem.prepare().evaluate(row[None])
    failure = result.failures.get(0, "").rstrip(".")
    try:
        pictures = target_pictures(problem, row, output, brief=brief)
    except InputError:
        if not failure:
            raise
        pictures = []
    moments = None if problem.objective.fits_path else problem.moment_scorer().table(row)
    words = failure and f"This simulation failed: {failure}."
    return Fit(float(result.values[0]), words, pictures, moments)


def moment_table(
    moments: pd.DataFrame, error: str = "The target's standard error: its sampling noise."
) -> None:
    """Show `Problem.moments`, with a hint of what its `error` is."""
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
            "standard_error": number("± error", format="%.2g", help=error),
            "simulated": number("Simulated", format="%.4g", help="The mean over repetitions."),
            "gap": number("Gap", format="%+.1f", help="In standard errors. Within ±2 is close."),
        },
    )
