"""Points among which to look for an acquisition function's maximum."""

import numpy as np

from abm_core.arrays import Floats


def scattered(
    centre: Floats, low: Floats, high: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """Half fill the box; half surround `centre` at distances from tiny to a third of the box."""
    half, dimension = count // 2, len(centre)
    radii = (high - low) * 10 ** rng.uniform(-2.5, -0.5, (half, 1))
    near = np.clip(centre + radii * rng.standard_normal((half, dimension)), low, high)
    return np.vstack([rng.uniform(low, high, (count - half, dimension)), near])
