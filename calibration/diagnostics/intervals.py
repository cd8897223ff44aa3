"""Standard errors by the sandwich formula, withheld where they do not hold, and 95% intervals."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from abm_core.arrays import Flags, Floats
from calibration.diagnostics.linearisation import Linearisation
from calibration.diagnostics.replicas import influence_of
from calibration.diagnostics.ridges import Ridges
from calibration.diagnostics.subject import Subject
from calibration.objectives.path import PathObjective
from calibration.problem import Problem

_SLACK = 0.1  # of a set's length: a few seeds can put a settled estimate this far outside it
_AT_ODDS = 3.0  # times the length that the other gives


@dataclass(frozen=True, eq=False)
class Sandwich:
    """How the estimate answers to the gaps. Each is (d,) on the unit cube, and NaN if withheld.

    Attributes:
        errors: of the estimate. A parameter without a slope has none, and no reason either.
        shift: from the estimate to the best fit of many fresh simulations, to first order.
        steady_errors: of that best fit.
        influence: (d, m) the estimate moves by minus this times the gaps.
        reasons: why each error is withheld, or "".
    """

    errors: Floats
    shift: Floats
    steady_errors: Floats
    influence: Floats
    reasons: list[str]

    @classmethod
    def of(cls, subject: Subject) -> "Sandwich":
        """The estimate moves by -pinv(J) times the gaps, so its variance follows from theirs."""
        linear, problem = subject.linear, subject.problem
        reasons, used = _withheld(linear)
        errors, shift, steady_errors = np.zeros((3, problem.dimension))
        slopes = linear.jacobian[:, used]
        errors[used] = linear.replicas.estimate_errors(slopes)
        steady_errors[used] = linear.replicas.estimate_errors(slopes, steady=True)
        if subject.run is not None and problem.objective.has_residuals and linear.replicas.enough:
            shift = _shift(linear, used)
        reasons[(reasons == "") & np.isnan(errors)] = "too many simulations fail here"
        informative = (errors > 0) & (errors < 0.5)
        reasons[(reasons == "") & linear.sloped & ~informative] = "the data say too little"
        if not has_formula(problem):
            reasons[reasons == ""] = "this objective has no formula"
        valid = np.where((reasons == "") & linear.sloped, 1, np.nan)
        influence = np.zeros(linear.jacobian.T.shape)
        influence[used] = influence_of(slopes)
        return cls(
            errors * valid, shift * valid, steady_errors * valid, influence, reasons.tolist()
        )


def standard_errors(subject: Subject) -> tuple[Floats, list[str]]:
    """Return each error in natural units, or NaN and why. A whole number or a choice has none."""
    sandwich, space = Sandwich.of(subject), subject.problem.space
    errors = sandwich.errors * space.widths(subject.point)
    return np.where(space.discrete, np.nan, errors), sandwich.reasons


def at_odds(subject: Subject) -> Flags:
    """(d,) whether an error implies an interval far longer or shorter than the profile's.

    The error comes from slopes at one point, which mislead at a fold or beside another valley.
    """
    problem, errors = subject.problem, Sandwich.of(subject).errors
    reach = critical_value(subject) * errors * np.array([[-1], [1]])
    implied = np.ptp(np.clip(subject.unit + reach, 0, 1), axis=0)
    traced = np.ptp(problem.to_unit(intervals(subject).T), axis=0)
    profiled = np.isin(np.arange(problem.dimension), list(subject.sets.tests))
    differ = (implied > _AT_ODDS * traced) | (traced > _AT_ODDS * implied)
    return np.asarray(differ & profiled & ~problem.space.discrete)


def critical_value(subject: Subject) -> float:
    """Student's t, as the errors are themselves estimated."""
    return float(special.stdtrit(min(subject.linear.replicas.degrees, 1e9), 0.975))


def intervals(subject: Subject) -> Floats:
    """(d, 2) the outer ends of each 95% confidence set. NaN where there is none."""
    sets = confidence_sets(subject)
    return np.array([(own[0, 0], own[-1, 1]) if len(own) else (np.nan,) * 2 for own in sets])


def confidence_sets(subject: Subject) -> list[Floats]:
    """For each parameter, (pieces, 2) the values that the data allow, in natural units.

    They follow its profile, and are stretched to hold the value checked. Along a flat direction
    they are the whole range. Where profiles cost too much they come from the slopes.
    """
    problem, sets = subject.problem, []
    from_slopes, on_flat = _from_slopes(subject), Ridges.of(subject.linear).on_flat
    for column, parameter in enumerate(problem.parameters):
        if on_flat[column]:
            pieces = problem.bounds[[column]]
        elif column in subject.sets.tests and has_formula(problem):
            units = _holding(subject.sets.tests[column].pieces, subject.unit[column])
            pieces = problem.from_unit(units[..., None].repeat(problem.dimension, -1))[..., column]
            if parameter.integer:
                pieces = _joined(pieces)
        else:
            pieces = from_slopes[[column]]
        sets.append(pieces[~np.isnan(pieces).any(axis=1)])
    return sets


