"""Two models: has a port or a simplification changed the model?"""

from contextlib import suppress
from functools import partial

import streamlit as st

from abm_core import InputError, Model, served_models
from calibration import Problem
from calibration.equivalence import trial
from calibration.equivalence.cells import BATCHES
from calibration.equivalence.trial import EquivalencePlan, PairedRuns
from calibration.equivalence.verdict import Equivalence
from calibration.problem.links import read_pairs
from pages.components.elements import widgets
from pages.components.elements.cards import draw_card, draw_overall
from pages.components.elements.text import caption, heading, literal
from pages.components.session import link, visitor
from pages.components.shell.frame import page
from pages.components.work.jobs import Job, following, live, progress_bar
from pages.components.work.slow import awaited

UNMATCHED = "(by name)"


def draw(problem: Problem) -> None:
    heading("Two models", "Has a port or a simplification changed the model, and where?")
    models = served_models()
    with st.container(horizontal=True, vertical_alignment="center"):
        titles = {name: f"Against {model.title}" for name, model in models.items()}
        titles[problem.model.name] = "Against itself"
        look = widgets.unlabelled(300)
        look["resets"] = ("changes", "mapping")
        second = models[
            widgets.choice("Second model", "second", titles, problem.model.name, **look)
        ]
        changes, mapping = change_controls(problem, second), mapping_controls(problem, second)
        points, runs, margin = size_controls()
    plan = EquivalencePlan.of(problem, second, changes, mapping, None, points, runs)
    visitor.check("simulations a test", plan.simulations, 2 * visitor.quota().study_budget)
    if (seconds := awaited("equivalence_timing", plan, plan.seconds, "Timing both models")) is None:
        return
    job = following("equivalence", plan, plan.advance, seconds)
    job.wait(0.5)
    live(partial(draw_result, plan, job, margin), job, every=0.5)


def change_controls(problem: Problem, second: Model) -> dict[str, str]:
    def read(text: str) -> dict[str, str]:
        second.point(pairs := read_pairs(text))
        return pairs

    changes = link.read("changes", read, {})
    with st.popover("Change the second", icon=":material/edit:"):
        st.caption("It takes the sidebar's values by name. One that you set here does not vary.")
        st.button("Undo all", on_click=link.write, args=[{"changes": None}], disabled=not changes)
        for each in second.parameters:
            own = each.value(each.default)
            with suppress(InputError):  # the test says so, if it cannot take the first's value
                own = each.value(each.number(problem.fixed.get(each.name, own)))
            change = partial(widgets.set_pair, "changes", each.name)
            value = changes.get(each.name, own)
            widgets.parameter_slider(
                each, (each.low, each.high), f"second_{each.name}", value, change
            )
    return changes


def mapping_controls(problem: Problem, second: Model) -> dict[str, str]:
    mapping = link.read("mapping", read_pairs, {})
    if second is problem.model and not mapping:
        return {}
    theirs = dict.fromkeys(problem.model.names, second.names)
    theirs |= dict.fromkeys(problem.outputs, tuple(output.name for output in second.outputs))

    def change(name: str, other: str) -> None:
        widgets.set_pair("mapping", name, None if other == UNMATCHED else other)

    with st.popover("Match names"):
        st.caption("What the second calls each of the first's parameters and outputs.")
        for name, offered in theirs.items():
            value = mapping.get(name, UNMATCHED)
            options = list(dict.fromkeys([UNMATCHED, *offered, value]))
            keep = partial(change, name)
            widgets.controlled(
                st.selectbox, literal(name), f"map_{name}", value, keep, options=options
            )
    return mapping


def size_controls() -> tuple[int, int, float]:
    with st.popover("Settings", icon=":material/tune:"):
        points = widgets.count("Points", "pair_points", trial.USUAL_POINTS, 1, trial.MOST_POINTS)
        limits = 2 * BATCHES, trial.MOST_RUNS
        hint = "Of each model at each point. A margin half as wide needs four times as many."
        runs = widgets.count("Runs", "pair_runs", trial.USUAL_RUNS, *limits, help=hint)
        margin = link.read("margin", trial.checked_margin, trial.USUAL_MARGIN)
        low, high = trial.MARGINS
        hint = "The gap between means that matters, in standard deviations of one run."
        details = {"min_value": low, "max_value": high, "step": 0.1, "help": hint}
        widgets.bound(st.number_input, "Margin", "margin", margin, (), **details)
    return points, runs, margin


def draw_result(plan: EquivalencePlan, job: Job[float | PairedRuns], margin: float) -> None:
    job.check()
    if not isinstance(runs := job.latest, PairedRuns):
        progress_bar(job, runs or 0.0, "Simulating both")
        caption(plan.pairing.in_words())
        return
    found = Equivalence.of(plan, runs, margin)
    draw_overall(found.overall, [found.cards[kind] for kind in found.outcomes])
    for kind, card in found.cards.items():
        draw_card(card, f"equivalence_{kind}")


page(draw)
