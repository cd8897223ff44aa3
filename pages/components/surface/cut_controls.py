"""The point through which a slice passes, and the run whose points are drawn on it."""

from dataclasses import dataclass

import numpy as np
import streamlit as st

from abm_core import InputError
from abm_core.arrays import Floats
from calibration import Problem
from calibration.problem.links import read_values, write_pairs
from calibration.runs.kinds import STUDIES
from calibration.study.base import Study
from pages.components.elements import widgets
from pages.components.session import link, visitor
from pages.components.session.saved import label, opened

_OWN, _CLICKED = "values", "clicked"
_MOST_RUNS = 6  # the latest, as each must be opened to see whether it is of this problem


@dataclass(frozen=True, eq=False)
class Cut:
    """`point` is (d,), and `words` name it."""

    point: Floats
    words: str
    run: Study | None = None


def cut_control(problem: Problem) -> Cut:
    """Choose the problem's own values, a point that was clicked, or a saved run's estimate."""
    own = "the sidebar's values" if problem.truth is None else "the truth"
    options, cuts = {_OWN: own.capitalize()}, {_OWN: Cut(problem.held, own)}
    if (clicked := point_in(problem, "at", problem.held)) is not None:
        options[_CLICKED], cuts[_CLICKED] = "The point chosen", Cut(clicked, "the point chosen")
    for name, run in _runs_of(problem).items():
        options[str(run.id)], cuts[str(run.id)] = name, Cut(run.estimate, "the run's estimate", run)
    known = {link.fields().get("through", ""): "", **options}  # a run of another problem is dropped
    hint = "Where the other parameters are held. A run's points or draws are drawn on top."
    return cuts[widgets.choice("Cut through", "through", options, known=known, help=hint)]


def point_in(problem: Problem, field: str, rest: Floats) -> Floats | None:
    """(d,) the values in a field of the link, and `rest` for any that it lacks."""
    given = link.read(field, lambda text: read_values(problem.model, text), {})
    if not given or not given.keys() <= set(problem.free):
        return None
    pairs = zip(problem.parameters, rest, strict=True)
    return np.array([p.number(given[p.name]) if p.name in given else x for p, x in pairs])


def point_text(problem: Problem, point: Floats) -> str:
    """A whole point, for the link."""
    return write_pairs(problem.named(point))


def cut_button(problem: Problem, point: Floats) -> None:
    """Offer to hold the others at a point."""
    changes = {"at": point_text(problem, point), "through": _CLICKED, "refit": None}
    if st.button("Cut through this point", icon=":material/cut:"):
        link.write(changes)
        st.rerun()  # the whole page, and not only the part that redraws itself


def _runs_of(problem: Problem) -> dict[str, Study]:
    kinds = [name for name, kind in STUDIES.items() if kind.gives_estimate]
    saved = [
        each
        for each in visitor.store().summaries()
        if each.kind in kinds and each.evaluations and each.model == problem.model.name
    ]
    named = [each for each in saved if each.id == link.fields().get("through")]
    runs = {}
    for summary in (*named, *saved[:_MOST_RUNS]):
        try:
            run = opened(summary)
        except InputError:
            continue
        if run.problem == problem and run.has_estimate:
            runs[label(summary)] = run
    return runs
