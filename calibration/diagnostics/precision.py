"""Precision: each value's error and interval, or the values that the data allow."""

import numpy as np
import pandas as pd

from abm_core import Parameter
from abm_core.arrays import Flags, Floats
from calibration.diagnostics import words
from calibration.diagnostics.fit import check_fit
from calibration.diagnostics.intervals import Sandwich, critical_value, intervals, standard_errors
from calibration.diagnostics.plots import intervals_figure
from calibration.diagnostics.ridges import listed, listed_briefly
from calibration.diagnostics.subject import Progress, Subject
from calibration.study.card import Card, Picture, Status

_WIDE = 1 / 3  # of a parameter's range, on its own scale
_FAR_SHIFT = 0.02  # of a range: a straight line is not trusted much further


def check_precision(subject: Subject) -> Progress:
    """How sure is each value?"""
    yield from subject.preparing(alternatives=True)
    problem, names = subject.problem, subject.problem.free
    errors, reasons = standard_errors(subject)
    ends = intervals(subject)
    allowed = {
        column: subject.alternatives.values(column)
        for column in np.flatnonzero(~subject.linear.sloped).tolist()
        if not reasons[column]
    }
    widths = np.ptp(problem.to_unit(ends.T), axis=0)
    sentences = _surest_and_least_sure(problem.parameters, ends, widths)
    for column, values in allowed.items():
        if problem.space.unordered[column]:
            widths[column] = len(values) > 1
            sentences.append(_allowed_in_words(problem.parameters[column], values))
    for reason in filter(None, dict.fromkeys(reasons)):
        group = [name for name, own in zip(names, reasons, strict=True) if own == reason]
        sentences.append(f"No error is valid for {listed_briefly(group, names)} ({reason}).")
    valid = ~np.isnan(widths)
    remarks, doubts = _remarks(subject, ~np.isnan(errors)) if valid.any() else ([], {})
    if subject.run is not None and valid.any():
        for stage in check_fit(subject):
            if isinstance(stage, Card) and stage.status == "fail":
                doubts["Fit fails, and these errors assume that it does not."] = "Mend that first."
            yield 0.9
    sure = (widths < _WIDE).all() and not doubts
    status: Status = "pass" if sure else "caution" if valid.any() else "fail"
    caption = "Each bar is a 95% interval, drawn within its parameter's bounds: shorter is surer."
    if allowed:
        caption += " Dots mark the whole numbers or choices that the data do not reject."
    picture = Picture(intervals_figure(problem, subject.point, ends, reasons, allowed), caption)
    yield Card(
        "Precision",
        "How sure is each value?",
        status,
        " ".join([*sentences, *remarks, *doubts]),
        " ".join([*doubts.values(), _advice(subject, widths)]),
        (picture,),
        _table(subject, errors, ends, reasons, allowed),
        _facts(subject, errors, ends, reasons, allowed),
    )


def _remarks(subject: Subject, has_error: Flags) -> tuple[list[str], dict[str, str]]:
    """Sentences on what the errors rest on; and doubts that forbid a pass, with their advice."""
    problem, linear, sandwich = subject.problem, subject.linear, Sandwich.of(subject)
    remarks, doubts = [], {}
    stretched = np.abs(sandwich.shift) > critical_value(subject) * sandwich.errors
    if (stretched := stretched & has_error).any():
        who = listed_briefly(np.array(problem.free)[stretched].tolist(), problem.free)
        sentence = f"The best fit lies off the estimate, so the interval is stretched for {who}."
        if np.abs(sandwich.shift[stretched]).max() > _FAR_SHIFT:
            doubts[sentence] = "Calibrate with more budget or more repetitions."
        else:
            remarks.append(sentence)
    if has_error.any() and (kept := subject.alternatives.kept()):
        who = listed(list(dict.fromkeys(problem.free[each.column] for each in kept)))
        remarks.append(f"The intervals allow for the doubt about {who}, and the errors do not.")
    if linear.replicas.in_two_groups:
        doubts[words.TWO_GROUPS] = words.FOR_TWO_GROUPS
    if assumed := linear.replicas.assumed:
        sentence = f"Nothing gives an error for {listed_briefly(assumed, ())}, so one is assumed."
        doubts[sentence] = "State the target's standard errors."
    if has_error.any() and linear.rough:
        remarks.append("The surface is rough, so the errors are approximate.")
    if problem.noise == "shared":
        remarks.append("These are the errors that one real target of this size would leave.")
    if not problem.objective.has_residuals:
        remarks.append(
            f"They are a moment estimator's: for {problem.objective.name}, use Posterior."
        )
    return remarks, doubts


