"""A model as an economy, and a second setting laid over the first."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import streamlit as st

from abm_core.model import Model, NationalAccounts
from abm_core.parameters import Value
from calibration import Problem
from calibration.economy.facts import (
    COLLAPSE,
    LONGEST_CYCLE,
    SHORTEST_CYCLE,
    Fact,
    Portrait,
    jump_caution,
    portrait,
    us_facts,
)
from calibration.economy.further_facts import UNTESTED, further_facts, further_us_facts
from calibration.economy.plots import TURNOVER_PERIODS, economy_figure
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, message
from pages.components.model.estimate_offer import offer_estimate
from pages.components.work.slow import awaited

_MOST_NAMED = 3


def draw_economy(
    problem: Problem, accounts: NationalAccounts, values: Mapping[str, Value], overlay: bool
) -> None:
    """Show the economy at `values` and, if they differ and `overlay` is on, at the sidebar's."""
    changed = [name for name in values if values[name] != problem.fixed[name]]
    problems = {"Simulated": problem.replace(fixed=values)}
    if changed and overlay:
        problems = {
            _named("Baseline", problem, changed): problem,
            _named("Experiment", problems["Simulated"], changed): problems["Simulated"],
        }

    def simulate() -> dict[str, Portrait]:
        return {name: portrait(each, accounts) for name, each in problems.items()}

    settings = awaited("point", tuple(problems.items()), simulate, "Simulating the economy")
    if settings is None:
        return
    with st.container():
        for name, each in settings.items():
            if warning := _trouble(name if len(settings) > 1 else "This economy", each):
                message(warning, "warning")
    settings = {name: each for name, each in settings.items() if not each.failure}
    if not settings:
        return
    run = int(np.argmax(list(settings.values())[-1].collapsed.any(axis=1)))
    chart(economy_figure(accounts, settings, run), "economy", view=problem)
    sectors = " and ".join(
        f"{label} ({look})"
        for (label, _), look in zip(accounts.exits, ("solid", "dotted"), strict=False)
    )
    hint = "" if changed else "Move a slider to overlay a second setting."
    exits = "failures" if accounts.failed_stay else "exits"
    caption(
        f"Run {run + 1} of {problem.repetitions}: levels on log scales, the swings of their logs "
        f"over {SHORTEST_CYCLE} to {LONGEST_CYCLE} periods, and {exits} of {sectors} averaged "
        f"over {TURNOVER_PERIODS}. {hint}"
    )
    offer_estimate(problem)
    _draw_facts(settings, accounts)


def draw_departures(model: Model) -> None:
    """List where the model follows its authors' program rather than their paper, if anywhere."""
    if model.departures:
        with st.popover("Program, not paper", icon=":material/difference:", type="tertiary"):
            caption("Where the authors' program and their paper differ, this follows the program.")
            for sentence in model.departures:
                st.text(f"• {sentence}")


def _named(role: str, problem: Problem, changed: list[str]) -> str:
    if len(changed) > _MOST_NAMED:
        model = problem.model
        for name, changes in model.presets.items():
            if model.named(model.point(changes)) == problem.fixed:
                return f"{role} ({name})"
        return role
    values = (
        f"{each.symbol or each.name} = {each.text(each.number(problem.fixed[each.name]))}"
        for each in map(problem.model.parameter, changed)
    )
    return f"{role} ({', '.join(values)})"


def _trouble(name: str, economy: Portrait) -> str:
    if economy.failure:
        return f"{name} could not be simulated: {economy.failure}."
    runs = np.asarray(economy.collapsed.any(axis=1))
    if not runs.any():
        return ""
    return (
        f"{name} collapses in {runs.sum()} of {len(runs)} runs: there, "
        f"{economy.collapsed[runs].mean():.1%} of the time, GDP is not above 0 or over "
        f"{COLLAPSE:.0%} are out of work."
    )


def _draw_facts(settings: Mapping[str, Portrait], accounts: NationalAccounts) -> None:
    st.subheader("Stylised facts", anchor=False)
    first = next(iter(settings.values()))
    if not first.facts:
        message("These series are too short to have cycles: raise the length to 100.", "note")
        return
    facts = {name: each.facts + further_facts(each, accounts) for name, each in settings.items()}
    listed = next(iter(facts.values()))
    columns = {"Fact": [fact.claim for fact in listed] + ["Mean unemployment"]}
    for name, each in settings.items():
        unemployment = each.series[accounts.unemployment][:, each.skipped :].mean()
        columns[name.partition(" (")[0]] = [*map(_verdict, facts[name]), f"{unemployment:.1%}"]
    measured = (*us_facts(), *further_us_facts().values())
    of_us = {fact.claim: format(fact.values[0], fact.format) for fact in measured}
    columns["US"] = [of_us.get(claim, "") for claim in columns["Fact"]]
    columns["Holds if"] = [fact.test for fact in listed] + [""]
    us = st.column_config.Column(help="The United States, quarterly from 1959 to 2009.")
    table = pd.DataFrame(columns)
    st.dataframe(table, height="content", hide_index=True, row_height=30, column_config={"US": us})
    for name, each in settings.items():
        if caution := jump_caution(name if len(settings) > 1 else "This economy", each, accounts):
            message(caution, "warning")
    skipped = f", leaving out the first {first.skipped} periods" if first.skipped else ""
    caption(f"Medians over runs{skipped}. A fact holds if most runs pass (in brackets).")
    caption(UNTESTED)


def _verdict(fact: Fact) -> str:
    known = fact.values[np.isfinite(fact.values)]
    value = format(np.median(known), fact.format) if len(known) else "undefined"
    verdict = "✓ Holds" if fact.holds else "✗ Fails"
    return f"{verdict}: {value} ({fact.passes.sum()}/{len(fact.passes)})"
