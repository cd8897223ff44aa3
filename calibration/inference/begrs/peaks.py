"""Peaks of the posterior that no chain has visited, which R-hat cannot know of."""

from collections.abc import Sequence

import numpy as np

from abm_core.arrays import Floats
from calibration.inference.begrs.rounds import ModeRound
from calibration.problem import Problem

FURTHER_CLIMBS = 3  # beside each chain's own; four alone miss one of two equal peaks 1 time in 8
_AS_GOOD = 3.0  # log density below the best peak


def missed_peak(problem: Problem, modes: Sequence[ModeRound], points: Floats) -> Floats | None:
    """The highest peak (d,) that rivals the best and lies well outside some draws (n, d)."""
    found = [np.r_[each.mode, each.log_density] for each in modes]
    peaks = np.vstack([*found, *(each.peaks for each in modes if each.peaks is not None)])
    places, heights, units = peaks[:, :-1], peaks[:, -1], problem.to_unit(points)
    margin = 2 * units.std(axis=0)
    outside = (places < units.min(axis=0) - margin) | (places > units.max(axis=0) + margin)
    missed = outside.any(axis=1) & (heights > heights.max() - _AS_GOOD)
    return problem.from_unit(places[missed][heights[missed].argmax()]) if missed.any() else None


def peak_in_words(problem: Problem, peak: Floats) -> str:
    """Say where it is."""
    pairs = zip(problem.parameters, peak.tolist(), strict=True)
    place = ", ".join(f"{each.name} = {each.text(value)}" for each, value in pairs)
    return f"Another peak, at {place}, fits about as well or better, and no chain went there"
