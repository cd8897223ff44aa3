"""The moments to match, chosen output by output, between outputs, and among the user's own."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations
from typing import NamedTuple

import streamlit as st

from abm_core import InputError, Model
from abm_core.own_moments import MODELS_OWN
from abm_core.served_moments import served_moments
from abm_core.statistics import CATALOGUE, PAIR_CATALOGUE, is_own
from abm_core.statistics.names import resolve
from calibration.objectives.msm import MSM
from pages.components.elements import widgets
from pages.components.elements.text import literal


class _Box(NamedTuple):
    """One list to choose from. With its `prefix`, an entry is a moment's full name."""

    label: str
    prefix: str
    offered: Sequence[str]
    chosen: list[str]


def draw_moments(
    model: Model, outputs: Sequence[str], chosen: Sequence[str], change: Callable[[list[str]], None]
) -> None:
    """Show the chosen names among the fitted `outputs`, which are empty if they are not known."""
    own = [*([MODELS_OWN] if model.own_moments else []), *filter(None, [served_moments()])]
    if len(outputs) > 1:
        boxes = _by_output(outputs, chosen, own)
    else:
        boxes = [_Box("Moments", "", [*own, *CATALOGUE], list(dict.fromkeys(chosen)))]

    def choose(place: int, entries: list[str]) -> None:
        new = [*boxes[:place], boxes[place]._replace(chosen=entries), *boxes[place + 1 :]]
        change([box.prefix + entry for box in new for entry in box.chosen])

    hint = MSM.described()["moments"].help
    if model.own_moments:
        hint += f" `{MODELS_OWN}` stands for the model's own function."
    for place, box in enumerate(boxes):
        widgets.controlled(
            st.multiselect,
            box.label,
            f"moments_{len(boxes)}_{place}",
            box.chosen,
            partial(choose, place),
            options=list(dict.fromkeys([*box.offered, *box.chosen])),
            accept_new_options=True,
            wrap=True,
            help=None if place else hint,
        )


def _by_output(outputs: Sequence[str], chosen: Sequence[str], own: list[str]) -> list[_Box]:
    """Sort names into boxes. One that names no output, such as `mean`, stands for each."""
    each = [_Box(f"Moments of {literal(name)}", f"{name}:", [*CATALOGUE], []) for name in outputs]
    pairs = [f"{a}:{b}:{kind}" for kind in PAIR_CATALOGUE for a, b in combinations(outputs, 2)]
    between, rest = _Box("Between outputs", "", pairs, []), _Box("Your own moments", "", own, [])
    for name in chosen:
        try:
            found = [] if is_own(name) else resolve(name, tuple(outputs))
        except InputError:
            found = []
        if not found:
            rest.chosen.append(name)
        for statistic in found:
            if statistic.kind.pair:
                between.chosen.append(statistic.name)
            else:
                each[statistic.outputs[0]].chosen.append(statistic.kind.name)
    return [*each, between, *([rest] if own or rest.chosen else [])]
