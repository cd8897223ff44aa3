"""Compare: which method wins, and how does that change with dimension?"""

from contextlib import suppress
from functools import partial
from typing import Any

import streamlit as st

from abm_core import InputError
from abm_core.limits import MAX_BUDGET, MAX_RUNS, MAX_STUDY_BUDGET
from calibration import Problem
from calibration.comparison.contenders import Contender, known_method, read_entrant
from calibration.comparison.contest import DEFAULT_RUNS, Comparison
from calibration.comparison.plots import dimension_figure, errors_figure, race_figure
from calibration.comparison.standings import (
    exhaustion_in_words,
    misleading_fitness,
    remarks_on,
    standings,
    terms_in_words,
)
from calibration.comparison.table import standings_table
from calibration.comparison.thesis import PRESET_GROUPS, reported_in
from calibration.guidance import grouped
from calibration.inference import SAMPLERS, samplers_for
from calibration.search import methods_for
from calibration.search.designs import Adaptive
from calibration.search.loop import default_initial
from calibration.settings import names_in
from pages.components.elements import widgets
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, heading, message, noise_in_words
from pages.components.session import link, visitor
from pages.components.shell.frame import page
from pages.components.work.jobs import Job, following, live, progress_bar
from pages.components.work.slow import awaited

USUAL_BUDGET = 30
MODES = {"race": "All free at once", "one-by-one": "Freed one by one"}
COLUMN_HELP = {
    "Median fitness": "The distance from the target, at the best point. Lower is better.",
    "Fitness gap": "Is the difference from the first row larger than the noise between seeds? "
    "A signed-rank test, paired by seed and corrected for the number of methods.",
    "Distance gap": "The same test, on the distance to truth.",
    "Simulations": "The series that a run simulates: the median over runs.",
    "Distance to truth": "Its mean, ± its standard error. Exports and the thesis call it loss.",
    "Evaluations saved": "How long before the end its median fitness reaches random search's last.",
}


def draw(problem: Problem) -> None:
    heading("Compare", "Which method wins, and how does that change with dimension?")
    planned = controls(problem)
    for contender in map(Contender.of, planned.methods):
        quota, posed = visitor.quota(), contender.posed(problem)
        most = quota.study_budget if contender.is_posterior else quota.budget
        visitor.check("evaluations a run", planned.budget_of(contender), most)
        steps = (posed.length + posed.burn_in) * posed.repetitions
        visitor.check("steps at a point", steps, quota.steps_per_point)
    visitor.check(
        "evaluations a comparison", planned.evaluations, visitor.quota().compared_evaluations
    )
    seconds = awaited("compare_timing", planned, planned.seconds, "Timing each objective")
    if seconds is None:
        return
    job = following("compare", planned, planned.advance, seconds=seconds)
    job.wait(0.3)
    live(partial(draw_comparison, planned, job), job, every=1.0)