def values_allowed(subject: Subject, column: int) -> Floats:
    """Those of a parameter without a slope, in any fit that the data allow."""
    kept = (each.unit for each in subject.alternatives.kept())
    units = [subject.unit, *kept, *subject.sets.allowed]
    return np.unique(subject.problem.from_unit(units)[:, column])


def has_formula(problem: Problem) -> bool:
    """A path's likelihood without residuals allows for a wrong model, which these errors do not.

    A plain distance borrows the errors of `sse`, which cannot see a target that shares its noise.
    """
    own = problem.objective
    if own.has_residuals or not isinstance(own, PathObjective):
        return True
    return not own.is_deviance and problem.noise != "shared"


def outside(subject: Subject) -> Flags:
    """(d,) whether the test along each parameter's profile rejects the value checked."""
    found = np.zeros(subject.problem.dimension, dtype=bool)
    cells = subject.problem.space.discrete / subject.problem.space.widths(subject.point)
    for column, test in subject.sets.tests.items():
        slack = _SLACK * np.diff(test.pieces).sum() + cells[column] / 2
        found[column] = _distances(test.pieces, subject.unit[column]).min() > slack
    return found


def _distances(pieces: Floats, value: float) -> Floats:
    return np.abs(np.clip(value, pieces[:, 0], pieces[:, 1]) - value)


def _holding(pieces: Floats, value: float) -> Floats:
    """Stretch the nearest piece to a value."""
    pieces, nearest = pieces.copy(), _distances(pieces, value).argmin()
    pieces[nearest] = min(pieces[nearest, 0], value), max(pieces[nearest, 1], value)
    return pieces


def _joined(pieces: Floats) -> Floats:
    """Join pieces of whole numbers that leave none out between them."""
    apart = pieces[1:, 0] - pieces[:-1, 1] > 1
    return np.column_stack([pieces[np.append(True, apart), 0], pieces[np.append(apart, True), 1]])


def _from_slopes(subject: Subject) -> Floats:
    """(d, 2) intervals from the errors, on each parameter's scale and cut off at the bounds.

    Each reaches round the estimate, round the best fit of fresh simulations, and round the refit
    under each other choice or whole number that the data allow. A choice has no interval.
    """
    problem, unit, sandwich = subject.problem, subject.unit, Sandwich.of(subject)
    centres = np.array([unit, *(each.unit for each in subject.alternatives.kept())])
    reach = critical_value(subject) * np.array([[-1], [1]])
    around = np.array([centres.min(axis=0), centres.max(axis=0)]) + reach * sandwich.errors
    steady = unit + sandwich.shift + reach * sandwich.steady_errors
    units = np.array([np.minimum(around[0], steady[0]), np.maximum(around[1], steady[1])])
    ends = np.where(np.isnan(units), np.nan, problem.from_unit(np.clip(np.nan_to_num(units), 0, 1)))
    for column in np.flatnonzero(~subject.linear.sloped & ~problem.space.unordered):
        if not sandwich.reasons[column]:
            ends[:, column] = values_allowed(subject, int(column))[[0, -1]]
    return ends.T


def _withheld(linear: Linearisation) -> tuple[np.ndarray, Flags]:
    """(d,) the reasons that are plain beforehand, and which parameters the formula lets move."""
    ridges = Ridges.of(linear)
    reasons = np.full(len(linear.unit), "", dtype=object)
    reasons[np.isnan(linear.jacobian).any(axis=0)] = "simulations fail beside it"
    reasons[linear.on_bound & linear.sloped] = "on a bound"
    reasons[linear.on_edge & linear.sloped] = "on the edge of the constraint"
    reasons[linear.drowned] = "its effect is lost in the noise"
    used = (reasons == "") & linear.sloped
    reasons[ridges.on_flat] = "along a flat direction"
    # Holding one parameter of each ridge changes nothing for those that are on none.
    for direction in ridges.flat:
        if not direction[~used].any():
            used[np.argmax(np.abs(direction))] = False
    return reasons, used


def _shift(linear: Linearisation, used: Flags) -> Floats:
    """(d,) one Gauss-Newton step. A whole number that it would not change is held."""
    problem, shift = linear.problem, np.zeros(len(used))
    shift[used] = -influence_of(linear.jacobian[:, used]) @ linear.steady_gaps
    moved = problem.from_unit(np.clip(linear.unit + shift, 0, 1)) != problem.from_unit(linear.unit)
    if (held := used & problem.space.discrete & ~moved).any():
        shift[used & ~held] = -influence_of(linear.jacobian[:, used & ~held]) @ linear.steady_gaps
    return shift
