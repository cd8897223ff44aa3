"""Write python.md from the docstrings: `.venv/bin/python -m docs.reference`."""

import inspect
import re
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import fitscape

PAGE = Path(__file__).parent / "python.md"
TOPICS = {
    "State a problem": ("Problem", "MSM", "read_data", "Evaluation"),
    "Map and calibrate": ("surface", "Surface", "calibrate", "Run", "compare"),
    "Say how sure": ("check", "check_coverage", "infer", "Posterior"),
    "Ask other questions": ("what_if", "check_equivalence", "find_regions", "Regions"),
    "Keep a result": ("write_report", "save_run", "load_run"),
    "Write a model": (
        *("MODELS", "get_model", "served_models", "seed_warning"),
        *("Model", "Parameter", "Output", "Simulation"),
    ),
    "Errors and warnings": ("InputError", "FitscapeWarning"),
}
# The rest of their members serve the dashboard and the store.
MEMBERS = {
    "Problem": ("summary", "evaluate", "simulate", "moments", "replace"),
    "Run": ("advance", "finish", "extend", "fresh_fitness"),
    "Posterior": ("draws", "estimate", "history"),
    "Regions": ("probability", "positives", "verify"),
}
_OPENING = """\
<!-- Made from the docstrings by `python -m docs.reference`. Edit those, not this page. -->

# Python reference

Import each of these names from `fitscape`. `help()` on one gives the same text, with its types.
They keep working from one release to the next, as does whatever else this manual shows, and what
`calibration` and `abm_core` export. A shape such as (n, d) is an array's: n points, each of d free
parameters."""
_SECTION = re.compile(r"(Args|Attributes|Returns|Yields|Raises|Warns|Example):\n((?:(?: .*)?\n)+)")


def page() -> str:
    """The whole reference."""
    contents = [
        f"| {topic} | {', '.join(f'[`{name}`](#{_anchor(name)})' for name in names)} |"
        for topic, names in TOPICS.items()
    ]
    parts = [_OPENING, "\n".join(["| To | Use |", "| --- | --- |", *contents])]
    for topic, names in TOPICS.items():
        parts += [f"## {topic}", *(part for name in names for part in _entry(name))]
    return "\n\n".join(parts) + "\n"


def _heading(name: str) -> str:
    return f"class {name}" if inspect.isclass(getattr(fitscape, name)) else name


def _anchor(name: str) -> str:
    return _heading(name).lower().replace(" ", "-")


def _entry(name: str) -> Iterator[str]:
    exported = getattr(fitscape, name)
    yield f"### `{_heading(name)}`"
    if name == "MODELS":
        yield f"The built-in models, by name: {', '.join(f'`{each}`' for each in exported)}."
        return
    if not (inspect.isclass(exported) and issubclass(exported, Exception)):
        yield f"`{name}{_arguments(exported)}`"
    yield from _markdown(inspect.cleandoc(exported.__doc__))
    for member in MEMBERS.get(name, ()):
        yield from _member(exported, member)


def _arguments(function: Callable[..., Any]) -> str:
    """The signature without its types, whose text differs between versions of Python."""
    kept = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        if each.name != "self"
    ]
    return str(inspect.Signature(kept))


def _member(owner: type, name: str) -> Iterator[str]:
    member = getattr(owner, name)
    call = "" if isinstance(member, property | cached_property) else _arguments(member)
    yield f"#### `{owner.__name__}.{name}{call}`"
    yield from _markdown(inspect.getdoc(member) or "")


def _markdown(docstring: str) -> Iterator[str]:
    prose, *rest = _SECTION.split(docstring + "\n")
    yield prose.strip()
    for title, indented, after in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        body = re.sub(r"(?m)^ {4}", "", indented).strip()
        if title == "Example":
            yield f"```pycon\n{body}\n```"
        elif title in ("Args", "Attributes"):
            entries = (_one_line(each).split(": ", 1) for each in re.split(r"\n(?=\S)", body))
            rows = [(re.sub(r"(\w+)", r"`\1`", names), text) for names, text in entries]
            yield _table("Argument" if title == "Args" else "Attribute", rows)
        else:
            yield f"**{title}** {_one_line(body)}"
        if after.strip():
            yield after.strip()


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _table(first: str, rows: list[tuple[str, str]]) -> str:
    lines = [(first, "Meaning"), ("---", "---"), *rows]
    return "\n".join(f"| {name} | {text.replace('|', '&#124;')} |" for name, text in lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
