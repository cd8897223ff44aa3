"""The sidebar's target: simulated, built in or uploaded. The link holds the id and the choices."""

from dataclasses import asdict, fields
from typing import Any

import streamlit as st

from abm_core import InputError, Model
from abm_core.datafiles import Choices
from abm_core.datasets import DATASETS, Dataset, as_dataset
from pages.components.elements import widgets
from pages.components.problem import upload_dialog, upload_store
from pages.components.session import link

_SIMULATED = "simulated"
_RESETS = ("length", "noise", "data_*")


def target_picker(model: Model) -> Dataset | None:
    """Draw the choice of target, and return it unless it is simulated."""
    options = {_SIMULATED: "Simulated (known truth)"}
    given = link.fields().get("data", "")
    offered = {n: d for n, d in DATASETS.items() if d.model in ("", model.name) or n == given}
    options |= {name: dataset.title for name, dataset in offered.items()}
    if upload_store.is_id(given):
        options[given] = _name_of(given)
    summaries = "\n\n".join(f"**{each.title}.** {each.summary}" for each in offered.values())
    name = widgets.choice(
        "Target",
        "data",
        options,
        resets=_RESETS,
        help=f"The series that the model should resemble.\n\n{summaries}",
    )
    upload = name if upload_store.is_file(name) else ""
    label = "Change how it is read" if upload else "Upload your data"
    if st.button(label, key="upload_open", icon=":material/upload_file:", type="tertiary"):
        upload_dialog.begin(upload, link.read("data", lambda _: _choices(), Choices()))
    upload_dialog.draw(model, _use)
    if upload_store.is_id(name):
        return link.read("data", lambda _: upload_store.dataset(name, _choices()), None)
    return None if name == _SIMULATED else as_dataset(name)


def fields_for(dataset: Dataset) -> dict[str, str]:
    """Return the fields of a link that give back an equal data set, storing it if need be."""
    if dataset.name in DATASETS and as_dataset(dataset.name) == dataset:
        return {"data": dataset.name}
    return {"data": upload_store.keep_series(dataset)}


def _name_of(upload: str) -> str:
    try:
        return upload_store.name_of(upload)
    except InputError as error:
        gone = link.LinkError("data", error)
        gone.args = error.args  # the link itself is sound, so the cause alone is shown
        raise gone from None


def _choices() -> Choices:
    given: dict[str, Any] = {}
    for field in fields(Choices):
        if text := link.fields().get(f"data_{field.name}"):
            given[field.name] = tuple(text.split("\n")) if field.default == () else text
    return Choices(**given)


def _use(upload: str, choices: Choices) -> None:
    texts = {
        f"data_{name}": value if isinstance(value, str) else "\n".join(value)
        for name, value in asdict(choices).items()
        if value
    }
    link.write({**dict.fromkeys(_RESETS), "data": upload, **texts})