def _advice(subject: Subject, widths: Floats) -> str:
    if np.isnan(widths).any():
        return (
            "Widen a bound that binds, fix what the data cannot tell apart, or use Posterior. "
            "Any errors shown take a parameter on a bound, or lost in the noise, as known."
        )
    advice = "The errors hold only as far as the model is right."
    if (widths >= _WIDE).any():
        moments = ", or more telling moments" * (words.gap_noun(subject.problem) == "moment")
        return f"A wide interval narrows with {words.more_data(subject.problem)}{moments}. {advice}"
    return advice


def _table(
    subject: Subject, errors: Floats, ends: Floats, reasons: list[str], allowed: dict[int, Floats]
) -> pd.DataFrame:
    problem, parameters = subject.problem, subject.problem.parameters

    def shown(point: Floats) -> Floats | list[str]:
        if not problem.space.unordered.any():
            return point
        return [each.text(number) for each, number in zip(parameters, point, strict=True)]

    table = pd.DataFrame(
        {
            "Parameter": problem.free,
            "Meaning": [parameter.meaning for parameter in parameters],
            "Value" if subject.run is None else "Estimate": shown(subject.point),
            "Standard error": errors,
            "95% from": ends[:, 0],
            "95% to": ends[:, 1],
        }
    )
    if problem.truth is not None and subject.run is not None:
        table.insert(2, "Truth", shown(problem.truth))
    if allowed:
        table["Not rejected"] = [
            ", ".join(map(each.text, allowed.get(column, ())))
            for column, each in enumerate(parameters)
        ]
    if any(reasons):
        table["Withheld"] = reasons
    return table


def _facts(
    subject: Subject, errors: Floats, ends: Floats, reasons: list[str], allowed: dict[int, Floats]
) -> dict[str, object]:
    names, parameters = subject.problem.free, subject.problem.parameters
    return {
        "standard_errors": dict(zip(names, errors.tolist(), strict=True)),
        "intervals": {
            each.name: pair if np.isnan(pair).any() else [each.value(end) for end in pair]
            for each, pair in zip(parameters, ends.tolist(), strict=True)
            if not each.choices
        },
        "not_rejected": {
            names[column]: [parameters[column].value(number) for number in values.tolist()]
            for column, values in allowed.items()
        },
        "withheld": {name: reason for name, reason in zip(names, reasons, strict=True) if reason},
    }


def _allowed_in_words(parameter: Parameter, values: Floats) -> str:
    *first, last = map(parameter.text, values)
    if not first:
        return f"{parameter.name} is {last}: the data reject every other choice."
    return f"{parameter.name} could be {', '.join(first)} or {last}."


def _surest_and_least_sure(
    parameters: tuple[Parameter, ...], ends: Floats, widths: Floats
) -> list[str]:
    """A sentence on the narrowest interval and, if it is another, one on the widest."""

    def sentence(place: int) -> str:
        each = parameters[place]
        for digits in range(3, 10):  # enough to tell the ends apart
            low, high = (each.text(end, digits) for end in ends[place])
            if low != high:
                return f"{each.name} lies between {low} and {high}, with 95% confidence."
        return f"{each.name} is {low}, with 95% confidence."

    if np.isnan(widths).all():
        return []
    narrowest, widest = int(np.nanargmin(widths)), int(np.nanargmax(widths))
    if np.count_nonzero(~np.isnan(widths)) == 1:
        return [sentence(narrowest)]
    sentences = [f"Surest: {sentence(narrowest)}"]
    if widest != narrowest:
        sentences.append(f"Least sure: {sentence(widest)}")
    return sentences
