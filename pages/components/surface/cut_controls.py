"""The point through which a slice passes, and the run whose points are drawn on it."""

from dataclasses import dataclass

import numpy as np
import streamlit as st

from abm_core import InputError
from abm_core.arrays import Floats
from calibration import Problem
from calibration.problem.links import read_values, write_pairs
from calibration.runs.kinds import STUDIES
from calibration.runs.store import Summary
from calibration.study.base import Study
from pages.components.elements import widgets
from pages.components.session import link, visitor
from pages.components.session.saved import label, opened

_OWN, _CLICKED = "values", "clicked"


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
    saved = _saved_runs(problem)
    options |= {run_id: label(summary) for run_id, summary in saved.items()}
    known = {link.fields().get("through", ""): "", **options}  # a run of another problem is dropped
    hint = "Where the other parameters are held. A run's points or draws are drawn on top."
    chosen = widgets.choice("Cut through", "through", options, known=known, help=hint)
    if chosen in cuts:
        return cuts[chosen]
    try:
        run = opened(saved[chosen])
        return Cut(run.estimate, "the run's estimate", run)
    except InputError as error:
        raise link.LinkError("through", error) from None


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


def _saved_runs(problem: Problem) -> dict[str, Summary]:
    """Those with the same model and free parameters, by id. None is opened, as that takes time."""
    kinds = [name for name, kind in STUDIES.items() if kind.gives_estimate]
    return {
        each.id: each
        for each in visitor.store().summaries()
        if each.kind in kinds
        and each.evaluations
        and (each.model, tuple(each.free)) == (problem.model.name, problem.free)
    }
