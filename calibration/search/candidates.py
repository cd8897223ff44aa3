"""Points among which to look for an acquisition function's maximum."""

import numpy as np

from abm_core.arrays import Floats
from calibration.emulators.polytope import Polytope

CANDIDATES = 600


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
