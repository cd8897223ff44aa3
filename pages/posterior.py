"""Posterior: how sure can we be?"""

from contextlib import suppress
from functools import partial

import streamlit as st

from abm_core import InputError, Parameter, served_models
from abm_core.errors import known_name
from calibration import Posterior, Problem
from calibration.guidance import recommended_posterior
from calibration.inference import SAMPLERS
from calibration.inference.base import Sampler
from calibration.inference.laws import FAMILIES, Law, usual_shape
from calibration.inference.rivals import unsuitable_rival
from calibration.problem.links import read_pairs
from calibration.settings import names_in
from pages.components.elements import widgets
from pages.components.elements.pickers import method_picker, say_why
from pages.components.elements.text import heading, literal
from pages.components.session import link, visitor
from pages.components.shell.frame import page
from pages.components.studies.controls import study_buttons
from pages.components.studies.live_study import current_study, saved_study
from pages.components.studies.posterior_view import draw_posterior, label_of
from pages.components.studies.run_links import check_button

PREVIEW_SHARE = 3  # rounds, each about a hundredth of the budget
PREVIEW_SECONDS = 60.0  # for the whole budget
MOST_OVERLAID = 4
FAMILY_LABELS = {
    "uniform": "Uniform",
    "normal": "Truncated normal",
    "beta": "Beta",
    "loguniform": "Log-uniform",
    "lognormal": "Log-normal",
}


def draw(problem: Problem) -> None:
    heading("Posterior", "How sure can we be?")
    with st.container(horizontal=True, vertical_alignment="center"):
        sampler, budget = sampler_controls(problem)
        priors = prior_controls(problem)
        rivals = rival_controls(problem) if sampler.takes_rivals else []
        wanted = Posterior(problem, sampler, budget, problem.seed, priors=priors, rivals=rivals)
        cheap = sampler.seconds(problem, budget) < PREVIEW_SECONDS
        current = current_study(wanted, PREVIEW_SHARE * cheap)
        study_buttons(current)
        others = overlay_controls(current.study)
        if current.study.finished and current.study.id and current.study.has_estimate:
            check_button(current.study)
    with st.container():  # always there, or the charts below would move and be drawn afresh
        if current.study.id is None:
            say_why(SAMPLERS, recommended_posterior(problem))
    draw_posterior(current, others)


def sampler_controls(problem: Problem) -> tuple[Sampler, int]:
    reasons = {name: sampler.unsuitable(problem) for name, sampler in SAMPLERS.items()}
    resets = ("sampler_options", "sampler_budget")
    sampler = method_picker(
        "sampler", SAMPLERS, reasons, recommended_posterior(problem), resets, 220
    )
    with st.popover("Settings", icon=":material/tune:"):
        st.caption(sampler.summary)
        limits = sampler.smallest_budget, sampler.largest_budget
        label = f"Budget, in {sampler.budget_unit}"
        usual = sampler.default_budget
        usual = min(usual, visitor.quota().study_budget) if visitor.shared() else usual
        budget = widgets.count(label, "sampler_budget", usual, *limits)
        sampler = widgets.settings_form(sampler, "sampler_options")
        widgets.not_offered(reasons)
    return sampler, budget


def prior_controls(problem: Problem) -> dict[str, Law]:
    def read(text: str) -> dict[str, Law]:
        return {name: Law.read(name, law) for name, law in read_pairs(text).items()}

    given = link.read("prior", read, {})
    laws = {name: given.get(name, Law()) for name in problem.free}
    for parameter in problem.parameters:  # a change of bounds can leave a law that no longer fits
        if reason := laws[parameter.name].unsuitable(parameter):
            st.toast(literal(reason), duration="long")
            laws[parameter.name] = Law()
            widgets.set_pair("prior", parameter.name, Law())
    with st.popover("Priors"):
        feasible = " and to what the model's constraint allows" * problem.model.constrained
        st.caption(
            f"What you believed before the data. Each prior is confined to its bounds{feasible}."
        )
        for parameter in problem.parameters:
            with st.container(horizontal=True, width=600):
                law_inputs(parameter, laws[parameter.name])
    return laws


def family_label(parameter: Parameter, family: str) -> str:
    on_log = parameter.scale == "log" and family in ("uniform", "beta")
    return FAMILY_LABELS[family] + ", on the log scale" * on_log


def law_inputs(parameter: Parameter, law: Law) -> None:
    keep = partial(widgets.set_pair, "prior", parameter.name)

    def reshape(place: int, value: float) -> None:
        keep(Law(law.family, (*law.shape[:place], value, *law.shape[place + 1 :])))

    widgets.controlled(
        st.selectbox,
        literal(parameter.label),
        f"prior_{parameter.name}",
        law.family,
        lambda family: keep(Law(family, usual_shape(family, parameter))),
        options=[family for family in FAMILIES if not Law(family).unsuitable(parameter)],
        format_func=partial(family_label, parameter),
        width=230,
    )
    for place, (label, value) in enumerate(zip(FAMILIES[law.family], law.shape, strict=True)):
        key, change = f"prior_{parameter.name}_{label}", partial(reshape, place)
        least = None if label == "mean" else min(value, 1e-12)
        words = label + " of ln" * (law.family == "lognormal")
        widgets.controlled(st.number_input, words, key, value, change, format="%g", min_value=least)


def rival_controls(problem: Problem) -> list[object]:
    models = served_models()
    offered = [
        n for n, m in models.items() if m is not problem.model and not unsuitable_rival(problem, m)
    ]

    def read(text: str) -> list[str]:
        return [known_name("model", name, models) for name in names_in("rivals", text)]

    chosen = [name for name in dict.fromkeys(link.read("rivals", read, [])) if name in offered]
    with st.popover("Rivals"):
        widgets.bound(
            st.multiselect,
            "Which of these models explains the series?",
            "rivals",
            chosen,
            options=offered,
            format_func=lambda name: models[name].title,
            help="Each rival has all its parameters free, with uniform priors.",
            width=360,
        )
    return [models[name] for name in chosen]


def overlay_controls(shown: Posterior) -> list[Posterior]:
    """Offer the finished posteriors of this problem. At first, each other method's latest shows."""
    problem, alike = shown.problem, {}
    kin = (shown.kind, problem.model.name, problem.free, "finished")
    listed = [s for s in visitor.store().summaries() if (s.kind, s.model, s.free, s.status) == kin]
    for summary in listed[: 3 * MOST_OVERLAID]:
        with suppress(InputError):
            other = saved_study(summary.id).study
            if other.problem.experiment == problem.experiment and other.id != shown.id:
                alike[summary.id] = other
    if not alike:
        return []
    latest = {other.method.name: run_id for run_id, other in reversed(alike.items())}
    usual = [run_id for name, run_id in latest.items() if name != shown.method.name]
    named = link.read("overlaid", partial(names_in, "runs"), usual)
    chosen = [run_id for run_id in dict.fromkeys(named) if run_id in alike][:MOST_OVERLAID]
    with st.popover("Overlay"):
        widgets.bound(
            st.multiselect,
            "Earlier posteriors of this problem",
            "overlaid",
            chosen,
            options=list(alike),
            format_func=lambda run_id: f"{label_of(alike[run_id])} ({run_id[:4]})",
            max_selections=MOST_OVERLAID,
            width=420,
        )
    return [alike[run_id] for run_id in chosen]


page(draw)
