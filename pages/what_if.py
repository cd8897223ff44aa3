"""What if: what would a change do, given what the data leave open?"""

from functools import partial

import streamlit as st

from calibration import Problem
from calibration.counterfactuals.change import Change, changeable, usual_parameter
from calibration.counterfactuals.doubt import ParameterDoubt, finding_doubt
from calibration.counterfactuals.outcomes import MOST_OUTCOMES, Outcomes, offered_outcomes
from calibration.counterfactuals.pairs import PairCounts, pairing
from calibration.counterfactuals.result import WhatIf
from calibration.counterfactuals.wording import QUESTION, what_if_card
from calibration.diagnostics.checks import Checked
from calibration.diagnostics.subject import Subject
from calibration.report.document import Report
from pages.components.elements import widgets
from pages.components.elements.cards import draw_verdict, number_table
from pages.components.elements.chart import chart
from pages.components.elements.text import caption, heading
from pages.components.session import link, visitor
from pages.components.shell.frame import page
from pages.components.shell.tour import draw_tour
from pages.components.studies.run_links import REPORT_SECONDS, report_button
from pages.components.studies.source_choice import (
    UNASKED_SECONDS,
    checks_job,
    is_done,
    key_of,
    subject_controls,
)
from pages.components.work.jobs import Job, following, live, progress_bar

PREVIEW = PairCounts(4, 2)
WAITING = "this is a first look at the estimate alone, and its doubt is not yet worked out"


def draw(problem: Problem) -> None:
    draw_tour("what_if")
    heading("What if", QUESTION)
    with (top := st.container(horizontal=True, vertical_alignment="center")):
        subject = subject_controls(problem, "What to start from")
    with st.container(horizontal=True, vertical_alignment="bottom"):
        change = change_controls(subject)
        place = value_control(change)
        outcomes = outcome_control(problem)
    counts = PairCounts.of(subject)
    doubt, checked = ParameterDoubt.unknown(problem, subject.point, counts.draws), None
    earlier: dict[str, Job] = {}
    if subject.run is not None:
        checked, found, earlier = doubt_of(subject, counts.draws)
        if found is None:
            counts = PairCounts.of(subject, *PREVIEW)
        doubt = found or ParameterDoubt.unknown(problem, subject.point, counts.draws, WAITING)
    job = following(
        "what_if",
        (key_of(subject), doubt.objections, change, tuple(outcomes.names)),
        partial(pairing, doubt, change, outcomes, counts.repetitions),
        counts.seconds(problem, change),
        UNASKED_SECONDS,  # the first draws are shown long before the last
    )
    done = job.latest if is_done(job) and not earlier else None
    with top:
        if subject.run is not None:
            report = None
            if checked and done:
                report = partial(Report.of, checked, done, place, REPORT_SECONDS)
            report_button(subject.run, report)
        elif st.button("Calibrate first", icon=":material/arrow_forward:"):
            st.switch_page("pages/calibrate.py")
    live(partial(draw_effects, job, earlier, place), job, *earlier.values(), every=0.7)


def doubt_of(
    subject: Subject, draws: int
) -> tuple[Checked | None, ParameterDoubt | None, dict[str, Job]]:
    """A run's checks and its doubt as far as they are done, and any job that they wait for."""
    checks = checks_job(subject)
    if not is_done(checks) or (checked := checks.latest) is None:
        return None, None, {"Checking the estimate": checks}
    job = following("doubt", key_of(subject), partial(finding_doubt, checked, draws))
    if is_done(job) and isinstance(job.latest, ParameterDoubt):
        return checked, job.latest, {}
    return checked, None, {"Exploring what the data allow": job}


def change_controls(subject: Subject) -> Change:
    problem = subject.problem
    labels = {each.name: each.label for each in changeable(problem)}
    resets = ("to", "read_at")
    name = widgets.choice("Change", "change", labels, usual_parameter(problem), resets=resets)
    of = partial(Change.of, problem, subject.point, name)
    if not problem.model.parameter(name).choices:
        # Drawn before it is read, so that a slip can be mended where it was made.
        widgets.controlled(
            st.text_input,
            "To",
            "field_to",
            link.fields().get("to", ""),
            lambda text: link.write({"to": text.strip() or None, "read_at": None}),
            placeholder=", ".join(map(of().parameter.text, of().values)),
            help="One value, several with commas between, or a sweep as low:high:count.",
        )
    change: Change = link.read("to", of, None) or of()
    visitor.check("values in a sweep", len(change.values), visitor.quota().budget)
    return change


def value_control(change: Change) -> int:
    """The place of the value that is put into words."""
    if len(change.values) == 1:
        return 0
    labels = {f"{value:.12g}": change.parameter.text(value) for value in change.values}
    usual, named = list(labels)[change.furthest], {link.fields().get("read_at", ""): ""}
    chosen = widgets.choice("Read at", "read_at", labels, usual, known=named | labels, width=120)
    return list(labels).index(chosen)


def outcome_control(problem: Problem) -> Outcomes:
    outcomes: Outcomes = link.read("outcomes", partial(Outcomes, problem), None) or Outcomes(
        problem
    )
    with st.popover("Outcomes", icon=":material/tune:"):
        widgets.controlled(
            st.multiselect,
            "Outcomes",
            "field_outcomes",
            outcomes.asked,
            lambda names: link.write({"outcomes": ",".join(names) or None}),
            options=list(dict.fromkeys([*outcomes.asked, *offered_outcomes(problem)])),
            accept_new_options=True,
            max_selections=MOST_OUTCOMES,
            width=420,
        )
        caption("Each is a statistic of an output. Any other can be typed, as output:quantile_90.")
    return outcomes


def draw_effects(job: Job[WhatIf | None], earlier: dict[str, Job], place: int) -> None:
    for each in (*earlier.values(), job):
        each.check()
    found = job.latest
    with st.container():  # one slot, so that the chart below keeps its own
        for doing, each in earlier.items():
            share = each.latest.progress if isinstance(each.latest, Checked) else each.latest
            progress_bar(each, share if isinstance(share, float) else 0.0, doing)
        if not earlier:
            progress_bar(job, found.progress if found else 0.0, "Simulating the change")
    if found is None:
        return
    card = what_if_card(found, place)
    draw_verdict(card)
    (picture,) = card.pictures
    chart(picture.figure, "what_if", view=(found.change, found.outcomes.names))
    if card.table is not None:
        number_table(card.table)
    caption(picture.caption)


page(draw)
