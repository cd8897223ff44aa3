"""The dashboard's state: named pieces of text, kept in the session and mirrored in the URL.

A page switch clears the URL and a reload clears the session, so each restores the other.
"""

import fnmatch
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import streamlit as st

from abm_core import InputError

Value = TypeVar("Value")

# Fields that say how one target is matched, and so go when the target or the model changes.
TARGET_FIELDS = ("target", "shape", "outputs", "output", "time_step")
# Fields that belong to one model, and so go when the model changes.
MODEL_FIELDS = (
    *TARGET_FIELDS,
    "free",
    "set",
    "bounds",
    "scale",
    "try",
    "burn_in",
    "period",
    "x",
    "y",
    "zoom",
    "point",
    "at",
    "through",
    "sweep",
    "sweep_at",
    "show",
    "first",
    "along",
    "gp_along",
    "objective",
    "objective_options",
    "run",
    "prior",
    "rivals",
    "posterior",
    "overlaid",
    "hold_out",
    "second",
    "changes",
    "mapping",
    "checked",
    "change",
    "to",
    "read_at",
    "outcomes",
    "criterion",
    "criterion_options",
    "regions",
)


class LinkError(InputError):
    """One field of the link cannot be read."""

    def __init__(self, field: str, cause: InputError) -> None:
        super().__init__(f"This link's {field!r} is not valid. {cause}")
        self.field = field


def fields() -> dict[str, str]:
    """Return the state itself."""
    return st.session_state.setdefault("link", {})


def follow_address() -> None:
    """Adopt the URL if the user has opened a link or gone back."""
    address = st.query_params.to_dict()
    # After an edit, the URL that came with the request may be one edit behind.
    edited = st.session_state.pop("link_edited", False)
    if address and address != st.session_state.get("link_published") and not edited:
        st.session_state.link = address


def publish() -> None:
    """Write the state to the URL."""
    st.session_state.link_published = dict(fields())
    if st.query_params.to_dict() != fields():
        st.query_params.from_dict(fields())


def read(field: str, parse: Callable[[str], Value], default: Any) -> Value:
    """Return a field's value, or the default if it is absent."""
    if field not in fields():
        return default
    try:
        return parse(fields()[field])
    except InputError as error:
        raise LinkError(field, error) from None


def write(changes: Mapping[str, str | None]) -> None:
    """Set some fields. None removes one, or all that match a pattern such as `gp_*`."""
    for field, text in changes.items():
        if text is None:
            for name in fnmatch.filter(list(fields()), field):
                del fields()[name]
        else:
            fields()[field] = text
    st.session_state.link_edited = True


def replace(new: Mapping[str, str]) -> None:
    """Set the whole state."""
    write({"*": None, **new})
