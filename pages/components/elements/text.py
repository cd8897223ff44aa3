"""Words on a page. Whatever a user wrote is shown as written, never read as Markdown."""

import html
import re
from collections.abc import Collection

import streamlit as st

from abm_core import Parameter
from abm_core.arrays import Floats
from calibration import Problem

_HARMLESS = re.compile(r"[^\W_](?:[^\W_]|[ ·,'()]|[-_](?=[^\W_]))*")


def literal(words: str) -> str:
    """Make text safe for a Markdown label: as it is if plain, otherwise as a code span."""
    if _HARMLESS.fullmatch(words):
        return words
    return "`{}`".format(" ".join(words.replace("`", "'").split()))


def message(words: str, kind: str = "error") -> None:
    """Show an "error", a "warning" or a "note"."""
    role = "alert" if kind == "error" else "status"
    st.html(f'<div class="message {kind}" role="{role}">{html.escape(words)}</div>')


def caption(words: str) -> None:
    """Say how to read a chart."""
    st.html(f'<p class="caption">{html.escape(words)}</p>')


def heading(title: str, question: str) -> None:
    """Name a page and the question that it answers, on one line."""
    title, question = html.escape(title), html.escape(question)
    st.html(f'<div class="heading"><h1>{title}</h1><span>{question}</span></div>')


def point_in_words(problem: Problem, point: Floats, without: Collection[str] = ()) -> str:
    """List the free parameters' values at a point."""
    return ", ".join(
        _equation(parameter, value)
        for parameter, value in zip(problem.parameters, point, strict=True)
        if parameter.name not in without
    )


def held_in_words(problem: Problem, varied: Collection[str]) -> str:
    """Say where a slice holds the parameters that it does not vary."""
    held = [each for each in problem.model.parameters if each.name not in varied]
    if not held:
        return ""
    if len(held) > 10:
        return "The other parameters are held at their values in the sidebar."
    values = (_equation(each, each.number(problem.fixed[each.name])) for each in held)
    return f"Held at {', '.join(values)}."


def noise_in_words(problem: Problem) -> str:
    """Own up to shared noise."""
    if problem.noise != "shared":
        return ""
    result = (
        "fitness is 0 at the truth" if problem.objective.positive else "the truth fits too well"
    )
    return f"The target shares its shocks, so {result}: real data is less kind."


def duration_in_words(seconds: float) -> str:
    """Round a time to its natural unit."""
    for unit, size in (("days", 86_400), ("hours", 3_600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(seconds, 2):.0f} seconds"


def _equation(parameter: Parameter, number: float) -> str:
    """With spaces at which a line cannot break."""
    return f"{parameter.symbol or parameter.name}\u00a0=\u00a0{parameter.text(number)}"
