"""Points that fill the joint 95% confidence region round an estimate.

Each parameter's own interval is not enough: an effect may depend on several at once. So walkers
start from the points that the profiles allow, and wander wherever the fitness stays within
chance of its lowest.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from abm_core.arrays import Floats
from calibration.diagnostics.intervals import intervals
from calibration.diagnostics.region import critical_rise
from calibration.diagnostics.subject import Subject

_FEWEST_STEPS, _MOST_STEPS = 15, 30
_NUDGES, _NUDGE = 7, 0.01  # of each interval's width
_LONGEST, _SHORTEST = 2.0, 0.1  # steps, in units of the region's own size


class RegionPoints(NamedTuple):
    """Points (n, d) in natural units, the estimate first; and the share of walkers that moved."""

    points: Floats
    moved: float


def region_points(
    subject: Subject, count: int, rng: np.random.Generator
) -> Generator[float, None, RegionPoints]:
    """Yield shares done, and return `count` points. They include the ends of the profiles."""
    problem, linear = subject.linear.fitting, subject.linear
    yield from (0.0 for _ in subject.preparing(profiles=True))

    def fitness(units: Floats) -> Floats:
        return np.nan_to_num(problem.evaluate(problem.from_unit(units)).values, nan=np.inf)

    others = [each.unit for each in subject.alternatives.kept()]
    starts = np.unique([subject.unit, *others, *subject.sets.allowed], axis=0)
    values = fitness(starts)
    widths = np.nan_to_num(np.ptp(problem.to_unit(intervals(subject).T), axis=0), nan=1)
    # On a rough surface the lowest value is partly luck, which no other point could repeat.
    nudges = _NUDGE * widths * ~problem.space.discrete * rng.normal(size=(_NUDGES, len(widths)))
    beside = fitness(np.clip(starts[values.argmin()] + nudges, 0, 1))
    lowest = np.median(beside[np.isfinite(beside)]) if np.isfinite(beside).any() else values.min()
    slopes, every = np.nan_to_num(linear.jacobian), np.ones(len(widths), dtype=bool)
    rise = critical_rise(linear.replicas, slopes, every) * linear.replicas.widening(slopes).max()

    ends = np.unique([starts.argmin(axis=0), starts.argmax(axis=0)])
    fixed = np.vstack([subject.unit, rng.permutation(starts[ends])[: count // 3]])
    picked = np.resize(rng.permutation(len(starts)), count - len(fixed))
    walkers = starts[picked]
    # The profiles' tests allow for noise that changes with the parameters, so their word stands.
    limits = np.maximum(lowest + rise, values[picked])
    curvature = slopes.T @ slopes / max(rise, 1e-300) + np.diag(1 / np.maximum(widths, 1e-12) ** 2)
    sizes, directions = np.linalg.eigh(curvature)
    shape = directions / np.sqrt(np.maximum(sizes, 1) * len(widths))
    steps = int(np.clip(subject.effort.points // count, _FEWEST_STEPS, _MOST_STEPS))
    moved = np.zeros(len(walkers), dtype=bool)
    for step in range(steps if len(walkers) else 0):
        tried = walkers + _moves(walkers, shape, rng)
        jumping = ~linear.sloped & (rng.random(walkers.shape) < 0.5 / len(widths))
        tried = np.where(linear.sloped, tried, np.where(jumping, rng.random(tried.shape), walkers))
        inside = np.flatnonzero(((tried >= 0) & (tried <= 1)).all(axis=1))
        found = fitness(tried[inside]) if len(inside) else np.empty(0)
        kept = inside[np.isfinite(found) & (found <= limits[inside])]
        walkers[kept], moved[kept] = tried[kept], True
        yield (step + 1) / steps
    points = problem.from_unit(np.vstack([fixed, walkers]))
    return RegionPoints(points, float(moved.mean()) if len(moved) else 0.0)


def _moves(walkers: Floats, shape: Floats, rng: np.random.Generator) -> Floats:
    """Steps of many lengths: shaped by the slopes, or along the line between two other walkers."""
    by_slopes = rng.normal(size=walkers.shape) @ shape.T
    by_others = (rng.permutation(walkers) - rng.permutation(walkers)) / 2
    lengths = _SHORTEST * (_LONGEST / _SHORTEST) ** rng.random((len(walkers), 1))
    use_others = (rng.random((len(walkers), 1)) < 0.4) & by_others.any(axis=1, keepdims=True)
    return lengths * np.where(use_others, by_others, by_slopes)
