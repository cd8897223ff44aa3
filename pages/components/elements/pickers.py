"""A long list, grouped by purpose, with what is kept for a paper's sake folded away."""

from collections.abc import Callable, Mapping
from typing import Any

import streamlit as st

from abm_core import Model
from abm_core.purposes import FOR_A_PAPER
from calibration.guidance import Recommendation, grouped, purpose_of
from calibration.settings import Configurable
from pages.components.elements import widgets
from pages.components.elements.text import caption
from pages.components.session import link

RECOMMENDED = "Recommended"
_HEADING, _MORE = "/", "/more"  # no name can hold a slash
_HEADING_STYLE = "font-size: 0.72rem; font-weight: 700; text-transform: uppercase; opacity: 0.6;"


def model_picker(models: Mapping[str, Model]) -> Model:
    """Choose a model. Those of whoever started the server come first."""
    titles = {name: model.title for name, model in models.items()}
    groups = grouped({name: purpose_of(model) for name, model in models.items()}, {})
    hint = "New here? Franke-Westerhoff is fast, and its surface has a clear minimum."
    box = grouped_box(groups, "model", link.MODEL_FIELDS)
    return models[
        widgets.choice("Model", "model", titles, widget=box, resets=link.MODEL_FIELDS, help=hint)
    ]


def method_picker(
    field: str,
    registry: Mapping[str, widgets.Settings],
    reasons: Mapping[str, str],
    advised: Recommendation,
    resets: tuple[str, ...],
    width: int,
) -> widgets.Settings:
    """Choose among the methods that suit, starting on the one that is recommended."""
    suited = {name: each.purpose for name, each in registry.items() if not reasons[name]}
    box = grouped_box(grouped(suited, {advised.name: RECOMMENDED}), field, resets)
    look = widgets.unlabelled(width) | {"widget": box}
    return widgets.suited_choice("Method", field, registry, reasons, advised.name, resets, **look)


def say_why(registry: Mapping[str, Configurable], advised: Recommendation) -> None:
    """Give the reason for a recommendation, on one line."""
    caption(f"Recommended here: {registry[advised.name].title}, as {advised.why}.")


def grouped_box(
    groups: Mapping[str, list[str]], field: str, resets: tuple[str, ...]
) -> Callable[..., None]:
    """A widget for `widgets.choice`. Streamlit's list has no headings, so each is an option.

    Choosing a heading chooses the first entry under it.
    """

    def box(
        label: str,
        *,
        options: list[str],
        index: int,
        format_func: Callable[[str], str],
        key: str,
        on_change: Callable[[], None],
        **details: Any,
    ) -> None:
        value, unfolded, entries = options[index], f"unfolded_{field}", dict[str, str]()
        for heading, names in groups.items():
            if heading == FOR_A_PAPER and value not in names and unfolded not in st.session_state:
                entries[_MORE] = f"More, from papers ({len(names)})…"
            else:
                entries[f"{_HEADING}{names[0]}{_HEADING}"] = f"{heading}:"
                entries |= {name: format_func(name) for name in names}

        def change() -> None:
            if (chosen := st.session_state[key]) == _MORE:
                st.session_state[unfolded] = True
                st.toast("They are now at the end of the list.")
            elif not chosen.startswith(_HEADING):
                on_change()
            elif (first := chosen.strip(_HEADING)) != value:
                link.write({**dict.fromkeys(resets), field: first})

        listed = list(entries)
        details["filter_mode"] = "prefix"  # a looser match leaves entries under the wrong headings
        _style_headings(label, [at for at, each in enumerate(listed) if each.endswith(_HEADING)])
        st.selectbox(
            label,
            listed,
            listed.index(value),
            entries.__getitem__,
            key,
            on_change=change,
            **details,
        )

    return box


def _style_headings(label: str, places: list[int]) -> None:
    """An open list is drawn outside its box, so it is known by which box is open."""
    opened = f'body:has([role="combobox"][aria-label="{label}"][aria-expanded="true"])'
    rows = ", ".join(f'[data-key="{place}"]' for place in places)
    st.html(f'<style>{opened} [role="option"]:is({rows}) > * {{ {_HEADING_STYLE} }}</style>')
