"""Precision: standard errors by the sandwich formula, withheld where it does not hold."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import special

from abm_core.arrays import Flags, Floats
from calibration.diagnostics.linearisation import Linearisation
from calibration.diagnostics.plots import intervals_figure
from calibration.diagnostics.ridges import Ridges, listed_briefly
from calibration.diagnostics.subject import Progress, Subject
from calibration.objectives.moment_scorer import MomentScorer
from calibration.study.card import Card, Picture, Status

_WIDE = 1 / 3  # of a parameter's range


def standard_errors(subject: Subject) -> tuple[Floats, list[str]]:
    """Return each parameter's error in natural units; or NaN, and why it is withheld."""
    linear, ridges = subject.linear, Ridges.of(subject.linear)
    reasons = np.full(subject.problem.dimension, "", dtype=object)
    reasons[linear.on_bound] = "on a bound"
    reasons[np.isnan(linear.jacobian).any(axis=0)] = "simulations fail beside it"
    reasons[linear.drowned] = "its effect is lost in the noise"
    used = reasons == ""
    reasons[ridges.on_flat] = "along a flat direction"
    # Holding one parameter of each ridge changes nothing for those that are on none.
    for direction in ridges.flat:
        if not direction[~used].any():
            used[np.argmax(np.abs(direction))] = False
    errors = np.zeros(len(reasons))
    errors[used] = _sandwich_errors(linear, used)
    informative = (errors > 0) & (errors < 0.5)  # on the unit cube
    reasons[(reasons == "") & ~informative] = "the data say too little"
    if subject.problem.objective.fits_path and not subject.problem.objective.has_residuals:
        reasons[reasons == ""] = "this objective has no formula"
    spans = np.ptp(subject.problem.bounds, axis=1)
    return np.where(reasons == "", errors * spans, np.nan), reasons.tolist()


def _sandwich_errors(linear: Linearisation, used: Flags) -> Floats:
    """The estimate moves by pinv(J) times the gaps, so its variance follows from theirs."""
    slopes = linear.jacobian[:, used]
    # With columns of one size, the pseudo-inverse does not drop a parameter for its units.
    sizes = np.maximum(np.linalg.norm(slopes, axis=0), 1e-300)
    influence = np.linalg.pinv(slopes / sizes, rtol=1e-9) / sizes[:, None]
    with np.errstate(over="ignore"):
        return np.sqrt(linear.variances(influence))


def intervals(subject: Subject, errors: Floats) -> Floats:
    """(d, 2) 95% intervals, cut off at the bounds.

    The moments' covariance is itself estimated, from about √T / 2 blocks, so they use Student's t.
    """
    degrees = math.inf
    if isinstance(subject.linear.scorer, MomentScorer):
        degrees = max(3.0, 0.75 * math.sqrt(subject.problem.experiment.target.shape[1]))
    margin = float(special.stdtrit(min(degrees, 1e9), 0.975)) * errors
    low, high = subject.problem.bounds.T
    return np.column_stack(
        [np.maximum(subject.point - margin, low), np.minimum(subject.point + margin, high)]
    )


def check_precision(subject: Subject) -> Progress:
    """How sure is each value?"""
    problem, names = subject.problem, subject.problem.free
    errors, reasons = standard_errors(subject)
    ends = intervals(subject, errors)
    table = pd.DataFrame(
        {
            "Parameter": names,
            "Meaning": [parameter.meaning for parameter in problem.parameters],
            "Value" if subject.run is None else "Estimate": subject.point,
            "Standard error": errors,
            "95% from": ends[:, 0],
            "95% to": ends[:, 1],
        }
    )
    if problem.truth is not None and subject.run is not None:
        table.insert(2, "Truth", problem.truth)
    valid = ~np.isnan(errors)
    widths = np.ptp(ends, axis=1) / np.ptp(problem.bounds, axis=1)
    sentences = _surest_and_least_sure(names, ends, widths) if valid.any() else []
    for reason in filter(None, dict.fromkeys(reasons)):
        group = [name for name, own in zip(names, reasons, strict=True) if own == reason]
        who = listed_briefly(group, names)
        sentences.append(f"No error is valid for {who} ({reason}).")
    if valid.any() and subject.linear.rough:
        sentences.append("The surface is rough, so the errors are approximate.")
    if problem.noise == "shared":
        sentences.append("These are the errors that one real series of this length would leave.")
    if valid.any() and not problem.objective.has_residuals:
        sentences.append(
            f"They are a moment estimator's: for {problem.objective.name}, use Posterior."
        )
    status: Status = "pass" if (widths < _WIDE).all() else "caution" if valid.any() else "fail"
    advice = "The errors assume that the model is right. If Fit fails, take them as a rough guide."
    if (widths >= _WIDE).any():
        advice = f"A wide interval narrows with more data, or more telling moments. {advice}"
    if not valid.all():
        table["Withheld"] = reasons
        advice = (
            "Widen a bound that binds, fix what the data cannot tell apart, or use Posterior. "
            "Any errors shown take a parameter on a bound, or lost in the noise, as known."
        )
    caption = "Each bar is a 95% interval, drawn within its parameter's bounds: shorter is surer."
    picture = Picture(intervals_figure(problem, subject.point, ends, reasons), caption)
    facts = {
        "standard_errors": dict(zip(names, errors.tolist(), strict=True)),
        "intervals": dict(zip(names, ends.tolist(), strict=True)),
        "withheld": {name: reason for name, reason in zip(names, reasons, strict=True) if reason},
    }
    question, verdict = "How sure is each value?", " ".join(sentences)
    yield Card("Precision", question, status, verdict, advice, (picture,), table, facts)


def _surest_and_least_sure(names: Sequence[str], ends: Floats, widths: Floats) -> list[str]:
    """A sentence on the narrowest interval and, if it is another, one on the widest."""

    def sentence(place: int) -> str:
        low, high = ends[place]
        return f"{names[place]} lies between {low:.3g} and {high:.3g}, with 95% confidence."

    narrowest, widest = int(np.nanargmin(widths)), int(np.nanargmax(widths))
    if np.count_nonzero(~np.isnan(widths)) == 1:
        return [sentence(narrowest)]
    sentences = [f"Surest: {sentence(narrowest)}"]
    if widest != narrowest:
        sentences.append(f"Least sure: {sentence(widest)}")
    return sentences
