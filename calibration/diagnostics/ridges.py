"""Directions along which the fit does not change, found and put in words."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from abm_core.arrays import Flags, Floats
from calibration.diagnostics.linearisation import Linearisation

_COUNTS = dict(enumerate(("two", "three", "four", "five", "six", "seven", "eight", "nine"), 2))
_MOST_NAMED = 6
_NOTHING = 1e-7


@dataclass(frozen=True)
class Ridges:
    """Rows are directions on the unit cube, each with as few parameters as it can have.

    Attributes:
        flat: (k, d) those that change nothing at all.
        weak: others, along which crossing the whole box moves the gaps by less than one error.
    """

    flat: Floats
    weak: Floats

    @classmethod
    def of(cls, linear: Linearisation) -> "Ridges":
        """Read them off the small singular vectors of the weighted Jacobian."""
        secants = np.nan_to_num(linear.jacobian) * linear.to_errors[:, None]
        # Each search holds one parameter of every direction found so far, and looks at the rest.
        unheld = linear.sloped & ~np.isnan(linear.jacobian).any(axis=0)
        whole = unheld & linear.problem.space.discrete

        def search(slopes: Floats, below: float, negligible: float, *, scaled: bool) -> Floats:
            # With columns of one size, a parameter's units cannot make a direction look flat.
            norms = np.linalg.norm(slopes[:, unheld], axis=0)
            sizes = np.where(scaled & (norms > 0), norms, 1)
            found = _sparse(_null_space(slopes[:, unheld] / sizes, below), negligible)
            directions = np.zeros((len(found), len(unheld)))
            directions[:, unheld] = found / sizes
            leading = np.flatnonzero(unheld)[_pivots(found)]
            unheld[leading] = False
            return directions

        # Flat in every simulation; then flat in the mean moments; then only nearly flat.
        exact, error = linear.derivative or (secants, 0.0)
        unheld &= ~whole  # which has no derivative
        in_the_equations = search(exact, max(10 * error, _NOTHING), 1e-3, scaled=True)
        unheld |= whole
        for_want_of_moments = search(secants, _NOTHING, 1e-3, scaled=True)
        weak = search(secants * ~linear.drowned, 1.0, 0.15, scaled=False)
        return cls(np.vstack([in_the_equations, for_want_of_moments]), weak)

    @property
    def on_flat(self) -> Flags:
        """(d,) whether each parameter lies along a flat direction."""
        return np.asarray(self.flat.any(axis=0))


def in_natural_units(
    directions: Floats, widths: Floats, names: Sequence[str]
) -> list[dict[str, float]]:
    """Each direction as {name: weight}, of length 1. `widths` are as `Space.widths`."""
    natural = directions * widths
    natural /= np.linalg.norm(natural, axis=1, keepdims=True)
    return [dict(zip(names, row.tolist(), strict=True)) for row in natural]


def in_words(direction: dict[str, float], values: dict[str, float]) -> str:
    """Word a direction, such as "beta trades off against the three alphas"."""
    moves = {name: weight for name, weight in direction.items() if weight}
    if len(moves) == 1:
        return f"{next(iter(moves))} has no effect"
    if len(moves) > _MOST_NAMED:
        return f"{len(moves)} parameters can offset each other"
    shares = np.array([weight / (values[name] or np.nan) for name, weight in moves.items()])
    # Along a ridge of products, a negative value that grows in size counts as going up.
    proportional = np.ptp(np.abs(shares)) < 0.02 * np.abs(shares).max()
    signs = np.sign(shares if proportional else list(moves.values()))
    with_first = [name for name, sign in zip(moves, signs, strict=True) if sign == signs[0]]
    against = [name for name, sign in zip(moves, signs, strict=True) if sign == -signs[0]]
    fewer, more = sorted([with_first, against], key=len)
    if not fewer:
        return f"{listed(more, list(values))} can rise and fall together"
    verb = "trades" if len(fewer) == 1 else "trade"
    return f"{listed(fewer, list(values))} {verb} off against {listed(more, list(values))}"


def listed(names: Sequence[str], among: Sequence[str] = ()) -> str:
    """Join names. A whole family among `among`, such as alpha_0 and alpha_p, is counted."""
    parts: dict[str, None] = {}
    for name in names:
        family = [other for other in among if _stem(other) == _stem(name) != other]
        whole = len(family) in _COUNTS and name in family and set(family) <= set(names)
        parts[f"the {_COUNTS[len(family)]} {_stem(name)}s" if whole else name] = None
    *first, last = parts
    return f"{', '.join(first)} and {last}" if first else last


def listed_briefly(names: Sequence[str], among: Sequence[str]) -> str:
    """As `listed`, but too many are only counted."""
    return listed(names, among) if len(names) <= _MOST_NAMED else f"{len(names)} parameters"


def _stem(name: str) -> str:
    match = re.fullmatch(r"([^\W\d_]{2,})(?:_\w|_?\d+)", name)
    return match[1] if match and not match[1].endswith("s") else name


def _null_space(matrix: Floats, below: float) -> Floats:
    if not matrix.size:
        return np.empty((0, matrix.shape[1]))
    # R has the matrix's singular values and right vectors, and is small however tall that is.
    _, values, rows = np.linalg.svd(np.linalg.qr(matrix, mode="r"))
    return np.asarray(rows[np.count_nonzero(values > below) :], dtype=float)


def _pivots(basis: Floats) -> np.ndarray:
    """A leading column for each row, chosen by pivoted QR to be as independent as can be."""
    if not len(basis):
        return np.arange(0)
    _, order = qr(basis, mode="r", pivoting=True)
    return np.sort(order[: len(basis)])


def _sparse(basis: Floats, negligible: float) -> Floats:
    """Another basis for the same space, each row leaving out the others' leading parameters."""
    if not len(basis):
        return basis
    rows = np.linalg.solve(basis[:, _pivots(basis)], basis)
    largest = np.abs(rows).max(axis=1, keepdims=True)
    rows = np.where(np.abs(rows) > negligible * largest, rows, 0)
    simplest_first = np.argsort(np.count_nonzero(rows, axis=1), kind="stable")
    return rows[simplest_first].astype(float)