def controls(problem: Problem) -> Comparison:
    with st.container(horizontal=True, vertical_alignment="center"):
        methods = chosen_methods(problem)
        with st.popover("Settings", icon=":material/tune:"):
            runs = widgets.count("Runs", "runs", DEFAULT_RUNS, 1, MAX_RUNS, help="Seeds a method.")
            budget = widgets.count("Budget", "budget", USUAL_BUDGET, 1, MAX_BUDGET)
            posterior_budget = posterior_size(methods)
            usual = default_initial(problem.dimension, budget)
            initial = widgets.count("Initial points", "initial", usual, 1, MAX_BUDGET)
            designs = Adaptive.described()["design"]
            design = widgets.choice(designs.label, "design", designs.choices or {})
            embedding = embedding_size(methods)
            one_by_one = widgets.choice("Parameters", "mode", MODES) == "one-by-one"
            st.caption(
                "To give a method an objective or a setting of its own, type it into the list: "
                "`bo:kde`, `bo:kernel=rbf` or `mcmc:budget=5000`."
            )
        with st.popover("Thesis experiments", icon=":material/school:"):
            st.caption("From Ahmed-Chowdhury (2021). Each takes some minutes to fill in.")
            columns = st.columns(2, width=760)
            for place, (group, presets) in enumerate(PRESET_GROUPS.items()):
                column = columns[place >= len(PRESET_GROUPS) // 2]
                column.caption(group)
                for title, fields in presets:
                    column.button(title, width="stretch", on_click=link.replace, args=[fields])
    return Comparison.plan(
        problem,
        methods,
        runs,
        budget,
        initial,
        one_by_one=one_by_one,
        design=design,
        embedding=embedding,
        posterior_budget=posterior_budget,
    )


def posterior_size(methods: list[str]) -> int | None:
    """The budget of every posterior in the contest; None leaves each method its own."""
    if not any(method_name(each) in SAMPLERS for each in methods):
        return None
    label, field = "Budget of a posterior", "posterior_budget"
    size = None
    if field in link.fields():
        size = widgets.read_count(label, field, 1, 1, MAX_STUDY_BUDGET)
    details: dict[str, Any] = {"min_value": 1, "max_value": MAX_STUDY_BUDGET}
    hint = "In its own unit: steps for MCMC, and simulations for ABC."
    widgets.bound(
        st.number_input, label, field, size, help=hint, placeholder="Each method's own", **details
    )
    return size


def method_name(contender: str) -> str:
    return contender.partition(":")[0].strip()


def embedding_size(methods: list[str]) -> int | None:
    """The dimensions of every embedding in the contest; None leaves each method its own."""
    settings = [known_method(method_name(each)).described().get("dimensions") for each in methods]
    setting = next(filter(None, settings), None)
    if setting is None:
        return None
    size = link.read("embedding", partial(setting.read, "the embedding's dimensions"), None)
    low, high = map(int, setting.limits)
    details: dict[str, Any] = {
        "min_value": low,
        "max_value": high,
        "placeholder": "Each method's own",
    }
    widgets.bound(st.number_input, setting.label, "embedding", size, help=setting.help, **details)
    return size


def chosen_methods(problem: Problem) -> list[str]:
    searches = methods_for(problem.objective)
    titles: dict[str, str] = {}
    for kind, methods in (("", searches), ("Posterior: ", samplers_for(problem))):
        for group in grouped({name: each.purpose for name, each in methods.items()}, {}).values():
            titles |= {name: kind + methods[name].title for name in group}

    def read(text: str) -> list[str]:
        names = list(names_in("methods", text))
        for name in names:
            known_method(method_name(name))
        return names

    names = link.read("methods", read, [*list(searches)[:2], "random"])
    names = [name for name in dict.fromkeys(names) if name in titles or ":" in name]
    for name in names:
        with suppress(InputError):  # the plan says what is wrong, with the list still there to mend
            titles.setdefault(name, read_entrant(problem, name).title)
    widgets.bound(
        st.multiselect,
        "Methods",
        "methods",
        names,
        options=list(dict.fromkeys([*titles, *names])),
        format_func=lambda name: titles.get(name, name),
        accept_new_options=True,
        label_visibility="collapsed",
    )
    return names


def draw_comparison(planned: Comparison, job: Job[Comparison]) -> None:
    job.check()
    comparison = job.latest or planned
    problem, results = comparison.problem, standings(comparison)
    with st.container():
        progress_bar(job, comparison.progress, "Running")
    figure = dimension_figure if comparison.one_by_one else race_figure
    chart(figure(comparison, 320), "race", view=planned)
    caption(
        "Lower is better. Lines are medians over seeds, and bands hold the middle half of the "
        f"runs. {terms_in_words(comparison)} {noise_in_words(problem)}"
    )
    if not results:
        return
    st.dataframe(
        standings_table(comparison, results),
        hide_index=True,
        row_height=30,
        column_config={name: st.column_config.Column(help=h) for name, h in COLUMN_HELP.items()},
    )
    with st.container():
        if level := exhaustion_in_words(comparison):
            message(level, "note")
        warnings = [misleading_fitness(comparison, results), *remarks_on(comparison)]
        for warning in filter(None, warnings):
            message(warning, "warning")
        if reported_in(comparison):
            caption(
                "The thesis used rolling moments and other weights, so expect its ranking and "
                "rough size, not its digits."
            )
    chart(errors_figure(comparison), "errors", view=planned)
    wrong = problem.truth is not None and problem.space.unordered.any()
    caption(
        "Each mark is one run's estimate of one parameter. A tight cluster is a parameter that "
        "the method pins down; a tall one is not." + " A wrong choice counts as 100%." * bool(wrong)
    )


page(draw)
