"""Regions: which parts of the space give the behaviour that I want?"""

from functools import partial

import streamlit as st

from calibration import Problem, write_report
from calibration.problem.links import read_pairs
from calibration.regions.criteria import CRITERIA, Criterion, criterion_for
from calibration.regions.learner import BoostedTrees, round_size
from calibration.regions.study import DEFAULT_BUDGET, LARGEST_BUDGET, SMALLEST_BUDGET, Regions
from pages.components.elements import widgets
from pages.components.elements.text import heading
from pages.components.session import link
from pages.components.shell.frame import page
from pages.components.studies.controls import study_buttons
from pages.components.studies.live_study import current_study
from pages.components.studies.regions_view import draw_regions, seconds_for
from pages.components.studies.run_links import report_button

QUICK_SECONDS, SLOW_SECONDS = 2.0, 30.0  # for the first round


def draw(problem: Problem) -> None:
    heading("Regions", "Which parts of the space give the behaviour that I want?")
    with st.container(horizontal=True, vertical_alignment="center"):
        criterion = criterion_controls(problem)
        with st.popover("Settings", icon=":material/tune:"):
            st.caption(BoostedTrees.summary)
            limits = DEFAULT_BUDGET, SMALLEST_BUDGET, LARGEST_BUDGET
            budget = widgets.count("Simulations to learn from", "region_budget", *limits)
            method = widgets.settings_form(BoostedTrees(), "region_options")
        wanted = Regions(problem, criterion, budget, problem.seed, method=method).check()
        first = seconds_for(wanted) * round_size(0, budget) / budget
        current = current_study(wanted, 2 if first < QUICK_SECONDS else int(first < SLOW_SECONDS))
        study_buttons(current)
        if current.study.finished and current.study.id and current.study.surrogate():
            report_button(current.study, partial(write_report, current.study))
    draw_regions(current)


def criterion_controls(problem: Problem) -> Criterion:
    reasons = {name: criterion.unsuitable(problem) for name, criterion in CRITERIA.items()}
    usual, resets = criterion_for(problem, None).name, ("criterion_options",)
    look = widgets.unlabelled(250)
    plain = widgets.suited_choice(
        "Criterion", "criterion", CRITERIA, reasons, usual, resets, **look
    )
    criterion = link.read(resets[0], lambda text: plain.with_settings(read_pairs(text)), plain)
    with st.popover("Thresholds"):
        st.caption(criterion.summary)
        threshold_inputs(problem, criterion)
        widgets.not_offered(reasons)
    return criterion


def threshold_inputs(problem: Problem, criterion: Criterion) -> None:
    """Typed numbers, as a threshold can be of any size, and the model's own outputs to pick."""
    for name, setting in criterion.described().items():
        value = getattr(criterion, name)
        keep = partial(set_option, criterion, name)
        show: widgets.Widget = partial(
            widgets.controlled, label=setting.label, key=f"{criterion.name}_{name}"
        )
        if isinstance(value, tuple):
            names = dict.fromkeys([*(output.name for output in problem.model.outputs), *value])
            details = {"options": list(names), "placeholder": "The first that suits"}
            show(st.multiselect, value=list(value), change=keep, help=setting.help, **details)
        else:
            low, high = map(float, setting.limits)
            ends = {"min_value": low, "max_value": high} if high - low < 1e15 else {}
            show(st.number_input, value=value, change=keep, format="%g", **ends)


def set_option(criterion: Criterion, name: str, value: float | list[str]) -> None:
    # The link names the criterion too, so that its options never reach another one.
    link.write({"criterion": criterion.name})
    widgets.set_pair("criterion_options", name, value[-1:] if isinstance(value, list) else value)


page(draw)
