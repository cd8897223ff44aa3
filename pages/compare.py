"""Compare: which method wins, and how does that change with dimension?"""

from functools import partial
from typing import Any

import streamlit as st

from abm_core.errors import known_name
from abm_core.limits import MAX_BUDGET, MAX_RUNS
from calibration import Problem
from calibration.comparison.contest import DEFAULT_RUNS, Comparison
from calibration.comparison.plots import dimension_figure, errors_figure, race_figure
from calibration.comparison.standings import exhaustion_in_words, fitness_misleads, standings
from calibration.comparison.table import standings_table
from calibration.comparison.thesis import PRESETS, reported
from calibration.problem.timing import seconds_per_point
from calibration.search import METHODS, methods_for
from calibration.search.designs import Adaptive
from calibration.search.loop import default_initial
from calibration.settings import names_in
from pages.components.elements import widgets
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, heading, message, noise_in_words
from pages.components.session import link, visitor
from pages.components.shell.frame import page
from pages.components.work.jobs import Job, following, live, progress_bar

USUAL_BUDGET = 30
MODES = {"race": "All free at once", "one-by-one": "Freed one by one"}
COLUMN_HELP = {
    "Fitness gap": "Is the difference from the first row larger than the noise between seeds? "
    "A signed-rank test, paired by seed and corrected for the number of methods.",
    "Loss gap": "The same test, on the loss.",
    "Mean loss": "The distance to the truth, ± its standard error.",
    "Evaluations saved": "How long before the end its median fitness reaches random search's last.",
}


def draw(problem: Problem) -> None:
    heading("Compare", "Which method wins, and how does that change with dimension?")
    planned = controls(problem)
    visitor.check("evaluations a run", planned.budget, visitor.quota().budget)
    visitor.check(
        "evaluations a comparison", planned.evaluations, visitor.quota().compared_evaluations
    )
    seconds = planned.evaluations * seconds_per_point(problem)
    job = following("compare", planned, planned.advance, seconds=seconds)
    job.wait(0.3)
    live(partial(draw_comparison, planned, job), job, every=1.0)


def controls(problem: Problem) -> Comparison:
    with st.container(horizontal=True, vertical_alignment="center"):
        methods = chosen_methods(problem)
        with st.popover("Settings", icon=":material/tune:"):
            runs = widgets.count("Runs", "runs", DEFAULT_RUNS, 1, MAX_RUNS, help="Seeds a method.")
            budget = widgets.count("Budget", "budget", USUAL_BUDGET, 1, MAX_BUDGET)
            usual = default_initial(problem.dimension, budget)
            initial = widgets.count("Initial points", "initial", usual, 1, MAX_BUDGET)
            designs = Adaptive.described()["design"]
            design = widgets.choice(designs.label, "design", designs.choices or {})
            embedding = embedding_size(methods)
            one_by_one = widgets.choice("Parameters", "mode", MODES) == "one-by-one"
        with st.popover("Thesis experiments", icon=":material/school:"):
            st.caption("From Ahmed-Chowdhury (2021). Each takes some minutes to fill in.")
            for preset in PRESETS:
                st.button(
                    preset.title, width="stretch", on_click=link.replace, args=[preset.fields]
                )
    return Comparison.plan(
        problem,
        methods,
        runs,
        budget,
        initial,
        one_by_one=one_by_one,
        design=design,
        embedding=embedding,
    )


def embedding_size(methods: list[str]) -> int | None:
    """The dimensions of every embedding in the contest; None leaves each method its own."""
    settings = [METHODS[name].described().get("dimensions") for name in methods]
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
    offered = methods_for(problem.objective)

    def read(text: str) -> list[str]:
        return [known_name("method", name, METHODS) for name in names_in("methods", text)]

    names = link.read("methods", read, [*list(offered)[:2], "random"])
    names = [name for name in dict.fromkeys(names) if name in offered]
    widgets.bound(
        st.multiselect,
        "Methods",
        "methods",
        names,
        options=list(offered),
        format_func=lambda name: offered[name].title,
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
        f"runs. {noise_in_words(problem)}"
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
        if warning := fitness_misleads(problem, results[0].mean_loss):
            message(warning, "warning")
        if reported(problem, comparison.budget):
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
