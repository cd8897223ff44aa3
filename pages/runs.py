"""Runs: what have I done so far?"""

from functools import partial

import pandas as pd
import streamlit as st

from abm_core import InputError
from calibration.runs.exchange import import_json
from calibration.runs.store import Summary
from calibration.settings import as_text, names_in
from calibration.study.base import Study
from pages.components.elements.text import caption, heading, message
from pages.components.session import link, visitor
from pages.components.session.guard import guarded
from pages.components.shell.frame import page_without_problem
from pages.components.studies.live_study import LiveStudy, saved_study
from pages.components.studies.run_manager import run_actions
from pages.components.studies.study_views import view_of

MOST_OVERLAID = 8
SECONDS_BETWEEN_LOOKS = 1.5


def draw() -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        heading("Runs", "What have I done so far?")
        with st.popover("Import", icon=":material/upload:"), guarded():
            import_box()
    summaries = visitor.store().summaries()
    if not summaries:
        message("No run is saved yet. Each one appears here as soon as it starts.", "note")
        if st.button("Start a calibration", type="primary"):
            st.switch_page("pages/calibrate.py")
    else:
        draw_runs(summaries)
    watch(states(summaries))


def states(summaries: list[Summary]) -> list[tuple[object, ...]]:
    return [(each.id, each.name, each.status, each.budget) for each in summaries]


def redraw_if_changed(drawn: list[tuple[object, ...]]) -> None:
    """Redraw when a run appears, ends or goes, whichever process did it."""
    if states(visitor.store().summaries()) != drawn:
        st.rerun()


watch = st.fragment(redraw_if_changed, run_every=SECONDS_BETWEEN_LOOKS)


def import_box() -> None:
    limit = visitor.quota()
    count = st.session_state.get("imports", 0)
    file = st.file_uploader(
        "A run exported as JSON",
        "json",
        key=f"import_{count}",
        max_upload_size=limit.upload_bytes // 2**20,
    )
    if file is not None:
        visitor.check_room()
        link.write({"shown": import_json(visitor.store(), file.getvalue(), visitor.most_budget)})
        st.session_state.imports = count + 1
        st.rerun()


def draw_runs(summaries: list[Summary]) -> None:
    by_id = {summary.id: summary for summary in summaries}
    wanted = link.read("shown", partial(names_in, "runs"), ())
    shown = [by_id[run_id] for run_id in wanted if run_id in by_id]
    if len(shown) < len(wanted):
        message("This link names a run that is not among your saved runs.", "warning")
    shown = shown[:MOST_OVERLAID] or summaries[:1]
    run_table(summaries, shown)
    studies = [opened(summary) for summary in shown]
    if len(shown) == 1:
        run_actions(shown[0], None if studies[0] is None else studies[0].study)
    readable = [current for current in studies if current is not None]
    # One run at work in this server redraws itself. Others are followed through their files.
    redraws_itself = len(readable) == 1 and readable[0].job.running
    following = not redraws_itself and any(summary.status == "running" for summary in shown)

    @st.fragment(run_every=SECONDS_BETWEEN_LOOKS if following else None)
    def pictures() -> None:
        redraw_if_changed(states(summaries))  # here too, as slow pictures can crowd `watch` out
        with guarded():
            for current in readable:
                current.catch_up()
            if len(readable) == 1:
                draw_one(readable[0])
            elif readable:
                draw_several([current.study for current in readable])

    pictures()


def draw_one(current: LiveStudy) -> None:
    view_of(current.study.kind).draw(current)
    if current.study.problem.model.unavailable:
        message(current.study.problem.model.unavailable, "note")


def draw_several(studies: list[Study]) -> None:
    if not all(view_of(study.kind).overlay for study in studies):
        message("Only calibrations are overlaid here. Posteriors are, on their own page.", "note")
    for kind in dict.fromkeys(study.kind for study in studies):
        if overlay := view_of(kind).overlay:
            overlay([study for study in studies if study.kind == kind])


def run_table(summaries: list[Summary], shown: list[Summary]) -> None:
    table = pd.DataFrame(
        {
            "Name": each.name or each.id,
            "Started": pd.Timestamp(each.created) if each.created else None,
            "Model": each.model,
            "Free": ", ".join(each.free),
            "Target": each.target,
            "Method": each.method,
            "Steps": f"{'…' if each.status == 'running' else each.evaluations} of {each.budget}",
            "Best fitness": None if each.status == "running" else each.best_value,
            "Status": each.status,
        }
        for each in summaries
    )
    # Selections are by row, so the table is a new one whenever its rows or the choice change.
    key = f"runs_{hash(tuple(each.id for each in (*summaries, *shown)))}"

    def select() -> None:
        if rows := sorted(st.session_state[key].selection.rows):
            link.write({"shown": as_text([summaries[row].id for row in rows])})

    st.dataframe(
        table,
        key=key,
        placeholder="–",
        hide_index=True,
        row_height=30,
        height=38 + 30 * min(len(table), 4),
        on_select=select,
        selection_mode="multi-row",
        selection_default={"selection": {"rows": [summaries.index(each) for each in shown]}},
        column_config={
            "Started": st.column_config.DatetimeColumn(format="distance"),
            "Free": st.column_config.TextColumn(width=150),
            "Best fitness": st.column_config.NumberColumn(format="%.4g", help="Lower is better."),
        },
    )
    caption(f"Tick one run to replay it, or up to {MOST_OVERLAID} to overlay them.")


def opened(summary: Summary) -> LiveStudy | None:
    """Return a run, or say why it cannot be opened."""
    try:
        return saved_study(summary.id)
    except InputError as error:
        message(str(error))
        return None


page_without_problem(draw)
