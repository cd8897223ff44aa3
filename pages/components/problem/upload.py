"""The sidebar's target: simulated, built in, uploaded, or published numbers."""

from dataclasses import asdict, fields
from functools import partial
from typing import Any

import streamlit as st

from abm_core import MODELS, InputError, Model
from abm_core.datafiles import Choices
from abm_core.datasets import DATASETS, Dataset, as_dataset
from pages.components.elements import widgets
from pages.components.problem import published, upload_dialog, upload_store
from pages.components.session import link

_SIMULATED = "simulated"


def target_picker(model: Model) -> Dataset | None:
    """Draw the choice of target, and return it unless it is simulated or a table of numbers."""
    options = {_SIMULATED: "Simulated (known truth)"}
    given = link.fields().get("data", "")
    offered = {n: d for n, d in DATASETS.items() if d.model in ("", model.name) or n == given}
    options |= {name: dataset.title for name, dataset in offered.items()}
    options[published.CHOSEN] = "Published numbers"
    if upload_store.is_id(given):
        options[given] = _name_of(given)
    summaries = "\n\n".join(f"**{each.title}.** {each.summary}" for each in offered.values())
    name = widgets.choice(
        "Target",
        "data",
        options,
        published.CHOSEN if "target" in link.fields() else _SIMULATED,
        resets=_resets(model),
        help=f"What the model should resemble.\n\n{summaries}",
    )
    if name == published.CHOSEN:
        published.draw_table(model)
        return None
    upload = name if upload_store.is_file(name) else ""
    label = "Change how it is read" if upload else "Upload your data"
    if st.button(label, key="upload_open", icon=":material/upload_file:", type="tertiary"):
        upload_dialog.begin(upload, link.read("data", lambda _: _choices(), Choices()))
    upload_dialog.draw(model, partial(_use, model))
    if upload_store.is_id(name):
        outputs = upload_dialog.outputs_of(model)
        return link.read("data", lambda _: upload_store.dataset(name, _choices(), outputs), None)
    return None if name == _SIMULATED else as_dataset(name)


def fields_for(dataset: Dataset) -> dict[str, str]:
    """Return the fields of a link that give back an equal data set, storing it if need be."""
    if dataset.name in DATASETS and as_dataset(dataset.name) == dataset:
        return {"data": dataset.name}
    return {"data": upload_store.keep_series(dataset)}


def _resets(model: Model) -> tuple[str, ...]:
    """The fields that go with a target. So does an objective that was chosen to suit it."""
    inferred = MODELS.get(model.name) is not model or link.fields().keys() & {"shape", "outputs"}
    objective = ("objective", "objective_options") if inferred else ()
    return ("length", "noise", "data_*", *link.TARGET_FIELDS, *objective)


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


def _use(model: Model, upload: str, choices: Choices) -> None:
    texts = {
        f"data_{name}": value if isinstance(value, str) else "\n".join(value)
        for name, value in asdict(choices).items()
        if value
    }
    link.write({**dict.fromkeys(_resets(model)), "data": upload, **texts})
