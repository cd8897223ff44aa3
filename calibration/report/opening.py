"""The picture and the paragraph with which a report opens, for a reader who knows no method."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from abm_core import InputError, Parameter
from calibration.diagnostics.checks import Checked
from calibration.diagnostics.precision import is_whole_range
from calibration.diagnostics.ridges import listed
from calibration.diagnostics.subject import Subject
from calibration.diagnostics.words import counted, gap_noun
from calibration.problem.published import against_published
from calibration.study.card import Card, Picture
from calibration.study.target_pictures import target_pictures

_MOST_NAMED = 3
_NEAR = 2.0  # standard errors
_FIT = {
    "pass": "The data do not reject the model",
    "caution": "The model matches the data only in part",
    "fail": "The data reject the model as it is fitted here",
    "note": "Nothing in the data speaks against the model, but the test of that is weak or absent",
}


def opening_picture(checked: Checked) -> Picture | None:
    """The model against the target. None if it cannot be simulated, as the cards then say."""
    subject = checked.subject
    if subject.problem.shape == "numbers" and "fit" in checked.cards:
        return checked.cards["fit"].pictures[0]  # all in one panel, with the errors that are worded
    try:
        first, *_ = target_pictures(subject.problem, subject.problem.complete(subject.point)[0])
    except InputError:
        return None
    return Picture(first.figure, f"Simulated at {subject.noun}. {first.caption}")


def opening_paragraph(checked: Checked, cards: Mapping[str, Card]) -> str:
    """What the model is, what was asked of it, how well it did, and what was found."""
    subject = checked.subject
    sentences = [subject.problem.model.summary, _task(subject)]
    if "fit" in cards:
        sentences.append(_fit(subject, cards["fit"]))
    if subject.run is not None:
        sentences += _estimates(subject, cards)
    return " ".join(filter(None, sentences))


def _task(subject: Subject) -> str:
    problem = subject.problem
    target = problem.data.title if problem.data else "data simulated from the model itself"
    if subject.run is None:
        return f"It is set against {target} at values that were given, not estimated."
    total, free = len(problem.model.variable), problem.dimension
    whose = "its" if problem.model.summary else "the model's"  # which comes just before
    which = f"Of {whose} {total} parameters, {free}"
    if total == 1:
        which = f"{whose.capitalize()} one parameter"
    elif free == total:
        which = f"{'Both' if total == 2 else f'All {total}'} of {whose} parameters"
    return f"{which} {'was' if free == 1 else 'were'} fitted to this target: {target}."


def _fit(subject: Subject, card: Card) -> str:
    words, test = _FIT[card.status], card.facts.get("j_test", {})
    if card.status == "fail" and test.get("refitted"):
        words = "The data reject this estimate, though not a better one nearby"
    elif card.status == "fail" and subject.run is None:
        words = "The data reject the model at these values"
    elif card.status == "pass" and math.isfinite(chance := test.get("p_value", math.nan)):
        words += f" (p = {chance:.2g})"
    if subject.problem.objective.fits_path or not (gaps := card.facts.get("gaps")):
        return f"{words}."
    fitted = list(gaps.values())[: len(subject.problem.moment_scorer().labels)]
    noun = gap_noun(subject.problem).replace("moment", "statistic")
    near = sum(abs(gap) <= _NEAR for gap in fitted)
    return (
        f"{words}. It comes within two standard errors of {near} of the "
        f"{counted(len(fitted), noun)} that it was asked to match."
    )


def _estimates(subject: Subject, cards: Mapping[str, Card]) -> list[str]:
    """A posterior's table has its own intervals, so only a calibration's are worded."""
    problem, run = subject.problem, subject.run
    if run is None or run.weighted_points is not None:
        return []
    if "precision" not in cards:
        pairs = zip(problem.parameters, subject.point.tolist(), strict=True)
        values = listed([f"{each.name} at {each.text(number, 3)}" for each, number in pairs])
        return [f"The estimate puts {values}. How sure that is was not checked."]
    facts = cards["precision"].facts
    sets = [np.reshape(facts["confidence_sets"].get(name, []), (-1, 2)) for name in problem.free]
    if problem.dimension <= _MOST_NAMED:
        pairs = zip(problem.parameters, subject.point.tolist(), strict=True)
        found = f"The estimate puts {listed([_value(*pair, facts) for pair in pairs])}."
    else:
        pinned = len(facts["pinned_down"]) or "none"
        found = f"The data narrow {pinned} of the {problem.dimension} to a third of its range."
    return [found, against_published(problem, sets)]


def _value(parameter: Parameter, number: float, facts: Mapping[str, Any]) -> str:
    name = parameter.symbol or parameter.name
    name = f"{parameter.meaning} ({name})" if parameter.meaning else name
    ends = facts["intervals"].get(parameter.name)
    doubt = "" if parameter.choices else " (no interval is valid)"
    if ends is not None and not np.isnan(ends).any():
        doubt = f" (95% interval {' to '.join(parameter.text(end, 3) for end in ends)})"
        if is_whole_range(parameter, np.array(facts["confidence_sets"][parameter.name])):
            doubt = " (but the data allow any value within its bounds)"
    return f"{name} at {parameter.text(number, 3)}{doubt}"
