"""Runs: what have I done so far?"""

from functools import partial

import pandas as pd
import streamlit as st

from abm_core import InputError, served_models
from calibration import Problem, Run
from calibration.plots.convergence import convergence_figure, overlay_figure
from calibration.runs.exchange import import_json
from calibration.runs.record import CALIBRATION
from calibration.runs.snapshot import Snapshot
from calibration.runs.store import Summary
from calibration.settings import as_text, names_in
from pages.components import link, run_view, visitor
from pages.components.chart import chart
from pages.components.frame import page
from pages.components.guard import guarded
from pages.components.live_study import saved_study
from pages.components.replay import replay_slider, slice_controls, status_in_words
from pages.components.run_manager import run_actions
from pages.components.study_views import STUDY_VIEWS
from pages.components.text import caption, heading, message

MOST_OVERLAID = 8
SECONDS_BETWEEN_LOOKS = 1.5


def draw(problem: Problem) -> None:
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
        link.write({"shown": import_json(visitor.store(), file.getvalue(), limit.budget)})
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
    if len(shown) == 1 and shown[0].kind != CALIBRATION:
        draw_study(shown[0])
        return
    if any(summary.kind != CALIBRATION for summary in shown):
        message("Only calibrations are overlaid here. Posteriors are, on their own page.", "note")
    runs = [opened(summary) for summary in shown if summary.kind == CALIBRATION]
    if len(shown) == 1:
        run_actions(shown[0], runs[0])
    readable = [run for run in runs if run is not None]
    running = any(summary.status == "running" for summary in shown)

    @st.fragment(run_every=SECONDS_BETWEEN_LOOKS if running else None)
    def pictures() -> None:
        redraw_if_changed(states(summaries))  # here too, as slow pictures can crowd `watch` out
        with guarded():
            for run in readable:
                visitor.store().catch_up(run)
            if len(readable) == 1:
                draw_replay(readable[0], running)
            elif readable:
                draw_overlay(readable)

    pictures()


def draw_study(summary: Summary) -> None:
    try:
        current = saved_study(summary.id)
    except InputError as error:
        run_actions(summary, None)
        message(str(error))
        return
    run_actions(summary, current.study)
    STUDY_VIEWS[summary.kind].draw(current)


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
            "Best fitness": st.column_config.NumberColumn(format="%.4g"),
        },
    )
    caption(f"Tick one run to replay it, or up to {MOST_OVERLAID} to overlay them.")


def opened(summary: Summary) -> Run | None:
    """Return this session's own copy of a run, or say why there is none."""
    copies: dict[str, Run] = st.session_state.setdefault("run_copies", {})
    try:
        if summary.id not in copies or summary.fault:
            copies[summary.id] = visitor.store().load(summary.id, served_models())
    except InputError as error:
        message(str(error))
        return None
    for old in list(copies)[: -2 * MOST_OVERLAID]:
        if old != summary.id:
            del copies[old]
    return copies[summary.id]


def draw_replay(run: Run, running: bool) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        number = replay_slider(run, running)
        caption(status_in_words(run, number))
    as_maps, names = slice_controls(run.problem)
    if as_maps:
        run_view.draw_maps(Snapshot(run, number), names, None)
    else:
        run_view.draw_curves(Snapshot(run, number), names)
    chart(convergence_figure(run, count=number, height=210), "convergence", view=run.id)
    caption("The line steps down when the search finds a better point.")
    if run.problem.model.unavailable:
        message(run.problem.model.unavailable, "note")


def draw_overlay(runs: list[Run]) -> None:
    chart(overlay_figure(runs), "overlay", view=[run.id for run in runs])
    alike = len({run.problem.experiment for run in runs}) == 1
    differ = "" if alike else " These runs differ in model, target or seed, so compare with care."
    caption(f"Each line is one run's best fitness so far: lower and sooner is better.{differ}")


page(draw, simulates=False)
