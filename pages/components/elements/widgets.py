"""Widgets that show a value held elsewhere, usually in the link, and report changes to it."""

import inspect
import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np
import streamlit as st

from abm_core import InputError, Parameter
from abm_core.errors import known_name, whole_number
from abm_core.parameters import Value as ParameterValue
from calibration.problem.links import read_pairs, write_pairs
from calibration.settings import Configurable, Setting, as_text
from pages.components.elements.text import caption, literal
from pages.components.session import link

Widget = Callable[..., Any]
Value = TypeVar("Value")
Settings = TypeVar("Settings", bound=Configurable)
_LOG_STOPS = 121


def controlled(
    widget: Widget,
    label: str,
    key: str,
    value: Value,
    change: Callable[[Value], None],
    **details: Any,
) -> None:
    """Draw a widget that shows `value` and reports a new one.

    When the value changes elsewhere the widget gets a new key. Setting its state instead is
    lost if the page redraws before the browser has mounted it.
    """
    versions = st.session_state.setdefault("widget_versions", Counter())
    if st.session_state.get(f"{key}_{versions[key]}", value) != value:
        versions[key] += 1
    key = f"{key}_{versions[key]}"
    if "format_func" in details:
        details["format_func"] = _told_apart(details["options"], details["format_func"])
    accepted = inspect.signature(widget).parameters
    if "index" in accepted:
        details["index"] = list(details["options"]).index(value)
    else:
        details["default" if "default" in accepted else "value"] = value
    known = st.session_state.setdefault("widget_values", {})
    known[key] = value

    def report() -> None:
        # A click during a redraw also sends the widgets that have just gone, as if each changed.
        if (new := st.session_state[key]) != known[key]:
            known[key] = new
            change(new)

    widget(label, key=key, on_change=report, **details)


def _told_apart(options: Sequence[Any], label_of: Callable[[Any], str]) -> Callable[[Any], str]:
    """Streamlit knows an option by its label, so of two with one label it would take the last."""
    labels = {option: str(label_of(option)) for option in options}
    for _ in options:  # a new label may be taken too
        shared = {label for label, count in Counter(labels.values()).items() if count > 1}
        if not shared:
            break
        labels |= {each: f"{label} ({each})" for each, label in labels.items() if label in shared}
    return lambda option: labels[option] if option in labels else label_of(option)


def bound(
    widget: Widget, label: str, field: str, value: Any, resets: Sequence[str] = (), **details: Any
) -> None:
    """`controlled`, for a field of the link. A change removes the fields that depend on it."""

    def change(new: Any) -> None:
        link.write({**dict.fromkeys(resets), field: None if new is None else as_text(new)})

    controlled(widget, label, f"field_{field}", value, change, **details)


def choice(
    label: str,
    field: str,
    options: Mapping[str, str],
    default: str | None = None,
    *,
    widget: Widget | None = None,
    resets: tuple[str, ...] = (),
    known: Mapping[str, Any] | None = None,
    **details: Any,
) -> str:
    """Choose a name from `options`, which maps names to labels.

    A name that is `known` but not on offer just now gives the default, not an error.
    """
    default = str(default) if default in options else next(iter(options))
    value = link.read(
        field, lambda text: known_name(label.lower(), text, known or options), default
    )
    value = value if value in options else default
    details |= {"options": list(options), "format_func": options.get}
    bound(widget or st.selectbox, label, field, value, resets, **details)
    return value


def suited_choice(
    label: str,
    field: str,
    registry: Mapping[str, Settings],
    reasons: Mapping[str, str],
    default: str | None,
    resets: tuple[str, ...],
    **details: Any,
) -> Settings:
    """Choose from a registry, leaving out those that `reasons` says do not suit the problem.

    If the link names one of those, the user is told why, and it goes with its settings.
    """
    if reason := reasons.get(link.fields().get(field, "")):
        st.toast(literal(reason), duration="long")
        link.write(dict.fromkeys((field, *resets)))
    titles = {name: each.title for name, each in registry.items() if not reasons.get(name)}
    if not titles:
        raise InputError(next(iter(reasons.values())))
    return registry[choice(label, field, titles, default, resets=resets, **details)]


def not_offered(reasons: Mapping[str, str]) -> None:
    """Say why some choices are missing."""
    if missing := [name for name, reason in reasons.items() if reason]:
        with st.expander(f"Why not {', '.join(missing)}?"):
            for name in missing:
                caption(reasons[name])


def segments(
    label: str, field: str, options: Mapping[str, str], default: str | None = None, **details: Any
) -> str:
    """`choice`, as a row of buttons."""
    buttons = partial(st.segmented_control, required=True, label_visibility="collapsed", wrap=True)
    return choice(label, field, options, default, widget=buttons, **details)


