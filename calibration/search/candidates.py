"""Points among which to look for an acquisition function's maximum."""

from collections.abc import Callable

import numpy as np

from abm_core.arrays import Floats
from calibration.emulators.polytope import Polytope
from calibration.search.domain import Domain

CANDIDATES = 600
_FINALISTS, _NEIGHBOURS = 4, 120
_RADII = (0.1, 0.03, 0.01, 0.003)  # as shares of the box


def scattered(
    centre: Floats, low: Floats, high: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """Half fill the box; half surround `centre` at distances from tiny to a third of the box."""
    half, dimension = count // 2, len(centre)
    radii = (high - low) * 10 ** rng.uniform(-2.5, -0.5, (half, 1))
    near = np.clip(centre + radii * rng.standard_normal((half, dimension)), low, high)
    return np.vstack([rng.uniform(low, high, (count - half, dimension)), near])


def scattered_within(centre: Floats, polytope: Polytope, rng: np.random.Generator) -> Floats:
    """As `scattered`, but inside a polytope."""
    cube = np.zeros(len(centre)), np.ones(len(centre))
    far, near = np.array_split(scattered(centre, *cube, CANDIDATES, rng), 2)
    return np.vstack([polytope.fill(far), polytope.pull_in(near)])


def best_open(
    score: Callable[[Floats], Floats],
    candidates: Floats,
    domain: Domain,
    box: tuple[Floats, Floats],
    rng: np.random.Generator,
) -> Floats:
    """Close in on the open point of highest score, without gradients, which know no steps.

    If no candidate is open, it returns one that is not.
    """
    low, high = box
    points = domain.open_among(candidates)
    if not len(points):
        return np.array(candidates[-1])
    for radius in _RADII:
        finalists = points[np.argsort(-score(points), kind="stable")[:_FINALISTS]]
        centres = rng.choice(finalists, _NEIGHBOURS)
        near = centres + radius * (high - low) * rng.standard_normal(centres.shape)
        near[::3] = domain.hopped(np.clip(near[::3], 0, 1), rng)
        points = np.vstack([finalists, domain.open_among(np.clip(near, low, high))])
    return np.array(points[np.argmax(score(points))])
