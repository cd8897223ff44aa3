"""A path of lessons: one picture, a few sentences, one thing to try and what to notice."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import streamlit as st

from calibration import Problem
from pages.components.elements import widgets
from pages.components.elements.text import heading
from pages.components.learn.board import FITNESS, MOST_POINTS, Board
from pages.components.session import link
from pages.components.session.guard import guarded
from pages.components.shell.frame import page_of_lessons


@dataclass(frozen=True)
class Lesson:
    """`draw` lays out the controls, and hands its picture to `Board.show`. Text is Markdown."""

    tab: str
    title: str
    text: str
    attempt: str
    notice: str
    formula: str
    draw: Callable[[Board], None]
    height: int = 410  # of the picture: lower where there are many controls
    needs_problem: bool = False  # whichever function is chosen


def course(prefix: str, title: str, question: str, lessons: Mapping[str, Lesson]) -> None:
    """Draw a Learn page, with the sidebar only while the lesson uses its problem."""
    needed = partial(_needs_problem, prefix, lessons)
    page_of_lessons(partial(_draw, prefix, title, question, lessons), needed)


def _needs_problem(prefix: str, lessons: Mapping[str, Lesson]) -> bool:
    lesson = lessons.get(link.fields().get(f"{prefix}_lesson", next(iter(lessons))))
    on_fitness = link.fields().get(f"{prefix}_function") in FITNESS
    return lesson is not None and (lesson.needs_problem or on_fitness)


def _draw(
    prefix: str, title: str, question: str, lessons: Mapping[str, Lesson], problem: Problem | None
) -> None:
    heading(title, question)
    field, names = f"{prefix}_lesson", list(lessons)
    with st.container(horizontal=True, vertical_alignment="center"):
        tabs = {name: lesson.tab for name, lesson in lessons.items()}
        name = widgets.segments("Lesson", field, tabs, resets=(f"{prefix}_*",))
        st.space("stretch")
        presenting = widgets.switch(
            "Present", "present", False, help="Large type, for a projector."
        )
    if presenting:
        st.html(Path(__file__).parent / "presenting.css")
    lesson = lessons[name]
    stage, words = st.container(key="lesson_stage").columns([7, 3], gap="medium")
    with words:
        st.subheader(lesson.title, anchor=False)
        st.markdown(lesson.text)
        with st.container(key="lesson_task", border=True):
            st.markdown(f"**Try.** {lesson.attempt}")
            st.markdown(f"**Notice.** {lesson.notice}")
        with st.container(horizontal=True):
            with st.popover("Formula", icon=":material/function:"):
                st.markdown(lesson.formula)
            if following := names[names.index(name) + 1 :]:
                st.button("Next lesson", on_click=_open, args=[prefix, following[0]])

    # A fragment, so that a click or a slider redraws the picture and nothing else.
    @st.fragment
    def picture_and_controls() -> None:
        if _needs_problem(prefix, lessons) != (problem is not None):
            st.rerun()  # the whole page, to bring the sidebar or take it away
        board = Board(prefix, problem, presenting, st.container(), lesson.height)
        controls = st.container(horizontal=True, vertical_alignment="bottom", key="lesson_controls")
        with guarded(), controls:
            lesson.draw(board)
        if st.session_state.pop("lesson_full", False):
            st.toast(f"A lesson holds {MOST_POINTS} points: remove some to add more.")

    with stage:
        picture_and_controls()


def _open(prefix: str, lesson: str) -> None:
    """Each lesson starts from its own points and settings."""
    link.write({f"{prefix}_*": None, f"{prefix}_lesson": lesson})
