"""Precision: each value's error and interval, or the values that the data allow."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from abm_core import Parameter
from abm_core.arrays import Flags, Floats
from calibration.diagnostics import words
from calibration.diagnostics.fit import check_fit
from calibration.diagnostics.intervals import (
    Sandwich,
    at_odds,
    confidence_sets,
    critical_value,
    has_formula,
    intervals,
    outside,
    standard_errors,
    values_allowed,
)
from calibration.diagnostics.plots import intervals_figure, rises_figure
from calibration.diagnostics.reliance import Reliance
from calibration.diagnostics.ridges import Ridges, listed, listed_briefly
from calibration.diagnostics.subject import Progress, Subject
from calibration.problem.edges import ON_BOUND
from calibration.problem.published import against_published, published_estimate
from calibration.study.card import Card, Picture, Status

_WIDE = 1 / 3  # of a parameter's range, on its own scale
_SLOPES_DISAGREE = "the slopes disagree with the interval, which is the one to quote"
_HOW_FOUND = (
    "Where the intervals come from. {}, and the fit "
    "worsens. A value is allowed while that stays under the dashed line, which chance alone would "
    "cross one time in twenty if the value were true."
)


def check_precision(subject: Subject) -> Progress:
    """How sure is each value?"""
    yield from subject.preparing(profiles=True)
    problem, names = subject.problem, subject.problem.free
    errors, reasons = standard_errors(subject)
    for column in np.flatnonzero(at_odds(subject)).tolist():
        errors[column], reasons[column] = np.nan, _SLOPES_DISAGREE
    sets, ends = confidence_sets(subject), intervals(subject)
    allowed = {
        column: values_allowed(subject, column)
        for column in np.flatnonzero(~subject.linear.sloped).tolist()
        if not reasons[column]
    }
    lacking = ["" if len(own) else why for own, why in zip(sets, reasons, strict=True)]
    widths = np.ptp(problem.to_unit(ends.T), axis=0)
    sentences = _surest_and_least_sure(problem.parameters, sets, widths)
    for column, values in allowed.items():
        if problem.space.unordered[column]:
            widths[column] = len(values) > 1
            sentences.append(_allowed_in_words(problem.parameters[column], values))
    for reason in filter(None, dict.fromkeys(reasons)):
        group = [name for name, own in zip(names, reasons, strict=True) if own == reason]
        who = listed_briefly(group, names)
        sentences.append(f"No standard error is valid for {who} ({reason}).")
    if subject.run is not None and (compared := against_published(problem, sets)):
        sentences.insert(0, compared)
    valid = ~np.isnan(widths)
    remarks, doubts = _remarks(subject, sets, ~np.isnan(errors)) if valid.any() else ([], {})
    if (subject.run is not None or problem.data is not None) and valid.any():
        for stage in check_fit(subject):
            if isinstance(stage, Card) and stage.status == "fail":
                fails = "Fit fails, and these errors assume that it does not."
                doubts = {fails: "Mend the fit first.", **doubts}
            yield 0.9
    sure = (widths < _WIDE).all() and not doubts
    narrowed = (widths < 1 - ON_BOUND) | (problem.space.unordered & valid)
    status: Status = "pass" if sure else "caution" if narrowed.any() else "fail"
    caption = "Each bar is a 95% interval, drawn within its parameter's bounds: shorter is surer."
    if allowed:
        caption += " Dots mark the whole numbers or choices that the data do not reject."
    pictures = [Picture(intervals_figure(problem, subject.point, sets, lacking, allowed), caption)]
    if subject.sets.tests and has_formula(problem):
        figure = rises_figure(problem, subject.point, subject.sets.tests)
        moved = "Each parameter is moved, the others are refitted"
        how = _HOW_FOUND.format(moved if len(names) > 1 else "The parameter is moved")
        pictures.append(Picture(figure, how))
    facts = _facts(subject, errors, sets, reasons, allowed)
    facts["pinned_down"] = np.array(names)[widths < _WIDE].tolist()
    if reliance := Reliance.of(subject):
        pictures.append(reliance.picture())
        facts["moment_sensitivity"] = reliance.facts()
    yield Card(
        "Precision",
        "How sure is each value?",
        status,
        " ".join([*sentences, *remarks, *doubts]),
        " ".join(filter(None, [*doubts.values(), _advice(subject, widths)])),
        tuple(pictures),
        _table(subject, errors, sets, reasons, allowed),
        facts,
    )


def _remarks(
    subject: Subject, sets: list[Floats], has_error: Flags
) -> tuple[list[str], dict[str, str]]:
    """Sentences on what the errors rest on; and doubts that forbid a pass, with their advice."""
    problem, linear = subject.problem, subject.linear
    remarks, doubts = [], dict(_doubts_of_the_sets(subject, sets))
    if has_error.any() and (kept := subject.alternatives.kept()):
        who = listed(list(dict.fromkeys(problem.free[each.column] for each in kept)))
        remarks.append(f"The intervals allow for the doubt about {who}, and the errors do not.")
    if linear.replicas.in_two_groups:
        doubts[words.TWO_GROUPS] = words.FOR_TWO_GROUPS
    if assumed := linear.replicas.assumed:
        sentence = (
            f"Nothing gives an error for {words.gaps_named(problem, assumed)}, so one is assumed."
        )
        doubts[sentence] = "State the target's standard errors."
    pairs = zip(problem.parameters, sets, linear.on_bound, strict=True)
    if cut := [each.name for each, own, sits in pairs if not sits and _reaches_a_bound(each, own)]:
        who = listed_briefly(cut, problem.free)
        remarks.append(f"A bound cuts the interval short for {who}: the data may allow more.")
    if has_error.any() and linear.rough:
        remarks.append("The surface is rough, so the errors are approximate.")
    if problem.noise == "shared":
        remarks.append("These are the errors that one real target of this size would leave.")
    if not problem.objective.has_residuals:
        whose = "those of sse" if problem.objective.fits_path else "a moment estimator's"
        remarks.append(f"They are {whose}: for {problem.objective.name}, use Posterior.")
    return remarks, doubts


def _doubts_of_the_sets(subject: Subject, sets: list[Floats]) -> Iterator[tuple[str, str]]:
    problem, linear, sandwich = subject.problem, subject.linear, Sandwich.of(subject)

    def who(chosen: ArrayLike) -> str:
        return listed_briefly(np.array(problem.free)[np.array(chosen)].tolist(), problem.free)

    # Of an interval from bound to bound, nothing is left to doubt.
    pairs = zip(problem.parameters, sets, strict=True)
    has_set = np.array([len(own) > 0 and not is_whole_range(each, own) for each, own in pairs])
    untested = has_set & linear.sloped & ~Ridges.of(linear).on_flat
    untested[list(subject.sets.tests)] = False
    shifted = untested & (np.abs(sandwich.shift) > critical_value(subject) * sandwich.errors)
    if (stretched := has_set & (outside(subject) | shifted)).any():
        yield (
            f"The best fit lies off {subject.noun}, so the interval is stretched for "
            f"{who(stretched)}.",
            "Calibrate with more budget or more repetitions." if subject.run else "Calibrate.",
        )
    if any(in_pieces := [len(own) > 1 for own in sets]):
        yield (
            f"Separate stretches of {who(in_pieces)} fit, and the interval spans them all.",
            "Narrow the bounds to the stretch that you can defend.",
        )
    if (bound := has_set & linear.sloped & (linear.on_bound | linear.on_edge)).any():
        yield f"The bounds or the constraint, and not the data, limit {who(bound)} on one side.", ""
    if untested.any():
        why = (
            "could not be tested" if subject.sets.fineness else "would cost too much at this effort"
        )
        yield (
            f"The profile {why}, so the interval rests on slopes at one point for "
            f"{who(untested)}, and may be too narrow.",
            "Check with more effort, or free fewer parameters.",
        )


def _advice(subject: Subject, widths: Floats) -> str:
    if np.isnan(widths).any() or Ridges.of(subject.linear).on_flat.any():
        linear = subject.linear
        if not (linear.on_bound | linear.on_edge).any():
            return "Fix what the data cannot tell, or use Posterior." + (
                " Any errors shown take a parameter that is lost in the noise as known."
                * bool(linear.drowned.any() and len(widths) > 1)
            )
        return "Widen a bound that binds, fix what the data cannot tell, or use Posterior." + (
            " Any errors shown take a parameter on a bound, or lost in the noise, as known."
            * (len(widths) > 1)
        )
    advice = "The errors hold only as far as the model is right."
    if (widths >= _WIDE).any():
        moments = ", or more telling moments" * (words.gap_noun(subject.problem) == "moment")
        if subject.problem.objective.settings.get("weights") in ("diagonal", "identity"):
            moments += "; two-step weights often help"
        return f"A wide interval narrows with {words.more_data(subject.problem)}{moments}. {advice}"
    return advice


def _table(
    subject: Subject,
    errors: Floats,
    sets: list[Floats],
    reasons: list[str],
    allowed: dict[int, Floats],
) -> pd.DataFrame:
    problem, parameters, ends = subject.problem, subject.problem.parameters, intervals(subject)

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
    if subject.run is not None and (published := published_estimate(problem)) is not None:
        table.insert(2, "Published", published)
    if allowed:
        table["Not rejected"] = [
            ", ".join(map(each.text, allowed.get(column, ())))
            for column, each in enumerate(parameters)
        ]
    if any(len(own) > 1 for own in sets):
        pairs = zip(parameters, sets, strict=True)
        table["In pieces"] = [_pieces(each, own) if len(own) > 1 else "" for each, own in pairs]
    if any(reasons):
        table["Withheld"] = reasons
    return table


def _facts(
    subject: Subject,
    errors: Floats,
    sets: list[Floats],
    reasons: list[str],
    allowed: dict[int, Floats],
) -> dict[str, object]:
    names, parameters, ends = subject.problem.free, subject.problem.parameters, intervals(subject)
    return {
        "standard_errors": dict(zip(names, errors.tolist(), strict=True)),
        "intervals": {
            each.name: pair if np.isnan(pair).any() else [each.value(end) for end in pair]
            for each, pair in zip(parameters, ends.tolist(), strict=True)
            if not each.choices
        },
        "confidence_sets": {
            each.name: [[each.value(end) for end in piece] for piece in own.tolist()]
            for each, own in zip(parameters, sets, strict=True)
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


def _pieces(parameter: Parameter, pieces: Floats, joint: str = "to") -> str:
    """Such as "0.1 to 0.2 or 0.7 to 0.9", with enough digits to tell the ends apart."""
    for digits in range(3, 10):
        texts = [[parameter.text(end, digits) for end in piece] for piece in pieces]
        if all(low != high for low, high in texts):
            break
    return " or ".join(low if low == high else f"{low} {joint} {high}" for low, high in texts)


def is_whole_range(parameter: Parameter, pieces: Floats) -> bool:
    """Whether a confidence set (pieces, 2) is just the bounds, so that the data said nothing."""
    bounds = parameter.low, parameter.high
    return len(pieces) == 1 and np.allclose(pieces[0], bounds, rtol=1e-9, atol=0)


def _reaches_a_bound(parameter: Parameter, pieces: Floats) -> bool:
    if parameter.discrete or not len(pieces) or is_whole_range(parameter, pieces):
        return False
    ends, bounds = (pieces[0, 0], pieces[-1, 1]), (parameter.low, parameter.high)
    return bool(np.isclose(ends, bounds, rtol=1e-9, atol=0).any())


def _surest_and_least_sure(
    parameters: tuple[Parameter, ...], sets: list[Floats], widths: Floats
) -> list[str]:
    """A sentence on the narrowest interval and, if it is another, one on the widest."""

    def is_whole(place: int) -> bool:
        return is_whole_range(parameters[place], sets[place])

    def sentence(place: int) -> str:
        each, own = parameters[place], sets[place]
        if is_whole(place):
            return f"{each.name} could be anywhere within its bounds."
        verb = "is" if own[0, 0] == own[-1, 1] else "lies between"
        return f"{each.name} {verb} {_pieces(each, own, 'and')}, with 95% confidence."

    if np.isnan(widths).all():
        return []
    narrowest, widest = int(np.nanargmin(widths)), int(np.nanargmax(widths))
    if np.count_nonzero(~np.isnan(widths)) == 1:
        return [sentence(narrowest)]
    if all(map(is_whole, places := np.flatnonzero(~np.isnan(widths)).tolist())):
        names = listed_briefly([parameters[place].name for place in places], ())
        return [f"{names} could each be anywhere within their bounds."]
    sentences = [f"Surest: {sentence(narrowest)}"]
    if widest != narrowest:
        sentences.append(f"Least sure: {sentence(widest)}")
    return sentences
