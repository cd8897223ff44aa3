"""Can an emulator's bands be trusted? The checks of Bastos and O'Hagan (2009)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special
from scipy.linalg import cho_factor, cho_solve, lapack, solve_triangular

from abm_core.arrays import Floats
from calibration.emulators.belief import BAND
from calibration.problem import Problem
from calibration.study.card import Card, Picture, Status
from calibration.validation.plots import errors_figure, patterns_figure

_RARE = 0.005  # the chance below which a figure is not put down to luck
_SLACK = 1.5  # bands this many times too narrow or too wide still serve


@dataclass(frozen=True)
class Errors:
    """An emulator's errors at n points that it had not seen, each N(0, 1) if it is right.

    `standardised` are one a point. `pivoted` are uncorrelated, the most uncertain point first,
    and their squares add up to the Mahalanobis distance.

    Attributes:
        predicted: (n,) what the emulator expected at each point, if that is known.
        inputs: by label, (n,) each parameter's value at each point.
    """

    standardised: Floats
    pivoted: Floats
    predicted: Floats | None = None
    inputs: Mapping[str, Floats] = field(default_factory=dict)

    def at(self, problem: Problem, units: Floats, predicted: Floats | None = None) -> "Errors":
        """The same, with where they were made on the unit cube, and what was predicted there."""
        labels = (each.symbol or each.name for each in problem.parameters)
        inputs = dict(zip(labels, problem.from_unit(units).T, strict=True))
        predicted = self.predicted if predicted is None else predicted
        return replace(self, predicted=predicted, inputs=inputs)


def fresh_errors(errors: Floats, covariance: Floats) -> Errors:
    """From simulated less predicted values, and the predictions' covariance or (n,) variances."""
    if covariance.ndim == 1:
        standardised = errors / np.sqrt(covariance)
        return Errors(standardised, standardised[np.argsort(-covariance, kind="stable")])
    # Pivoted Cholesky takes the most uncertain point first, and stops when the rest add nothing.
    root, pivots, rank, _ = lapack.dpstrf(covariance, lower=1)
    order = pivots[:rank] - 1  # LAPACK counts from 1
    pivoted = solve_triangular(root[:rank, :rank], errors[order], lower=True)
    return Errors(errors / np.sqrt(np.diag(covariance)), pivoted)


def left_out_errors(centred: Floats, covariance: Floats) -> Errors:
    """Predict each of a GP's values from the rest, given their prior covariance with its noise."""
    # With P the inverse covariance, point i's error is (P y)_i / P_ii, of variance 1 / P_ii.
    precision = cho_solve(cho_factor(covariance, lower=True), np.eye(len(centred)))
    standardised = precision @ centred / np.sqrt(np.diag(precision))
    predicted = centred - standardised / np.sqrt(np.diag(precision))
    return Errors(standardised, fresh_errors(centred, covariance).pivoted, predicted)


def emulator_card(errors: Errors, title: str = "The emulator") -> Card:
    """Judge the bands by their coverage, and by the Mahalanobis distance."""
    count, rank = len(errors.standardised), len(errors.pivoted)
    covered = int(np.count_nonzero(np.abs(errors.standardised) <= BAND))
    distance = float(np.square(errors.pivoted).sum())
    error_ratio = float(np.sqrt(distance / rank))
    # If it is right, the count is binomial and the distance chi-squared. A fault must be both
    # unlikely and large, as with many points even a harmless one is unlikely.
    undercovers = special.bdtr(covered, count, 0.95) < _RARE and covered < 0.88 * count
    narrow = special.chdtrc(rank, distance) < _RARE and error_ratio > _SLACK
    wide = special.chdtr(rank, distance) < _RARE and error_ratio < 1 / _SLACK
    found = (
        f"Its 95% bands hold {covered:,} of {count:,} values that it had not seen "
        f"({covered / count:.0%}), and its errors are {error_ratio:,.1f} times the size that it "
        "claims."
    )
    status: Status = "pass"
    verdict, advice = f"It knows how far off it may be. {found}", ""
    if undercovers or narrow:
        status, verdict = "fail", f"It is too sure of itself. {found}"
        advice = (
            "Trust what was simulated, not the bands. More simulations, narrower bounds, a "
            "rougher kernel or fitted noise may mend it."
        )
    elif wide:
        status, verdict = "caution", f"It is less sure than it could be. {found}"
        advice = "It is safe, but wastes simulations on places that it already knows."
    facts = {"coverage": covered / count, "mahalanobis": distance, "points": count}
    caption = (
        "If the emulator is right, the errors stay between the dotted lines, follow the diagonal, "
        "and its bands hold the share of values that they promise. Their Mahalanobis distance is "
        f"{distance:,.0f}, where {rank:,} is expected."
    )
    figure = errors_figure(errors.standardised, errors.pivoted)
    pictures: tuple[Picture, ...] = (Picture(figure, caption),)
    if errors.predicted is not None:
        caption = (
            "The same errors should show no pattern. A slope or a curve is a trend that it has "
            "missed, and a funnel is a surface that is rougher on one side."
        )
        against = [("prediction", errors.predicted), *errors.inputs.items()]
        pictures += (Picture(patterns_figure(errors.standardised, against), caption),)
    return Card(title, "Can its bands be trusted?", status, verdict, advice, pictures, None, facts)
