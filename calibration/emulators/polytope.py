"""The part of an embedding that lifts into the box."""

from dataclasses import dataclass

import numpy as np

from abm_core.arrays import Floats

_SURFACE = 1 - 1e-12  # just inside, so that rounding never leaves the box


@dataclass(frozen=True)
class Polytope:
    """Points u of the unit k-cube with |matrix (2u - 1)| <= 1 in every row of `matrix` (d, k)."""

    matrix: Floats

    def lift(self, points: Floats) -> Floats:
        """Map points (..., k) to (..., d): into the unit d-cube if they are in the polytope."""
        return (1 + np.einsum("...k,dk->...d", 2 * points - 1, self.matrix)) / 2

    def reach(self, points: Floats) -> Floats:
        """0 at the centre, 1 on the surface and more outside."""
        return np.abs(2 * self.lift(points) - 1).max(axis=-1)

    def pull_in(self, points: Floats) -> Floats:
        """Move the points that are outside towards the centre, as far as the surface."""
        return 0.5 + (points - 0.5) / np.maximum(self.reach(points) / _SURFACE, 1)[..., None]

    def fill(self, points: Floats) -> Floats:
        """Map the cube onto the polytope, one to one along each ray from the centre."""
        share = np.abs(2 * points - 1).max(axis=-1) / np.maximum(self.reach(points), 1e-300)
        return 0.5 + (points - 0.5) * _SURFACE * share[..., None]