def output_choice(labels: Mapping[str, str]) -> str:
    """Choose the output to show. The link may name one that is no longer fitted."""
    named = {link.fields().get("output", ""): ""}
    return choice("Output", "output", labels, known=named | dict(labels))


def unlabelled(width: int) -> dict[str, Any]:
    """The arguments for a widget in a row of controls."""
    return {"label_visibility": "collapsed", "width": width}


def read_count(label: str, field: str, default: int, low: int, high: int) -> int:
    """Read a whole number from the link."""
    return link.read(field, lambda text: whole_number(label, text, low, high), default)


def count(label: str, field: str, default: int, low: int, high: int, **details: Any) -> int:
    """Enter a whole number."""
    value = read_count(label, field, default, low, high)
    bound(st.number_input, label, field, value, min_value=low, max_value=high, **details)
    return value


def switch(label: str, field: str, default: bool, **details: Any) -> bool:
    """Turn something on or off."""
    value: bool = link.read(field, partial(Setting(default, label).read, field), default)
    bound(st.toggle, label, field, value, **details)
    return value


def parameter_slider(
    parameter: Parameter,
    span: tuple[float, float],
    key: str,
    value: ParameterValue,
    on_change: Callable[[str], None],
    *,
    log: bool = False,
) -> None:
    """Set one parameter, in the way that suits its kind, and report the new value as text.

    A slider's span is widened if the value lies outside it.
    """
    number = parameter.number(value)
    low, high = min(*span, number), max(*span, number)
    kind = int if parameter.discrete else float

    def show(widget: Widget, look: str, **details: Any) -> None:
        def change(new: float) -> None:
            on_change(as_text(parameter.value(new)))

        label = literal(parameter.label)
        controlled(widget, label, f"{key}{look}", kind(number), change, **details)

    if parameter.choices:
        show(st.selectbox, "", options=range(len(parameter.choices)), format_func=parameter.text)
    elif parameter.constant and abs(number) <= 1e15:
        hint = "A constant: it can be set, but is never searched."
        show(st.number_input, "", format="%d" if parameter.integer else "%g", help=hint)
    elif log and 0 < low < high:
        stops = [float(f"{stop:.3g}") for stop in np.geomspace(low, high, _LOG_STOPS)]
        inside = (kind(stop) for stop in (low, high, number, *stops) if low <= stop <= high)
        show(st.select_slider, "_log", options=sorted(set(inside)), format_func=parameter.text)
    elif not 1e-100 < high - low < 1e15 or max(-low, high) > 1e15:
        st.text(f"{parameter.label}: {number:g}")
    elif parameter.integer:
        show(st.slider, "", min_value=int(low), max_value=int(high), step=1)
    else:
        step = 10.0 ** math.floor(math.log10((high - low) / 200))
        show(st.slider, "", min_value=float(low), max_value=float(high), step=step, format="%.4g")


def set_pair(field: str, name: str, value: Any) -> None:
    """Change one `name=value` within a field. None removes it."""
    pairs = {**read_pairs(link.fields().get(field, "")), name: value}
    link.write({field: write_pairs({k: v for k, v in pairs.items() if v is not None}) or None})


def settings_form(base: Settings, field: str) -> Settings:
    """Draw a widget for each setting of an objective or a method, and return it as set."""
    given = link.read(field, read_pairs, {})
    for name, described in base.described().items():
        value = getattr(base, name)
        if name in given:
            value = link.read(field, lambda _: described.read(name, given[name]), value)  # noqa: B023
        setting_widget(described, f"{field}_{name}", value, partial(set_pair, field, name))
    try:
        return base.with_settings(given)
    except InputError as error:
        if set(given) <= set(base.described()):
            raise
        raise link.LinkError(field, error) from None


def setting_widget(setting: Setting, key: str, value: Any, change: Callable[[Any], None]) -> None:
    """Draw the widget that suits one setting."""
    choices = setting.choices or {}
    value = list(value) if isinstance(value, tuple) else value
    show = partial(
        controlled, label=setting.label, key=key, value=value, change=change, help=setting.help
    )
    if isinstance(value, bool):
        show(st.toggle)
    elif isinstance(value, list):
        options = list(dict.fromkeys([*choices, *value]))
        show(st.multiselect, options=options, accept_new_options=True, wrap=True)
    elif choices:
        show(st.selectbox, options=list(choices), format_func=choices.get)
    else:
        low, high = map(type(value), setting.limits)
        typed = isinstance(value, float) and high - low > 1e6
        widget: Widget = partial(st.number_input, format="%g") if typed else st.slider
        if isinstance(value, int) and high - low >= 1e6:
            widget = st.number_input
        show(widget, min_value=low, max_value=high)
