"""A what-if in words and as a card, for the page, the command and the report alike."""

import math

import pandas as pd

from calibration.counterfactuals.doubt import NOT_ESTIMATED
from calibration.counterfactuals.effects import Effect
from calibration.counterfactuals.plots import effects_figure
from calibration.counterfactuals.result import WhatIf
from calibration.diagnostics.ridges import listed
from calibration.study.card import Card, Picture, Status

QUESTION = "What would a change do, given what the data leave open?"
_SIGNS = {"either": "Either way", "none": "No effect", "unknown": "Not simulated"}


def what_if_card(found: WhatIf, place: int | None = None, *, every_value: bool = False) -> Card:
    """Word one of the values, by default the furthest. The table may hold `every_value`."""
    place = found.change.furthest if place is None else place
    effects = found.effects[place]
    settled = all(found.is_sure(place, at) or e.sign == "none" for at, e in enumerate(effects))
    status: Status = "pass" if settled and not found.objections(place) else "caution"
    if found.doubt.source == "none" and place not in found.failures:
        status = "note"
    picture = Picture(effects_figure(found, place), _caption(found))
    table = _table(found, range(len(found.change.values)) if every_value else [place])
    verdict, advice = headline(found, place), " ".join(_details(found, place))
    return Card("What if", QUESTION, status, verdict, advice, (picture,), table, found.facts)


def headline(found: WhatIf, place: int) -> str:
    """What happens at one value, and whether that is sure."""
    change, effects, objections = found.change, found.effects[place], found.objections(place)
    parameter, number = change.parameter, change.values[place]
    name = parameter.symbol or parameter.name
    name = f"{parameter.meaning} ({name})" if parameter.meaning else name
    now = parameter.text(change.present, 3)
    if found.doubt.source != "none" and parameter.name in found.doubt.problem.free:
        now = f"its estimate of {now}"
    opening = f"With {name} at {parameter.text(number)} instead of {now},"

    def those(sign: str) -> str:
        pairs = zip(found.outcomes.phrases, effects, strict=True)
        return listed(own) if (own := [label for label, e in pairs if e.sign == sign]) else ""

    if those("unknown"):
        return f"{opening} the model cannot be simulated."
    if all(each.sign == "none" for each in effects):
        return f"{opening} nothing changes in any run."
    moves = [f"{word} {who}" for sign, word in _MOVES.items() if (who := those(sign))]
    if not moves:
        return f"{opening} no outcome moves clearly up or down."
    sure = "That is not sure." if objections else "That direction is sure, if the model is right."
    if objections == [NOT_ESTIMATED]:
        sure = "That holds at these values, and is not sure beyond them."
    open_ended = f" Left open: {those('either')}." if those("either") else ""
    return f"{opening} the model gives {', and '.join(moves)}. {sure}{open_ended}"


_MOVES = {"rises": "a rise in", "falls": "a fall in"}


def _details(found: WhatIf, place: int) -> list[str]:
    effects, sentences = found.effects[place], []
    if place in found.failures:
        sentences.append(f"Runs were lost: {found.failures[place].rstrip('.')}.")
    if objections := found.objections(place):
        sentences.append(f"No sign can be called sure, as {'; and '.join(objections)}.")
    shares = [each.from_parameters for each in effects if not math.isnan(each.from_parameters)]
    if shares and found.random:
        least, most = (f"{share:.0%}" for share in (min(shares), max(shares)))
        sentences.append(
            f"Of the doubt about a single run, {least if least == most else f'{least} to {most}'} "
            "is from the parameters, and the rest from chance."
        )
    elif shares:
        sentences.append("The model has no noise, so all the doubt is from the parameters.")
    if any(each.sign == "either" and each.blurred for each in effects):
        sentences.append("More effort would narrow the bands that span 0.")
    return sentences


def _caption(found: WhatIf) -> str:
    problem, (draws, seeds, _) = found.doubt.problem, found.before.shape
    band = {
        "posterior": f"holds the average effect for 95% of {draws:,} draws from the posterior",
        "region": f"spans the average effect at {draws:,} points of the 95% confidence region",
        "none": f"is the error of an average of {draws * seeds:,} runs at one setting, and no more",
    }[found.doubt.source]
    words = "The change holds from the first step."
    if found.random:
        words = (
            "Each run is paired with one that has the same shocks and no change, which holds from "
            f"the first step. The inner band {band}; the outer adds the luck of a single run."
        )
    elif found.doubt.source != "none":
        words += f" The band {band}."
    held = set(problem.model.variable) - {*problem.free, found.change.parameter.name}
    if held and found.doubt.source != "none":
        words += " The parameters that were not free are taken as known."
    return words


def _table(found: WhatIf, places: range | list[int]) -> pd.DataFrame:
    parameter, rows = found.change.parameter, []
    for place in places:
        for outcome, effect in enumerate(found.effects[place]):
            rows.append(
                {
                    "Set to": parameter.text(found.change.values[place]),
                    "Outcome": found.outcomes.labels[outcome],
                    "Now": effect.baseline,
                    "Change": effect.effect,
                    "95% from": effect.low,
                    "95% to": effect.high,
                    "Doubt from parameters": _share(found, effect.from_parameters),
                    "From chance": _share(found, effect.from_chance),
                    "Sign": _sign(effect, sure=found.is_sure(place, outcome)),
                }
            )
    return pd.DataFrame(rows).drop(columns=["Set to"] * (len(places) == 1))


def _share(found: WhatIf, share: float) -> str:
    if math.isnan(share):
        return "unknown" if found.doubt.source == "none" else "–"
    return f"{share:.0%}"


def _sign(effect: Effect, *, sure: bool) -> str:
    return _SIGNS.get(effect.sign) or f"{effect.sign.title()}: {'sure' if sure else 'not sure'}"
